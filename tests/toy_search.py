"""A small job for testing the fan-out. Workers import it, so it is not a test module."""

import os
import random
import time
from dataclasses import dataclass

import numpy as np

from formicary._search import Search
from formicary.datasets.errors import InputError
from formicary.tasks.plan import Plan

VALUES = np.random.default_rng(0).random(50_000)


@dataclass(frozen=True)
class Probe:
    """Looks at one value, at a place that depends on the best so far: any change of order shows."""

    number: int
    anchor: int
    seconds: float = 0.0
    mishap: str | None = None

    def run(self, problem, scratch, budget):
        if self.mishap == "crash":
            os._exit(1)
        if self.mishap == "refuse":
            raise InputError("this slice refuses")
        if self.mishap == "bug":
            raise ZeroDivisionError("a bug in a slice")
        time.sleep(min(self.seconds * random.uniform(0.5, 1.5), budget.remaining))
        place = random.Random(self.number * 1_000_003 + self.anchor).randrange(len(problem))
        return place, os.getpid()


class Probing(Plan):
    def __init__(self, restarts=None, seconds=0.0, mishap=None, bound=None):
        super().__init__(maximize=True, seed=0, restarts=restarts)
        self.seconds, self.mishap = seconds, mishap
        self.calls = []
        self.pids = set()
        self.visits = np.zeros(8, np.int64)  # written wherever the plan lives
        if bound is not None:
            self.tighten(bound)

    def deal(self, problem):
        for number in self.claim_restarts():
            self.calls.append(("deal", number))
            return Probe(number, self.best.solution if self.best else 0, self.seconds, self.mishap)
        return None

    def absorb(self, problem, dealt, outcome):
        place, pid = outcome
        self.calls.append(("absorb", dealt.number, place))
        self.pids.add(pid)
        self.visits[place % 8] += 1
        self.offer(problem[place], place, "probe")

    @property
    def absorbed(self):
        return [call[1] for call in self.calls if call[0] == "absorb"]


def search(plan, cluster=None, problem=VALUES, **arguments):
    """The plan as it ended, and the fields of its result."""
    unset = dict.fromkeys(["time_limit", "target_value", "target_gap", "on_improve"])
    arguments = {**unset, **arguments}
    finished = Search(seed=0, restarts=plan.restart_limit, cluster=cluster, **arguments).run(problem, plan)
    return finished.plan, finished.result_fields()
