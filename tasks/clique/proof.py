"""Slices of the exact search. What a slice leaves undone comes back as parts, each with a bound."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from formicary.datasets.arrays import Ints
from formicary.tasks.budget import Budget
from formicary.tasks.clique.bounds import new_bound_space
from formicary.tasks.clique.problem import Dense, Problem, Sparse
from formicary.tasks.clique.record import new_record
from formicary.tasks.clique.tree import FINISHED, explore, new_tree, start, sweep
from formicary.tasks.clique.window import open_root

_WHOLE_GRAPH = -1
_CALL_STEPS = 5_000  # what a call from Python costs
_PROBES, _PROBE_STEPS, _PROBING_STEPS = 7, 10_000, 600_000
_FIRST_PROBES, _FIRST_PROBE_STEPS = 12, 200_000


class Branch(NamedTuple):
    """The maximal cliques that extend `chosen` by nodes of `free`, in the window of `root`."""

    bound: float  # on their ratios, within the tolerance
    share: float  # of the whole search: a rough guess, which steers effort and nothing else
    root: int
    chosen: Ints
    free: Ints | None  # None: every candidate


class Roots(NamedTuple):
    """The maximal cliques of a sparse graph that begin at nodes `begin` to `end` - 1."""

    bound: float
    share: float
    begin: int
    end: int


Part = Branch | Roots


class Progress(NamedTuple):
    clique: Ints | None
    steps: int
    parts: list[Part]


def everything(problem: Problem) -> Part:
    if isinstance(problem, Dense):
        return Branch(problem.ceiling, 1.0, _WHOLE_GRAPH, np.empty(0, np.int32), None)
    return Roots(problem.ceiling, 1.0, 0, len(problem.p))


@dataclass(frozen=True)
class ProofSlice:
    parts: tuple[Part, ...]
    ratio: float  # to beat
    steps: int

    def run(self, problem: Problem, scratch: dict[str, Any], budget: Budget) -> Progress:
        prover = _prover(problem, scratch, budget)
        prover.record.reset(self.ratio)
        left: list[Part] = []
        begun = 0
        while begun == 0 or (begun < len(self.parts) and prover.steps < self.steps and not budget.expired):
            left += prover.advance(self.parts[begun], self.steps - prover.steps)
            begun += 1
        clique, ratio = prover.record.clique(), float(prover.record.ratio[0])
        limit = prover.steps + _PROBING_STEPS
        for index, part in enumerate(left):
            if isinstance(part, Branch) and prover.steps < limit:
                left[index] = prover.bounded(part, ratio, _PROBES, _PROBE_STEPS)
        return Progress(clique, prover.steps, [*self.parts[begun:], *left])


@dataclass(frozen=True)
class BoundSlice:
    """A bound for the heuristics on a dense graph. It hands over no clique, even if it meets one."""

    parts: tuple[Branch]
    ratio: float

    def run(self, problem: Problem, scratch: dict[str, Any], budget: Budget) -> Progress:
        prover = _prover(problem, scratch, budget)
        part = prover.bounded(self.parts[0], self.ratio, _FIRST_PROBES, _FIRST_PROBE_STEPS)
        return Progress(None, prover.steps, [part])


def _prover(problem: Problem, scratch: dict[str, Any], budget: Budget) -> "_Prover":
    if "prover" not in scratch:
        scratch["prover"] = _Prover(problem, budget)
    prover: _Prover = scratch["prover"]
    prover.budget, prover.steps = budget, 0
    return prover


class _Prover:
    """A worker's buffers, and the steps that its present slice has taken."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.budget, self.steps = budget, 0
        self._problem = problem
        self._window = problem.window()
        size, candidates = (int(extent) for extent in self._window.shape)
        self._tree, self._space = new_tree(size, candidates), new_bound_space(size, candidates)
        self._places = np.zeros(len(problem.p), np.int32)
        self._root = _WHOLE_GRAPH  # whose window is open
        self.record = new_record(candidates)

    def advance(self, part: Part, limit: int) -> list[Part]:
        """Search a part for about `limit` steps, and return what is left of it."""
        if isinstance(part, Branch):
            return self._unfinished(part, self._explore(part, limit))
        assert isinstance(self._problem, Sparse)
        graph, self._root = self._problem.graph, _WHOLE_GRAPH
        buffers = (self._window, self._places, self._tree, self._space, self.record)
        begin, level, steps = sweep(graph, *buffers, part.begin, part.end, limit, self.budget.remaining)
        self.steps += steps + _CALL_STEPS
        share, middle = 1 / len(graph.p), (begin + part.end) // 2
        left: list[Part] = [
            Roots(float(graph.ceilings[low:high].max()), share * (high - low), low, high)
            for low, high in ((begin, middle), (middle, part.end))
            if low < high
        ]
        last = Branch(float(graph.ceilings[begin - 1]), share, begin - 1, np.empty(0, np.int32), None)
        return left + self._unfinished(last, level)

    def bounded(self, branch: Branch, low: float, probes: int, limit: int) -> Branch:
        """The branch with the least bound, by bisection, that a search of `limit` steps can prove."""
        high = branch.bound
        for _ in range(probes):
            if high <= low or self.budget.expired:
                break
            middle = math.sqrt(low) * math.sqrt(high) if low > 0 else high / 16
            self.record.reset(middle)
            if self._explore(branch, limit) != FINISHED:
                low = float(self.record.ratio[0])
            else:
                high = float(self.record.ratio[0])
                low = high if self.record.size[0] else low
        return branch._replace(bound=min(high, branch.bound))

    def _explore(self, branch: Branch, limit: int) -> int:
        window, tree, base = self._window, self._tree, len(branch.chosen)
        if isinstance(self._problem, Sparse) and self._root != branch.root:
            self._root = _WHOLE_GRAPH
            open_root(self._problem.graph, window, self._places, branch.root)
            self._root = branch.root
        tree.chosen[:base] = branch.chosen
        if branch.free is not None:
            tree.free[base] = branch.free
        start(window, tree, base, branch.free is None)
        level, steps = explore(window, tree, self._space, self.record, base, limit, self.budget.remaining)
        self.steps += steps + _CALL_STEPS
        return level

    def _unfinished(self, branch: Branch, reached: int) -> list[Part]:
        """A branch for each level of the tree that has nodes left to try."""
        tree, share, begin = self._tree, branch.share, 0
        left: list[Part] = []
        for level in range(len(branch.chosen), reached + 1):
            cursor, end = int(tree.cursors[level]), int(tree.ends[level])
            share /= max(1, end - begin)
            if cursor < end:
                chosen, free = tree.chosen[:level].copy(), tree.free[level].copy()
                left.append(Branch(branch.bound, share * (end - cursor), branch.root, chosen, free))
            begin = end
        return left
