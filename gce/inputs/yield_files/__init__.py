"""From yield files in any layout to a Listing: the numbers as published, a row a model."""
