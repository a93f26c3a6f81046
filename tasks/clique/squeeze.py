"""A bound long before the proof is done.

To show that nothing beats a ratio well above the best takes a tiny part of the search that the best itself
takes. So the exact search is run in rounds, each against a ratio between the best and the last bound.
"""

from formicary.tasks.clique.frontier import Frontier
from formicary.tasks.clique.proof import Part

_GAP_KEPT = 0.75  # by a round, on a logarithmic scale
_CLOSE_ENOUGH = 1.001


class Squeeze:
    def __init__(self, whole: Part) -> None:
        self.bound = whole.bound
        self.aim = whole.bound  # the ratio that the present round searches against
        self.round: Frontier | None = None
        self._whole = whole
        self._floor = 0.0  # the best ratio known to exist

    def advance(self, ratio: float) -> None:
        """Take in that a clique has this ratio, close the round if it is finished, and begin the next."""
        self._floor = max(self._floor, ratio)
        self.aim = max(self.aim, ratio)
        if self.round is not None:
            self.round.cut(self.aim)
            if self.round.bound is not None:
                return
            self.bound = self.aim
            self.round = None
        if self.bound > self._floor * _CLOSE_ENOUGH > 0:
            self.round = Frontier(self._whole)
            self.aim = self.bound**_GAP_KEPT * self._floor ** (1 - _GAP_KEPT)
