"""Which slice comes next. Heuristics and proof share the best ratio, and divide the effort by counted steps."""

import math

from formicary.datasets.arrays import Ints
from formicary.tasks.clique.frontier import Frontier
from formicary.tasks.clique.parameters import CliqueSettings
from formicary.tasks.clique.problem import Problem
from formicary.tasks.clique.proof import BoundSlice, Branch, Progress, ProofSlice, everything
from formicary.tasks.clique.reactive import Reactive
from formicary.tasks.clique.record import NO_RATIO
from formicary.tasks.clique.restarts import Harvest, RestartSlice
from formicary.tasks.plan import Plan

CliqueSlice = RestartSlice | ProofSlice | BoundSlice

# Slices start short, so that an easy graph is done in milliseconds, and grow to tens of milliseconds.
_FIRST_STEPS = {"tabu": 100_000, "grasp": 100_000, "exact": 2_000_000}
_MOST_STEPS = 20_000_000
_HORIZON = 100_000_000_000  # steps, some minutes: a proof that is guessed to need more gets little effort
_TABU_PER_GRASP = 7


class CliquePlan(Plan[Problem, Ints]):
    def __init__(
        self, problem: Problem, method: str, settings: CliqueSettings, seed: int, restarts: int | None
    ) -> None:
        super().__init__(maximize=True, seed=seed, restarts=restarts)
        self._method, self._settings = method, settings
        self._frontier = Frontier(whole := everything(problem))
        self._wants_bound = isinstance(whole, Branch) and method in ("grasp", "tabu")
        self._reactive = Reactive()
        self._spent = dict.fromkeys(_FIRST_STEPS, 0)  # steps; a slice that is out counts at its allowance
        self._pace = {"tabu": 1, "grasp": 1}  # restarts in a slice
        self._undone: list[tuple[str, range]] = []
        self._improved_at = 0
        self._update_bound()

    def deal(self, problem: Problem) -> CliqueSlice | None:
        if self._method == "exact":
            return self._proof() if self._frontier.ready and self.claim_restarts() else None
        if self._wants_bound and self.best is not None:
            self._wants_bound = False
            whole = self._frontier.take()[0]
            assert isinstance(whole, Branch)
            return BoundSlice((whole,), self.best.objective)
        if self._method == "auto" and self._frontier.ready and self._proof_is_due():
            return self._proof()
        return self._restarts()

    def absorb(self, problem: Problem, dealt: CliqueSlice, outcome: Harvest | Progress) -> None:
        method = dealt.method if isinstance(dealt, RestartSlice) else "exact"
        if not isinstance(dealt, BoundSlice):
            self._spent[method] += outcome.steps - dealt.steps
        if (clique := outcome.clique) is not None:
            ratio = math.fsum(problem.p[clique]) / math.fsum(problem.q[clique])
            if self.offer(ratio, clique, method):
                self._improved_at = sum(self._spent.values())
        if isinstance(dealt, RestartSlice):
            assert isinstance(outcome, Harvest)
            self._learn(dealt, outcome)
        else:
            assert isinstance(outcome, Progress)
            self._frontier.replace(dealt.parts, outcome.parts)
        self._update_bound()

    @property
    def _ratio(self) -> float:
        return NO_RATIO if self.best is None else self.best.objective

    def _proof_is_due(self) -> bool:
        """An even split while the best is fresh; then most goes to the proof, unless it looks hopeless."""
        proof, total = self._spent["exact"], sum(self._spent.values())
        if self.best is None:
            return False
        if proof > self._frontier.share_done * (_HORIZON + 10 * proof) and proof > 5 * _MOST_STEPS:
            return proof < total / 4
        return proof < total * (0.5 if total < 3 * self._improved_at else 0.9)

    def _proof(self) -> ProofSlice:
        return ProofSlice(self._frontier.take(), self._ratio, self._allow("exact"))

    def _restarts(self) -> RestartSlice | None:
        if self._undone:
            method, numbers = self._undone.pop()
        else:
            method = self._method
            if method == "auto":
                behind = (self._spent["grasp"] + _FIRST_STEPS["exact"]) * _TABU_PER_GRASP < self._spent[
                    "tabu"
                ]
                method = "grasp" if behind else "tabu"
            if not (numbers := self.claim_restarts(self._pace[method])):
                return None
        steps, odds = self._allow(method), self._reactive.odds()
        return RestartSlice(method, numbers, self.seed, self._ratio, steps, self._settings, odds)

    def _allow(self, method: str) -> int:
        steps = self._next_steps(method)
        self._spent[method] += steps
        return steps

    def _next_steps(self, method: str) -> int:
        return min(_MOST_STEPS, max(_FIRST_STEPS[method], self._spent[method]))

    def _learn(self, dealt: RestartSlice, outcome: Harvest) -> None:
        self._reactive.learn(outcome.trials)
        done = len(dealt.numbers) - len(outcome.undone)
        self._pace[dealt.method] = max(1, done * self._next_steps(dealt.method) // outcome.steps)
        if outcome.undone:
            self._undone.append((dealt.method, outcome.undone))

    def _update_bound(self) -> None:
        if self.best is not None:
            self._frontier.cut(self.best.objective)
        if (bound := self._frontier.bound) is None:
            self.prove()
        else:
            self.tighten(bound)
