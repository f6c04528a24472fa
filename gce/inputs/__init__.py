"""From a name or a user's table to the objects that the physics needs."""
