"""A gravity tree that is built anew for every crowd of active particles.

A tree that only follows its particles has nodes that a disk shears all one way. Their neglected quadrupoles then add
up to a torque, which a tighter tolerance hardly lessens.
"""

from gce.cosmo.step import Moment, Piece

_CROWD = 0.05  # of all particles


class FreshTree(Piece):
    """It comes before gravity, which builds the tree that it finds missing."""

    def predict(self, now: Moment) -> None:
        step = self.step
        if step.physics.fresh_tree and len(step.listed) > _CROWD * len(step.everyone):
            step.trees.pop("masses", None)
