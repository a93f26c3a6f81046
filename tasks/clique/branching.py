"""What to do at one node of the search tree: prune it, or name nodes of which a better clique needs one."""

import formicary.datasets.jit  # noqa: F401  (puts this file into the hash that names the kernel cache)
from formicary.datasets.arrays import Ints
from formicary.tasks.clique.bits import blocks_for, holds, intersect, list_members, overlap, part
from formicary.tasks.clique.bounds import BoundSpace, colour, drop_wasteful, least_loss, price_losers
from formicary.tasks.clique.window import Window

_OVERHEAD = 30  # steps that any tree node costs
_ROUNDS = 6


@part
def expand(
    window: Window, space: BoundSpace, common: Ints, free: Ints, gain: float, branches: Ints
) -> tuple[int, int]:
    """Write the nodes to branch on, best first. Returns their number, 0 to prune, and the steps taken.

    The clique so far has gained `gain`. `common` holds the nodes joined to all of it, and `free` those of
    them that may still be chosen. Three sets each meet every better clique, and the smallest is taken: the
    gainers without which the colouring bound falls short, the losers that are cheap enough, and the nodes that
    shut out a pivot (Tomita, Tanaka and Takahashi 2006).
    """
    blocks, narrow = blocks_for(window.shape[0]), blocks_for(window.shape[1])
    gainers = intersect(space.pending, free, space.gaining, narrow)
    most, steps = colour(window, space, gainers) if gainers else (0.0, 0)
    steps += _OVERHEAD
    if gain + most <= 0:
        return 0, steps
    needy = intersect(space.needy, common, common, blocks)
    for index in range(gainers):
        needy = intersect(space.needy, space.needy, window.rows[space.coloured[index]], blocks)
    losers, lowest, allowance = price_losers(window, space, free, needy, gain + most)
    steps += (gainers + losers) * blocks
    least, count = 0.0, gainers + losers + 2  # more than any pivot gives
    if needy:
        if needy * lowest >= allowance:
            return 0, steps
        losers = drop_wasteful(space, free, losers, needy, lowest, allowance)
        least = least_loss(window, space, losers, needy, _ROUNDS)
        steps += losers * 3
        if least >= allowance:
            return 0, steps
        count = _cheap_losers(space, losers, needy, allowance, branches)
    if gain <= least:
        count = _vital_gainers(space, gainers, least - gain, branches, count)
    if count > 1:
        count, looked_at = _around_pivot(window, space, common, free, branches, count)
        steps += looked_at * narrow
    _sort(space, branches, count)
    return count, steps + count * (count + 8) // 8


@part
def _cheap_losers(space: BoundSpace, losers: int, needy: int, allowance: float, branches: Ints) -> int:
    """The losers that beat the average price that the clique can afford."""
    count = 0
    for index in range(losers):
        branches[count] = space.losers[index]
        count += space.prices[space.losers[index]] * needy < allowance
    return count


@part
def _vital_gainers(space: BoundSpace, gainers: int, wanted: float, branches: Ints, count: int) -> int:
    """Replace the branches by the gainers without which no more than `wanted` is gained, if they are fewer."""
    vital = 0
    while vital < gainers and space.reach[gainers - 1 - vital] > wanted:
        vital += 1
    if vital >= count:
        return count
    for index in range(vital):
        branches[index] = space.coloured[gainers - 1 - index]
    return vital


@part
def _around_pivot(
    window: Window, space: BoundSpace, common: Ints, free: Ints, branches: Ints, count: int
) -> tuple[int, int]:
    """Replace the branches by the free nodes that shut out one common neighbour, if those are fewer."""
    narrow = blocks_for(window.shape[1])
    total, options = overlap(free, free, narrow), list_members(common, window.shape[0], space.listed)
    pivot = -1
    for index in range(options):
        missed = total - overlap(free, window.columns[space.listed[index]], narrow)
        if missed < count:
            pivot, count = space.listed[index], missed
    if pivot >= 0 and count:
        for word in range((window.shape[1] + 63) >> 6):
            space.pending[word] = free[word] & ~window.columns[pivot, word]
        list_members(space.pending, window.shape[1], branches)
    return count, options


@part
def _sort(space: BoundSpace, branches: Ints, count: int) -> None:
    """Gainers by falling gain, then losers by rising price: later branches are left with weaker nodes."""
    for index in range(count):
        node, hole = branches[index], index
        if holds(space.gaining, node):
            space.prices[node] = -space.gains[node]
        while hole and space.prices[branches[hole - 1]] > space.prices[node]:
            branches[hole] = branches[hole - 1]
            hole -= 1
        branches[hole] = node
