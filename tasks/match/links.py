"""A graph as the pairs of nodes that its edges join, whichever way and however often."""

from typing import NamedTuple

import numpy as np

from formicary.datasets.arrays import Array, Floats, Ints, frozen
from formicary.datasets.jit import tight
from formicary.datasets.network import Network
from formicary.tasks.budget import Budget
from formicary.tasks.match.pacing import pieces
from formicary.tasks.match.parts import part

OUT, IN, BOTH = 1, 2, 3


class Links(NamedTuple):
    """The neighbours of v, in ascending order, fill the slots `offsets[v]:offsets[v + 1]`.

    Every joined pair has a slot at both of its ends. Self-loops have none.
    """

    offsets: Ints  # int64
    heads: Ints  # int32
    states: Ints  # uint8: OUT, IN or BOTH, as seen from the slot's own node
    weights: Floats  # [layer, slot]
    loops: Floats  # [2, node]

    @property
    def node_count(self) -> int:
        return len(self.offsets) - 1

    def degrees(self) -> Ints:
        return np.diff(self.offsets)

    def tails(self) -> Ints:
        return np.repeat(np.arange(self.node_count), self.degrees())

    def matrix(self, values: Array, absent: float, budget: Budget, out: Array | None = None) -> Array:
        """One value for each slot, spread over a node-by-node matrix."""
        count, degrees = self.node_count, self.degrees()
        matrix = np.empty((count, count), values.dtype) if out is None else out
        for begin, end in pieces(count, count, budget):
            slots = slice(self.offsets[begin], self.offsets[end])
            matrix[begin:end] = absent
            matrix[np.repeat(np.arange(begin, end), degrees[begin:end]), self.heads[slots]] = values[slots]
        return matrix


class Merged(NamedTuple):
    """The arrays of `Links`, with the weight of each slot's outward and inward arc; 0 if there is none."""

    offsets: Ints
    heads: Ints
    states: Ints
    outward: Floats
    inward: Floats


def merge(network: Network, weights: Floats, budget: Budget, *, directed: bool, add: bool) -> Merged:
    """Of parallel edges keep the heaviest, or with `add` their sum. Two counting sorts, O(n + m)."""
    nodes, tails, heads = network.node_count, network.tails, network.heads
    starts = np.zeros(nodes + 1, np.int64)
    for begin, end in pieces(len(tails), 1, budget):
        _count(tails[begin:end], heads[begin:end], starts)
    np.cumsum(starts, out=starts)
    size, ends = int(starts[-1]), starts[:-1].copy()
    incident = np.empty(size, np.int32)
    for begin, end in pieces(len(tails), 2, budget):
        _list_edges(tails, heads, begin, end, ends, incident)
    rows = Merged(starts, np.empty(size, np.int32), np.zeros(size, np.uint8), np.zeros(size), np.zeros(size))
    ends = starts[:-1].copy()
    for begin, end in pieces(nodes, 4 * size / max(nodes, 1), budget):
        _fill(tails, heads, frozen(weights), incident, begin, end, directed, add, rows, ends)
    offsets = np.concatenate([[0], np.cumsum(ends - starts[:-1])])
    filled = slice(None) if offsets[-1] == size else rows.states > 0
    return Merged(offsets, *(column[filled] for column in rows[1:]))


@tight
def _count(tails: Ints, heads: Ints, starts: Ints) -> None:
    for edge in range(len(tails)):
        if tails[edge] != heads[edge]:
            starts[tails[edge] + 1] += 1
            starts[heads[edge] + 1] += 1


@tight
def _list_edges(tails: Ints, heads: Ints, begin: int, end: int, ends: Ints, incident: Ints) -> None:
    for edge in range(begin, end):
        if tails[edge] != heads[edge]:
            for node in (tails[edge], heads[edge]):
                incident[ends[node]] = edge
                ends[node] += 1


@tight
def _fill(
    tails: Ints,
    heads: Ints,
    weights: Floats,
    incident: Ints,
    begin: int,
    end: int,
    directed: bool,
    add: bool,
    rows: Merged,
    ends: Ints,
) -> None:
    """Append each node to its neighbours' rows. Nodes come in order, so rows sort and repeats meet."""
    for node in range(begin, end):
        for position in range(rows.offsets[node], rows.offsets[node + 1]):
            edge = incident[position]
            other = tails[edge] + heads[edge] - node
            if ends[other] == rows.offsets[other] or rows.heads[ends[other] - 1] != node:
                rows.heads[ends[other]] = node
                ends[other] += 1
            slot = ends[other] - 1
            for side, column in ((OUT, rows.outward), (IN, rows.inward)):
                if not directed or (side == OUT) == (heads[edge] == node):
                    if add:
                        column[slot] += weights[edge]
                    elif not rows.states[slot] & side or weights[edge] > column[slot]:
                        column[slot] = weights[edge]
                    rows.states[slot] |= side


@part
def seek(nodes: Ints, begin: int, end: int, node: int) -> int:
    """The first position of begin..end whose entry is at least `node`, in ascending `nodes`. O(log)."""
    while end - begin > 4:
        middle = (begin + end) >> 1
        if nodes[middle] < node:
            begin = middle + 1
        else:
            end = middle
    while begin < end and nodes[begin] < node:
        begin += 1
    return begin


@part
def slot_of(links: Links, tail: int, head: int) -> int:
    """The slot that joins two nodes, or -1."""
    end = links.offsets[tail + 1]
    slot = seek(links.heads, links.offsets[tail], end, head)
    return slot if slot < end and links.heads[slot] == head else -1
