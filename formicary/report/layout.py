"""The scene of a graph without coordinates: the solution in a clear shape, its neighbours around it."""

import numpy as np
from scipy.sparse import csgraph

from formicary.datasets.arrays import Floats, Ints
from formicary.datasets.network import Network
from formicary.report import words
from formicary.report.embedding import as_matrix, embed
from formicary.report.figure import Figure
from formicary.report.neighbourhood import around
from formicary.report.scene import HEIGHT, WIDTH, Scene, distinct_pairs, fitted
from formicary.report.terrain import on_map

_LONGEST_LANE = 32
_MOST_EMBEDDED = 30_000
_ROUNDS = 160
_MIDDLE = complex(WIDTH / 2, HEIGHT / 2)


def laid_out(figure: Figure, network: Network, favoured: Ints) -> Scene:
    if figure.form == "paths" and max(map(len, figure.strands), default=0) > _LONGEST_LANE:
        return _as_landscape(figure, network)
    ring = _ring_order(figure)
    spots = _lanes(figure) if figure.form == "paths" else _shape(figure) if ring is None else _on_ring(ring)
    known = figure.nodes >= 0
    outer, edges = around(network, figure.nodes[known], favoured)
    nodes = np.concatenate([figure.nodes[known], outer])
    position = np.zeros(network.node_count, dtype=np.int64)
    position[nodes] = np.arange(len(nodes))
    clear = 0.0 if ring is None else abs(complex(*spots[0]) - _MIDDLE) + 56
    points = _settled(spots[known], len(outer), position[edges], clear)
    whole = len(nodes) == network.node_count
    shown = "the rest of the graph" if whole else words.counted(len(outer), "node") + " near it"
    caption = f"The solution and {shown}. The graph has no coordinates, so distances here mean nothing."
    return Scene(spots, nodes, points, distinct_pairs(*position[edges].T), caption)


