"""The part of the graph in which paths are still sought, renumbered so that searches touch nothing else.

Both kinds of disjointness become one: each arc uses one *resource*, and no two paths may share a resource.
It is the arc's edge if paths are edge-disjoint or if the arc ends at the target, else the arc's head.
"""

import zlib
from typing import Any, NamedTuple

import numpy as np

from formicary.datasets.arrays import Bools, Floats, Ints
from formicary.datasets.jit import tight
from formicary.tasks.disjoint.problem import Path, Paths, Problem

Region = bytes  # a set of the problem's arcs, packed small enough to travel with every slice


class Star(NamedTuple):
    """The arcs at node v are `arcs[offsets[v]:offsets[v + 1]]`; `ends` holds their other ends."""

    offsets: Ints
    arcs: Ints
    ends: Ints


class Corridor:
    """Nodes, arcs and resources are numbered from 0, in the order of their numbers in the problem."""

    def __init__(self, problem: Problem, arcs: Ints) -> None:
        graph = problem.arcs
        self.problem = problem
        self.arcs = arcs
        tails, heads = _tails(graph.offsets, arcs), graph.heads[arcs]
        self.nodes, (self.tails, self.heads, ends) = _renumbered(
            tails, heads, np.array([problem.source, problem.target])
        )
        self.source, self.target = ends.tolist()
        self.costs: Floats = graph.weights[arcs]
        by_edge = (heads == problem.target) | problem.edge_disjoint
        names = np.where(by_edge, graph.edges[arcs] + np.int64(len(graph.offsets)), heads)
        self.resource_names, (self.resources,) = _renumbered(names)
        self.leaving = _star(len(self.nodes), self.tails, self.heads)
        self.entering = _star(len(self.nodes), self.heads, self.tails)
        # Enough for a search that relaxes each arc once forwards and once backwards.
        self.heap = np.empty(2 * len(arcs) + 1), np.empty(2 * len(arcs) + 1, np.int32)
        self.cache: dict[str, Any] = {}

    @property
    def last_arcs(self) -> Ints:
        offsets = self.entering.offsets
        return self.entering.arcs[offsets[self.target] : offsets[self.target + 1]]

    def narrowed(self, keep: Bools) -> "Corridor":
        return self if keep.all() else Corridor(self.problem, self.arcs[keep])

    def region(self) -> Region:
        if "region" not in self.cache:
            gaps = np.diff(self.arcs, prepend=0).astype(np.uint32)
            self.cache["region"] = zlib.compress(gaps.tobytes(), 1)
        return bytes(self.cache["region"])

    def outward(self, paths: Paths) -> Paths:
        """Paths in the problem's numbering."""
        return [self.arcs[path] for path in paths]

    def inward(self, paths: Paths) -> Paths:
        """Those of the problem's paths that lie in the corridor, in its numbering."""
        found = [positions(self.arcs, path) for path in paths]
        return [path for path in found if path.min() >= 0]

    def cost(self, path: Path) -> float:
        return float(self.costs[path].sum())

    def used(self, paths: Paths) -> Bools:
        """Which resources the paths use."""
        used = np.zeros(len(self.resource_names), np.bool_)
        for path in paths:
            used[self.resources[path]] = True
        return used

    def priced(self, prices: Floats) -> Floats:
        """The cost of each arc plus the price of its resource."""
        return self.costs + prices[self.resources]


def whole_graph(problem: Problem) -> Corridor:
    """Every arc but those that no cheapest solution needs, whatever the hop limit."""
    graph = problem.arcs
    keep = np.zeros(len(graph.heads), np.bool_)
    seen = np.zeros(len(graph.offsets), np.int32)
    copies = problem.k if problem.edge_disjoint else 1
    _mark_useful(graph.offsets, graph.heads, problem.source, problem.target, copies, seen, keep)
    return Corridor(problem, np.flatnonzero(keep))


def open_region(problem: Problem, region: Region, scratch: dict[str, Any]) -> Corridor:
    """The corridor of a region. A worker keeps the last few."""
    kept: dict[Region, Corridor] = scratch.setdefault("corridors", {})
    if region not in kept:
        gaps = np.frombuffer(zlib.decompress(region), np.uint32)
        keep_open(Corridor(problem, np.cumsum(gaps, dtype=np.int64)), scratch)
    return kept[region]


def keep_open(corridor: Corridor, scratch: dict[str, Any]) -> Region:
    kept: dict[Region, Corridor] = scratch.setdefault("corridors", {})
    while len(kept) > 2:
        del kept[next(iter(kept))]
    kept[corridor.region()] = corridor
    return corridor.region()


def positions(ascending: Ints, values: Ints) -> Ints:
    """Where each value is, or -1."""
    if not len(ascending):
        return np.full(len(values), -1)
    places = np.minimum(ascending.searchsorted(values), len(ascending) - 1)
    return np.where(ascending[places] == values, places, -1)


def _tails(offsets: Ints, arcs: Ints) -> Ints:
    if 16 * len(arcs) < len(offsets):
        return offsets.searchsorted(arcs, side="right") - 1
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))[arcs]


def _renumbered(*columns: Ints) -> tuple[Ints, list[Ints]]:
    """The distinct values of the columns, and each column as int32 ranks among them."""
    span = max(int(column.max(initial=0)) for column in columns) + 1
    if 200 * len(columns[0]) < span:
        values = np.unique(np.concatenate(columns)).astype(np.int64)
        return values, [values.searchsorted(column).astype(np.int32) for column in columns]
    present = np.zeros(span, np.bool_)
    for column in columns:
        present[column] = True
    values = np.flatnonzero(present)
    ranks = np.empty(len(present), np.int32)
    ranks[values] = np.arange(len(values), dtype=np.int32)
    return values, [ranks[column] for column in columns]


def _star(node_count: int, these: Ints, those: Ints) -> Star:
    offsets = np.zeros(node_count + 2, np.int64)
    star = Star(offsets[:-1], np.empty(len(these), np.int32), np.empty(len(these), np.int32))
    _group(these, those, offsets, star.arcs, star.ends)
    return star


@tight
def _group(these: Ints, those: Ints, offsets: Ints, arcs: Ints, ends: Ints) -> None:
    """A counting sort of the arcs by `these`. O(nodes + arcs)."""
    for arc in range(len(these)):
        offsets[these[arc] + 2] += 1
    for node in range(2, len(offsets)):
        offsets[node] += offsets[node - 1]
    for arc in range(len(these)):
        place = offsets[these[arc] + 1]
        offsets[these[arc] + 1] += 1
        arcs[place], ends[place] = arc, those[arc]


@tight
def _mark_useful(
    offsets: Ints, heads: Ints, source: int, target: int, copies: int, seen: Ints, keep: Bools
) -> None:
    """Leave out arcs into the source and out of the target, and parallel arcs past the cheapest `copies`.

    Arcs from the source to the target are all kept: each is a path. `seen` is zero between rows. O(arcs).
    """
    for node in range(len(offsets) - 1):
        for arc in range(offsets[node], offsets[node + 1]):
            head = heads[arc]
            seen[head] += 1
            direct = node == source and head == target
            keep[arc] = direct or (node != target and head != source and seen[head] <= copies)
        for arc in range(offsets[node], offsets[node + 1]):
            seen[heads[arc]] = 0
