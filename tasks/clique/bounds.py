"""Bounds on what a clique can still gain, where a node gains p - r q and a clique needs more than 0 in all.

*Gainers* are the free candidates that gain, and colouring limits how many of them fit together. The rest are
*losers*. They are taken only because the clique must be maximal: for each node that could still join it, it
needs a member that shuts that node out. The nodes that no gainer shuts out are *needy*, and pose a covering
problem, whose dual limits how little can be lost.
"""

from typing import NamedTuple

import numpy as np

import formicary.datasets.jit  # noqa: F401  (puts this file into the hash that names the kernel cache)
from formicary.datasets.arrays import Floats, Ints
from formicary.tasks.clique.bits import (
    blocks_for,
    discard,
    empty_sets,
    intersect,
    list_members,
    overlap,
    part,
)
from formicary.tasks.clique.window import Window
from formicary.tasks.machine import lowest_bit

_ROUNDING = 1 + 1e-12


class BoundSpace(NamedTuple):
    gains: Floats
    gaining: Ints  # the set of candidates that gain
    losing: Ints  # and of the others
    needy: Ints
    pending: Ints
    available: Ints
    coloured: Ints  # gainers, in the order in which their gain was used up
    reach: Floats  # [i]: no clique among the first i + 1 coloured gains more
    unpaid: Floats
    losers: Ints
    shut: Ints  # [i]: how many needy nodes the i-th loser shuts out
    prices: Floats  # by position: a loser's loss for each needy node that it shuts out
    listed: Ints


def new_bound_space(size: int, candidates: int) -> BoundSpace:
    gains, reach, unpaid, prices = np.empty((4, candidates))
    gaining, losing, needy, pending, available = empty_sets(5, size)
    coloured, losers, shut = np.empty((3, candidates), np.int32)
    listed = np.empty(size, np.int32)
    return BoundSpace(
        gains,
        gaining,
        losing,
        needy,
        pending,
        available,
        coloured,
        reach,
        unpaid,
        losers,
        shut,
        prices,
        listed,
    )


@part
def weigh(window: Window, space: BoundSpace, ratio: float) -> None:
    for word in range(8 * blocks_for(window.shape[1])):
        space.gaining[word] = space.losing[word] = 0
    for node in range(window.shape[1]):
        space.gains[node] = window.p[node] - ratio * window.q[node]
        side = space.gaining if space.gains[node] > 0 else space.losing
        side[node >> 6] |= np.uint64(1) << np.uint64(node & 63)


@part
def colour(window: Window, space: BoundSpace, count: int) -> tuple[float, int]:
    """The most that a clique among the `count` gainers in `pending` can gain, and the steps taken.

    A clique holds at most one node of an independent set. Each such set pays all its members the least that
    any of them is still owed, so a heavy node is split over several (Tavares and others 2015).
    """
    pending, available, unpaid = space.pending, space.available, space.unpaid
    list_members(pending, window.shape[1], space.listed)
    for index in range(count):
        unpaid[space.listed[index]] = space.gains[space.listed[index]]
    words = (space.listed[count - 1] >> 6) + 1
    total, done, steps = 0.0, 0, 0
    while done < count:
        members, payment = 0, np.inf
        for word in range(words):
            available[word] = pending[word]
        for word in range(words):
            left = available[word]
            while left:
                node = word * 64 + lowest_bit(left)
                left &= (left - np.uint64(1)) & ~window.columns[node, word]
                for later in range(word + 1, words):
                    available[later] &= ~window.columns[node, later]
                space.listed[members] = node
                members += 1
                payment = min(payment, unpaid[node])
        total += payment
        steps += (members + 1) * (words + 2)
        for index in range(members):
            node = space.listed[index]
            unpaid[node] -= payment
            if unpaid[node] <= 0:
                discard(pending, node)
                space.coloured[done], space.reach[done] = node, total
                done += 1
    return total, steps


@part
def price_losers(
    window: Window, space: BoundSpace, free: Ints, needy: int, allowance: float
) -> tuple[int, float, float]:
    """List and price the losers, and drop from `free` those that cost more than the clique can afford.

    Returns their number, the lowest price, and the allowance cut down to what whole nodes can spend.
    """
    blocks = blocks_for(window.shape[0])
    intersect(space.pending, free, space.losing, blocks_for(window.shape[1]))
    count, lowest, cheapest, dearest = 0, np.inf, np.inf, 0.0
    for index in range(list_members(space.pending, window.shape[1], space.losers)):
        node = space.losers[index]
        loss = -space.gains[node]
        if loss >= allowance:
            discard(free, node)
            continue
        shut = needy - overlap(space.needy, window.rows[node], blocks)
        price = loss / shut if shut else np.inf
        space.losers[count], space.shut[count], space.prices[node] = node, shut, price
        count += 1
        lowest, cheapest, dearest = min(lowest, price), min(cheapest, loss), max(dearest, loss)
    if count and cheapest > 0:
        allowance = min(allowance, np.floor(allowance / cheapest) * dearest * _ROUNDING)
    return count, lowest, allowance


@part
def drop_wasteful(
    space: BoundSpace, free: Ints, count: int, needy: int, lowest: float, allowance: float
) -> int:
    """Drop the losers after which the other needy nodes are too dear even at the lowest price."""
    kept = 0
    for index in range(count):
        node = space.losers[index]
        if (needy - space.shut[index]) * lowest - space.gains[node] >= allowance:
            discard(free, node)
        else:
            space.losers[kept] = node
            kept += 1
    return kept


@part
def least_loss(window: Window, space: BoundSpace, count: int, needy: int, rounds: int) -> float:
    """A lower bound on the cost of shutting out every needy node. It uses up `space.needy`.

    Each needy node is charged the lowest price of a loser that shuts it out, so no loser is charged more than
    it costs. After `rounds` losers, the remaining nodes are charged the price that has been reached.
    """
    losers, prices, total, price = space.losers, space.prices, 0.0, 0.0
    for rank in range(rounds):
        if rank == count:
            return np.inf
        best, price = rank, prices[losers[rank]]
        for index in range(rank + 1, count):
            if prices[losers[index]] < price:
                best, price = index, prices[losers[index]]
        losers[rank], losers[best] = losers[best], losers[rank]
        if price == np.inf:
            return np.inf
        left = intersect(space.needy, space.needy, window.rows[losers[rank]], blocks_for(window.shape[0]))
        total += (needy - left) * price
        needy = left
        if needy == 0:
            break
    return total + needy * price