def _lanes(figure: Figure) -> Floats:
    """The source on the left, the target on the right, and each path as an arc of its own between them."""
    spots = np.zeros((len(figure.labels), 2))
    visits = np.zeros(len(spots))
    count = len(figure.strands)
    half = min(WIDTH / 2 - 130, 110 * max([2 + count // 2, *map(len, figure.strands)]))
    # The shortest path runs in the middle, where a single edge can be straight.
    lanes = sorted(np.linspace(-1, 1, count) if count > 1 else [0.0] * count, key=abs)
    for lane, strand in zip(lanes, sorted(figure.strands, key=len), strict=True):
        for step, link in enumerate(strand[:-1], 1):
            along = 2 * step / len(strand) - 1
            spots[link.head] += along * half, lane * min(240, 70 * count) * (1 - along**2) ** 0.6
            visits[link.head] += 1
    spots /= np.maximum(visits, 1)[:, None]
    cut = [position for position, role in figure.roles.items() if role == "cut" and not visits[position]]
    spots[cut, 1] = (np.arange(len(cut)) - (len(cut) - 1) / 2) * min(90, 480 / max(len(cut), 1))
    for position, role in figure.roles.items():
        if role != "cut" and len(spots) > 1:
            spots[position] = -half if role == "source" else half, 0
    return spots + np.array([WIDTH, HEIGHT]) / 2


def _ring_order(figure: Figure) -> Ints | None:
    """The nodes in order around a circle, if the figure is a cycle or too dense for any other shape."""
    count, pairs = len(figure.labels), distinct_pairs(*figure.pairs.T)
    if figure.form == "paths":
        return None
    if figure.form == "clique" or not len(pairs) or 4 * len(pairs) > max(count * (count + 2), 10 * count):
        return np.arange(count)
    if (np.bincount(pairs.ravel(), minlength=count) == 2).all():
        order: Ints = csgraph.depth_first_order(as_matrix(count, pairs), 0, False, False)
        return order if len(order) == count else None
    return None


def _on_ring(order: Ints) -> Floats:
    count = len(order)
    radius = 0 if count == 1 else min(HEIGHT / 2 - 70, 70 + 9 * count)
    start = -np.pi if count == 2 else -np.pi / 2
    places = _MIDDLE + radius * np.exp(1j * (start + 2 * np.pi * np.argsort(order) / count))
    return np.column_stack([places.real, places.imag])


def _shape(figure: Figure) -> Floats:
    points = embed(len(figure.labels), distinct_pairs(*figure.pairs.T))
    spare = max(0.0, 1 - len(points) / 40)
    return fitted(points, points, (90 + 190 * spare, 50 + 120 * spare))


def _settled(pinned: Floats, count: int, edges: Ints, clear: float) -> Floats:
    """Places `count` more nodes by springs and repulsion (Fruchterman and Reingold), around the pinned.

    The first `count` edges lead to the new nodes, in order. These keep `clear` pixels from the middle.
    """
    fixed, random = len(pinned), np.random.default_rng(0)
    places = np.concatenate([pinned[:, 0] + 1j * pinned[:, 1], np.zeros(count)])
    for parent, node in edges[:count].tolist():
        outward = (places[parent] - _MIDDLE) / WIDTH
        places[node] = places[parent] + 60 * (np.exp(2j * np.pi * random.random()) + 2 * outward)
    these, those = np.concatenate([edges, edges[:, ::-1]]).T
    degrees = np.maximum(1, np.bincount(these, minlength=len(places)))
    spacing = min(70.0, 0.62 * (WIDTH * HEIGHT / max(count, 1)) ** 0.5)
    bulk = np.where(np.arange(len(places)) < fixed, max(1.0, min(4.0, 60 / max(fixed, 1))), 1.0)
    for heat in np.linspace(30, 0.5, _ROUNDS if count else 0):
        apart = places[fixed:, None] - places
        squares = apart.real**2 + apart.imag**2 + 1
        push = (apart * (bulk * spacing**3 / squares**1.5 * (squares < (3 * spacing) ** 2))).sum(axis=1)
        pull = np.zeros(len(places), dtype=np.complex128)
        np.add.at(pull, these, (places[those] - places[these]) / degrees[these] ** 0.8)
        force = 0.6 * push + 0.5 * pull[fixed:]
        places[fixed:] += force * np.minimum(0.3, heat / (np.abs(force) + 1e-9))
        places[fixed:] = _confined(places[fixed:] - _MIDDLE, clear) + _MIDDLE
    return np.column_stack([places.real, places.imag])


def _confined(offsets: np.typing.NDArray[np.complex128], clear: float) -> np.typing.NDArray[np.complex128]:
    """Out of the circle in the middle, and into a rounded box a little smaller than the frame."""
    offsets = offsets * np.maximum(1, clear / (np.abs(offsets) + 1e-9))
    reach = ((offsets.real / (WIDTH / 2 - 24)) ** 4 + (offsets.imag / (HEIGHT / 2 - 16)) ** 4) ** 0.25
    return np.asarray(offsets / np.maximum(1, reach**0.5))


def _as_landscape(figure: Figure, network: Network) -> Scene:
    """Long paths mean a graph like a road map, whose hop distances give it back something of its shape."""
    count, added = network.node_count, figure.nodes < 0
    focus = np.where(added, count + np.cumsum(added) - 1, figure.nodes)
    pairs = np.concatenate([np.column_stack([network.tails, network.heads]), focus[figure.pairs]])
    matrix = as_matrix(count + int(added.sum()), pairs)
    hops = csgraph.dijkstra(matrix, directed=False, indices=focus, unweighted=True, min_only=True)
    nearest = np.argsort(hops, kind="stable")[: _MOST_EMBEDDED + len(focus)]
    nodes = nearest[np.isfinite(hops[nearest])]
    position = np.full(len(hops), -1)
    position[nodes] = np.arange(len(nodes))
    edges = position[pairs][(position[pairs] >= 0).all(axis=1)]
    points = embed(len(nodes), edges)
    points[:, 0] *= 1 if points[position[focus[0]], 0] <= 0 else -1
    caption = (
        "The graph has no coordinates, so the nodes near the solution are placed by their hop distances."
    )
    scene = on_map(points, edges, position[focus], caption)
    original = np.where(nodes < count, nodes, -1)
    return Scene(scene.spots, original[scene.nodes], scene.points, scene.edges, scene.caption)
