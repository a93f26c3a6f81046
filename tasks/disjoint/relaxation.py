"""The first cases of a proof: flows that ignore the hop limit, and then flows that pay a toll on each hop.

With a toll, the cheapest flow less the tolls for k * max_hops hops is a lower bound.
"""

from dataclasses import dataclass

import numpy as np

from formicary.tasks.disjoint.branch import Branch
from formicary.tasks.disjoint.corridor import Corridor, Region, whole_graph
from formicary.tasks.disjoint.flow import Cut, Flow, cheapest_flow
from formicary.tasks.disjoint.greedy import polished, remove_and_find, shortened
from formicary.tasks.disjoint.luggage import Prices, packed
from formicary.tasks.disjoint.pathfinder import Bracket, Pathfinder, Point
from formicary.tasks.disjoint.problem import safe_difference
from formicary.tasks.disjoint.prune import floors_through, within_hops
from formicary.tasks.disjoint.work import Case, Work

_MOST_FLOWS = 12


@dataclass(frozen=True)
class Unlimited:
    """All solutions. Unless `prove` is set, only its bound is wanted, and the flow is not offered."""

    prove: bool
    bound: float = 0.0

    def advance(self, work: Work) -> list[Case]:
        everything = whole_graph(work.problem, work.meter)
        corridor = within_hops(everything, work.meter)
        flow = cheapest_flow(corridor, 0.0, work.meter)
        if isinstance(flow, Cut):
            # There is no solution. The whole graph tells whether the hop limit is to blame.
            _explain(work, flow if corridor is everything else cheapest_flow(everything, 0.0, work.meter))
            return []
        _explain(work, flow)
        if self.prove and work.problem.fits(flow.paths):
            work.offer(corridor, flow.paths, "flow")
            return []
        bound = work.problem.cost(corridor.outward(flow.paths))
        work.findings.region = region = work.close(corridor)
        if self.prove:
            return [Tolled(bound, region, 0.0, Bracket(), 1)]
        work.give_up(bound)
        return []


def _explain(work: Work, flow: Flow | Cut) -> None:
    if isinstance(flow, Cut):
        work.findings.cut = flow
    else:
        work.findings.enough_hops = max(len(path) for path in flow.paths)


@dataclass(frozen=True)
class Tolled:
    """All solutions in a region, part of the way through the search for the best toll."""

    bound: float
    region: Region
    toll: float
    bracket: Bracket
    flows: int  # with this one

    def advance(self, work: Work) -> list[Case]:
        corridor, problem = work.open(self.region), work.problem
        flow = cheapest_flow(corridor, self.toll, work.meter)
        if isinstance(flow, Cut):
            return []
        allowed = problem.k * problem.max_hops
        point = Point(problem.cost(corridor.outward(flow.paths)), sum(len(path) for path in flow.paths))
        bound = max(self.bound, safe_difference(point.cost + self.toll * point.hops, self.toll * allowed))
        bracket = self.bracket.including(point, allowed)
        toll = bracket.next_toll(self.toll, 0.0) if self.flows < _MOST_FLOWS else None
        if problem.fits(flow.paths):
            work.offer(corridor, flow.paths, "lagrangian")
        elif bound < work.cutoff(corridor) and (self.flows == 1 or toll is None or work.best is None):
            self._repair(work, corridor, flow)
        if bound >= work.cutoff(corridor):
            return []
        work.findings.region = region = work.close(self._pruned(work, corridor, flow))
        if toll is not None:
            return [Tolled(bound, region, toll, bracket, self.flows + 1)]
        columns = corridor.outward([path for path in flow.paths if len(path) <= problem.max_hops])
        return [Branch(bound, region, packed(columns), Prices.of(corridor, flow.prices, []))]

    def _repair(self, work: Work, corridor: Corridor, flow: Flow) -> None:
        finder = Pathfinder(work.meter)
        paths = shortened(corridor, corridor.costs, finder, flow.paths)
        paths = paths or remove_and_find(corridor, corridor.priced(flow.prices), finder, [])
        if paths:
            work.offer(corridor, paths, "lagrangian")
            work.offer(corridor, polished(corridor, finder, paths), "lagrangian")

    def _pruned(self, work: Work, corridor: Corridor, flow: Flow) -> Corridor:
        if work.best is None:
            return corridor
        floors = floors_through(corridor, corridor.priced(flow.prices), [self.toll], work.meter)
        totals = safe_difference(floors + (work.problem.k - 1) * floors.min(), float(np.sum(flow.prices)))
        return work.narrowed(corridor, totals < work.cutoff(corridor))
