"""Iterated local search on a round trip: kick it, let it settle, and keep the result unless it lost much."""

import numpy as np

from formicary.datasets.arrays import Floats, Ints
from formicary.datasets.jit import tight
from formicary.tasks.match.circuit import Circuit, Trip
from formicary.tasks.match.parts import part
from formicary.tasks.match.trip_moves import replace, reverse, settle
from formicary.tasks.rng import random_below, random_unit

CURRENT, RECORD = range(2)
_LONGEST_SEGMENT = 40


@tight
def iterate(
    circuit: Circuit, trip: Trip, saved: Ints, values: Floats, heat: float, kicks: int, random: Ints
) -> None:
    """Settle, then kick `kicks` times. `saved` and `values` hold the CURRENT trip and the RECORD."""
    nodes, size = trip.nodes, len(trip.nodes)
    for kick in range(kicks + 1):
        gain = 0.0
        if kick and size < len(trip.places) and random_unit(random) < 0.5:
            gain = _wander(circuit, trip, random)
        elif kick:
            gain = _double_bridge(circuit, trip, random)
        gain += settle(circuit, trip)
        if gain >= heat * np.log(1 - random_unit(random)):
            values[CURRENT] += gain
            for which in range(2 if values[CURRENT] > values[RECORD] else 1):
                values[which] = values[CURRENT]
                for place in range(size):
                    saved[which, place] = nodes[place]
            continue
        for node in nodes:
            trip.places[node] = -1
        for place in range(size):
            nodes[place] = saved[CURRENT, place]
            trip.places[nodes[place]] = place


@part
def _double_bridge(circuit: Circuit, trip: Trip, random: Ints) -> float:
    """Three short segments B C D become D C B: four edges change, which no single move undoes."""
    nodes, size = trip.nodes, len(trip.nodes)
    longest = 1 + random_below(random, min((size - 1) // 3, _LONGEST_SEGMENT))
    start, b, c = (
        random_below(random, size),
        1 + random_below(random, longest),
        1 + random_below(random, longest),
    )
    d, gain = 1 + random_below(random, longest), 0.0
    for cut in (0, b, b + c, b + c + d):
        gain -= circuit.weights[nodes[(start + cut - 1) % size], nodes[(start + cut) % size]]
    for offset, length in ((0, b + c + d), (0, d), (d, c), (d + c, b)):
        reverse(trip, start + offset, length)
    for cut in (0, d, d + c, b + c + d):
        gain += circuit.weights[nodes[(start + cut - 1) % size], nodes[(start + cut) % size]]
    return gain


@part
def _wander(circuit: Circuit, trip: Trip, random: Ints) -> float:
    """Replace a few consecutive nodes by a random walk through unused ones."""
    nodes, size, gain = trip.nodes, len(trip.nodes), 0.0
    start = random_below(random, size)
    for offset in range(1 + random_below(random, min(size, 10))):
        old, last = nodes[(start + offset) % size], nodes[(start + offset - 1) % size]
        for attempt in range(8):
            new = random_below(random, len(trip.places))
            if attempt < 6:
                new = circuit.near[last, random_below(random, min(2 * attempt + 2, circuit.near.shape[1]))]
            if trip.places[new] < 0 and not circuit.fixed[old]:
                gain += replace(circuit, trip, old, new)
                break
    return gain
