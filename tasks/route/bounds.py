"""Lower bounds on distances, from odor fields used as landmarks (Goldberg and Harrelson 2005).

The fields may be older than the graph. An arc that has been added or made cheaper since is a *shortcut* if
it costs less than the bound between its ends, and the difference is its *deficit*. A cheapest path takes no
arc twice, so any bound, less the deficits of the shortcuts that the path could take, is still a proof.
"""

from typing import NamedTuple

import numpy as np

from formicary.datasets.arrays import Array, Bools, Ints
from formicary.datasets.jit import part, routine, tight
from formicary.datasets.live.arcs import address, wide
from formicary.datasets.live.edits import ADD_EDGE
from formicary.tasks.route.lanes import LANES, widest_gap
from formicary.tasks.route.odor import FAR
from formicary.tasks.route.scent import Scent, row_address

SHORTCUT = np.dtype(
    [("weight", "f8"), ("deficit", "f8"), ("detour", "f8"), ("tail", "i4"), ("head", "i4")], align=True
)

_MOST_SHORTCUTS = 4096


class Guide(NamedTuple):
    floor: Ints
    stand_ins: Ints  # 1 + the row that a blank or new node borrows; empty while none does
    shortcuts: Array
    ends: Ints  # [0]: the source's row, [1]: the targets' rows merged; each as distances from, then to, food
    unit: float
    deficit: float  # of all shortcuts
    guided: bool  # whether searches should steer by it


