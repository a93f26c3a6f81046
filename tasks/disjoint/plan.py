"""Which slices each method runs, and the bound that their findings add up to."""

import heapq
import math

from formicary.tasks.disjoint.corridor import Region
from formicary.tasks.disjoint.flow import Cut
from formicary.tasks.disjoint.problem import Paths, Problem
from formicary.tasks.disjoint.relaxation import Unlimited
from formicary.tasks.disjoint.relinking import cheapest
from formicary.tasks.disjoint.settings import CadilacSettings
from formicary.tasks.disjoint.slices import Greedy, Proof, Restarts
from formicary.tasks.disjoint.work import SLICE_STEPS, Case, Findings
from formicary.tasks.plan import Plan, Slice

METHODS = ("auto", "exact", "cadilac", "greedy")

_PROOF_SHARE = 8  # steps of proof for each step of restarts, while the two compete for a worker
_DOUBLING = 10_000_000  # steps of proof after which twice as many slices of restarts may be out


class DisjointPlan(Plan[Problem, Paths]):
    """Every solution that beats the best is in an open case, a running one, or one that was given up."""

    def __init__(self, method: str, settings: CadilacSettings, seed: int, restarts: int | None) -> None:
        super().__init__(maximize=False, seed=seed, restarts=restarts)
        self.cut: Cut | None = None
        self.enough_hops: int | None = None
        self._settings = settings
        self._greedy_due = method in ("auto", "greedy")
        self._restarting = method in ("auto", "cadilac")
        self._proving = method in ("auto", "exact")
        self._open: list[tuple[float, int, Case]] = [(0.0, 0, Unlimited(self._proving))]
        self._opened = 0
        self._running: list[float] = []
        self._floor = math.inf
        self._region: Region | None = None
        self._elite: dict[float, Paths] = {}
        self._batch = 1
        self._batches_out = 0
        self._proof_steps = 0
        self._credit = 0  # steps that restarts may take before it is the proof's turn again

    def deal(self, problem: Problem) -> Slice | None:
        if self._greedy_due and self._region is not None:
            self._greedy_due = False
            return Greedy(self.best, self._region)
        if self._open and self._credit < SLICE_STEPS:
            return self._deal_proof()
        if self._region is None or self._crowded:
            return None
        if not self._restarting or not (numbers := self.claim_restarts(self._batch)):
            return None
        self._batches_out += 1
        self._credit = max(0, self._credit - SLICE_STEPS)
        return Restarts(
            self.best, self._region, self.seed, numbers, self._settings, list(self._elite.values())
        )

    def absorb(self, problem: Problem, dealt: Slice, outcome: Findings) -> None:
        if outcome.best is not None:
            self.offer(*outcome.best)
        if isinstance(dealt, Proof):
            self._absorb_proof(dealt, outcome)
        elif isinstance(dealt, Restarts):
            self._batches_out -= 1
            self._batch = max(
                1, min(2 * self._batch, len(dealt.numbers) * SLICE_STEPS // (outcome.steps + 1))
            )
            best = {self.best.objective: self.best.solution} if self.best else {}
            self._elite = cheapest(best | outcome.elite | self._elite, self._settings.elite)
        self._update_bound(problem)

    @property
    def _crowded(self) -> bool:
        """A young proof is a chain of short slices, and each would queue behind any restarts that are out."""
        allowed = 1 << min(self._proof_steps // _DOUBLING, 30)
        return bool(self._running) and not self._open and self._batches_out >= allowed

    def _deal_proof(self) -> Proof:
        # Here and below, a case is entered before it is struck out: Ctrl-C must not leave a false proof.
        self._running.append(self._open[0][0])
        return Proof(self.best, heapq.heappop(self._open)[2])

    def _absorb_proof(self, dealt: Proof, outcome: Findings) -> None:
        for case in outcome.cases:
            self._opened += 1
            heapq.heappush(self._open, (case.bound, -self._opened, case))
        self._floor = min(self._floor, outcome.floor)
        self._region = outcome.region or self._region
        self.cut = outcome.cut or self.cut
        self.enough_hops = outcome.enough_hops or self.enough_hops
        self._running.remove(dealt.case.bound)
        self._proof_steps += outcome.steps
        if self._restarting and self._proving:
            self._credit += outcome.steps // _PROOF_SHARE

    def _update_bound(self, problem: Problem) -> None:
        cutoff = problem.cutoff(self.best.objective) if self.best else math.inf
        if self._open and self._open[0][0] >= cutoff:
            self._open.clear()
        bound = min(self._floor, self._open[0][0] if self._open else math.inf, *self._running)
        if bound >= cutoff:
            self.prove()
        elif self.enough_hops is not None:
            self.tighten(problem.rounded(bound))
