"""Whether odor bounds pay on a graph: they save most of the work on roads, and cost more than they save on
random and social graphs."""

import time

import numpy as np

from formicary.tasks.route import exact
from formicary.tasks.route.colony import Colony

_PAIRS = 9
_DEARER = 2.5  # an arc with bounds, over one without
_DEARER_THAN_HOPS = 8.0
_MOST_WORK = 2_000_000


def sample(colony: Colony, forced: bool | None) -> tuple[bool, float]:
    """Whether to steer by bounds, and the seconds of a typical search. The choice counts arcs, not time."""
    arcs, guide = colony.replica.arcs, colony.bounds.guide
    plain = exact.best_mode(arcs, guide._replace(guided=False))
    dearer = _DEARER_THAN_HOPS if plain == exact.BY_HOPS else _DEARER
    votes, seconds = 0, np.zeros((2, _PAIRS))
    pairs = np.random.default_rng(0).integers(colony.replica.node_count, size=(_PAIRS, 2), dtype=np.int32)
    _timed(colony, plain, pairs[0], 1)  # loads the kernels
    for number, pair in enumerate(pairs):
        _, work, seconds[1, number] = _timed(colony, exact.BY_BOUNDS, pair, _MOST_WORK)
        limit = _MOST_WORK if forced is False else int(dearer * work) + 1
        finished, _, seconds[0, number] = _timed(colony, plain, pair, limit)
        votes += not finished
    guided = 2 * votes > _PAIRS if forced is None else forced
    return guided, float(seconds[int(guided)].mean())


def _timed(colony: Colony, mode: int, pair: np.ndarray, work: int) -> tuple[bool, int, float]:
    started, guide = time.perf_counter(), colony.bounds.guide
    exact.begin(guide, colony.marks, colony.frontier, mode, int(pair[0]), pair[1:])
    state = exact.advance(colony.replica.arcs, guide, colony.marks, colony.frontier, np.inf, work)
    return state == exact.FINISHED, int(colony.frontier.progress[0]["work"]), time.perf_counter() - started