class Bounds:
    """Keeps one colony's guide true while edits arrive."""

    def __init__(self, scent: Scent, directed: bool) -> None:
        ends = np.zeros((2, 2 * scent.odor.lanes), np.int32)
        nothing = np.empty(0, np.int32), np.empty(0, SHORTCUT)
        self.guide = Guide(scent.floor.ticks, *nothing, ends, scent.odor.unit, 0.0, scent.guided)
        self._scent = scent
        self._directed = directed
        self._shortcuts = self.guide.shortcuts

    def note(self, edits: Array, node_count: int) -> None:
        """Take account of the next edits since the floor's own sequence number."""
        guide, count = self.guide, len(self.guide.shortcuts)
        if not self._scent.serial or not len(edits):
            return
        if count + 2 * len(edits) > len(self._shortcuts):
            self._shortcuts = np.concatenate(
                [guide.shortcuts, np.empty(count + 2 * len(edits) + 256, SHORTCUT)]
            )
        deficit, blank = guide.deficit, self._scent.floor.blank
        while len(edits):
            done, count, deficit = _note(guide, blank, edits, self._directed, self._shortcuts, count, deficit)
            edits = edits[done:]
            if len(edits):
                stand_ins = np.zeros(node_count + node_count // 8, np.int32)
                stand_ins[: len(guide.stand_ins)] = guide.stand_ins
                guide = guide._replace(stand_ins=stand_ins)
        # A deficit of this size means that an arc joins parts between which the fields knew no path.
        guided = self._scent.guided and count <= _MOST_SHORTCUTS and deficit < FAR // 4 * guide.unit
        self.guide = Guide(*guide[:2], self._shortcuts[:count], guide.ends, guide.unit, deficit, guided)


@part
def floor_row(guide: Guide, node: int) -> int:
    """The address of the row that stands for a node. Any row is valid, if deficits are measured with it."""
    if node < len(guide.stand_ins) and guide.stand_ins[node]:
        return row_address(guide.floor, guide.stand_ins[node] - 1)
    return row_address(guide.floor, min(wide(node), len(guide.floor) - 1))


@part
def _apart(guide: Guide, start: int, start_offset: int, end: int, end_offset: int) -> float:
    """The bound between two rows. An offset is where, in bytes, a row's distances *to* food begin."""
    widest = 0
    for block in range(0, 2 * guide.ends.shape[1], 4 * LANES):
        at_start, at_end = start + block, end + block
        widest = max(widest, widest_gap(at_end, at_start, at_start + start_offset, at_end + end_offset))
    return widest * guide.unit


@part
def _offsets(guide: Guide) -> tuple[int, int]:
    """The offset for a row of the floor, and for a row of `ends`."""
    lanes = guide.ends.shape[1] // 2
    return 4 * (guide.floor.shape[1] - lanes), 4 * lanes


@part
def remaining(guide: Guide, side: int, node: int) -> float:
    """A bound, before deficits, from the node to the targets (side 0), or from the source to it (side 1)."""
    in_floor, in_ends = _offsets(guide)
    if side == 0:
        return _apart(guide, floor_row(guide, node), in_floor, address(guide.ends) + 2 * in_ends, in_ends)
    return _apart(guide, address(guide.ends), in_ends, floor_row(guide, node), in_floor)


@part
def potential(guide: Guide, node: int) -> float:
    """What a forward search adds to a node's key, and a backward one subtracts, so that the two agree."""
    return 0.5 * (remaining(guide, 0, node) - remaining(guide, 1, node))


@routine
def aim(guide: Guide, source: int, targets: Ints) -> float:
    """Set the guide's ends, and return a proved bound on the distance between them."""
    lanes, width = guide.ends.shape[1] // 2, guide.floor.shape[1]
    for position in range(-1, len(targets)):
        node = source if position < 0 else targets[position]
        values = guide.floor[(floor_row(guide, node) - address(guide.floor)) // (4 * width)]
        end = guide.ends[wide(position >= 0)]
        for lane in range(lanes):
            outward, inward = values[lane], values[width - lanes + lane]
            end[lane] = min(end[lane], outward) if position > 0 else outward
            end[lanes + lane] = max(end[lanes + lane], inward) if position > 0 else inward
    return max(0.0, remaining(guide, 0, source) - guide.deficit)


@routine
def slack(guide: Guide, best: float) -> float:
    """How far below the two searches' keys a path that is cheaper than `best` could cost.

    A shortcut is ruled out if even the deficits of all others cannot bring a path through it below `best`.
    That lowers the total, which rules out more. Costs a few passes over the shortcuts.
    """
    for arc in guide.shortcuts:
        arc.detour = remaining(guide, 1, arc.tail) + arc.weight + remaining(guide, 0, arc.head)
    total = guide.deficit
    for _ in range(8):
        usable = 0.0
        for arc in guide.shortcuts:
            usable += arc.deficit * (arc.detour - total <= best)
        total = usable
    gain = 0.0
    for arc in guide.shortcuts:
        if arc.detour - total <= best:
            gain += max(0.0, potential(guide, arc.tail) - potential(guide, arc.head) - arc.weight)
    return gain


@tight
def _note(
    guide: Guide, blank: Bools, edits: Array, directed: bool, shortcuts: Array, count: int, deficit: float
) -> tuple[int, int, float]:
    """List the shortcuts among the edits, until one needs more `stand_ins`. Returns how many were done.

    A blank or new node borrows the row of its first neighbour, and keeps it.
    """
    offset = _offsets(guide)[0]
    for done, edit in enumerate(edits):
        if edit.kind != ADD_EDGE:
            continue
        for node, other in ((edit.tail, edit.head), (edit.head, edit.tail)):
            if node >= len(blank) or blank[node]:
                if node >= len(guide.stand_ins):
                    return done, count, deficit
                if not guide.stand_ins[node]:
                    lent = floor_row(guide, other) - address(guide.floor)
                    guide.stand_ins[node] = 1 + lent // (4 * guide.floor.shape[1])
        tail, head = edit.tail, edit.head
        lack = _apart(guide, floor_row(guide, tail), offset, floor_row(guide, head), offset) - edit.weight
        for _ in range(2 - directed if lack > 0 else 0):
            arc = shortcuts[count]
            arc.tail, arc.head, arc.weight, arc.deficit = tail, head, edit.weight, lack
            tail, head, count, deficit = head, tail, count + 1, deficit + lack
    return len(edits), count, deficit
