"""Counts the work of a slice, and cuts it short when the job's time is up."""

from formicary.tasks.budget import Budget, OutOfTime

# A step is about 0.1 microseconds: a node settled, a label made. Kernels come back to Python after this many,
# which is what lets the time limit and Ctrl-C act within milliseconds on a graph of any size.
STRIDE = 100_000
_CALL = 200


class Meter:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.steps = 0

    def count(self, steps: int) -> None:
        self.steps += _CALL + steps
        self.check()

    def check(self) -> None:
        if self.budget.expired:
            raise OutOfTime

    def aside(self) -> "Meter":
        """A meter for work that a worker may have cached, and that must therefore not be counted."""
        return Meter(self.budget)
