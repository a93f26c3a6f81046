"""The scene of a graph whose nodes have places: all of it, in full detail near the solution."""

import numpy as np

from formicary.datasets.arrays import Floats, Ints
from formicary.report.scene import HEIGHT, WIDTH, Scene, distinct_pairs, fitted, inside

MOST_EDGES = 220_000
_MARGIN = (90, 56)
_FEWEST_IN_VIEW = 60
_DENSE_DEGREE = 24


def on_map(places: Floats, pairs: Ints, focus: Ints, caption: str) -> Scene:
    """`places` has a row for each node, NaN for none; `pairs` are the edges; `focus` must be in view."""
    points = fitted(places, _view(places, focus), _MARGIN)
    placed = ~np.isnan(points[:, 0])
    pairs = distinct_pairs(*pairs[placed[pairs].all(axis=1)].T)
    nodes = np.flatnonzero(placed)
    if 2 * len(pairs) > _DENSE_DEGREE * len(nodes) or 3 * len(pairs) > max(len(nodes) ** 2, 300):
        pairs = pairs[:0]
        caption += " The other edges are too dense to show."
    edges = (np.cumsum(placed) - 1)[pairs]
    if len(edges) > MOST_EDGES:
        nodes, edges = _thinned(nodes, points[nodes], edges)
        caption += " Nodes that lie very close together are drawn as one."
    return Scene(points[focus], nodes, points[nodes], edges, caption, points)


def _view(places: Floats, focus: Ints) -> Floats:
    """The solution and the nodes nearest to its middle, so that a tiny solution still has surroundings."""
    middle = (places[focus].min(axis=0) + places[focus].max(axis=0)) / 2
    known = places[~np.isnan(places[:, 0])]
    distances = (np.abs(known - middle) / (WIDTH, HEIGHT)).max(axis=1)
    count = len(known) if len(known) <= 4 * _FEWEST_IN_VIEW else _FEWEST_IN_VIEW
    return np.concatenate([places[focus], known[np.argpartition(distances, count - 1)[:count]]])


def _thinned(nodes: Ints, points: Floats, edges: Ints) -> tuple[Ints, Ints]:
    """Merges the nodes of each cell of a grid into one, with ever larger cells until few edges are left.

    Cells in and near the frame are smaller than the others, which are seen only from afar.
    """
    near = inside(points, slack=0.1)
    afar = max(1.0, float((np.ptp(points, axis=0) / (WIDTH, HEIGHT)).max()))
    size = 0.5
    while len(edges) > MOST_EDGES:
        cells = (points - points.min(axis=0)) // np.where(near, size, size * afar * 1.5)[:, None]
        codes = (cells[:, 0].astype(np.int64) << 32 | cells[:, 1].astype(np.int64)) * 2 + near
        _, kept, merged = np.unique(codes, return_index=True, return_inverse=True)
        thin = distinct_pairs(*merged[edges].T)
        if len(thin) <= MOST_EDGES:
            return nodes[kept], thin
        size *= max(1.25, (len(thin) / MOST_EDGES) ** 0.5)
    return nodes, edges
