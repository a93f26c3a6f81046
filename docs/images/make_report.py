"""Draws the page that report.png shows: a route through a made-up country of towns, hills and lakes.

    python docs/images/make_report.py FOLDER

The picture is the top of FOLDER/report.html in a browser window 1,200 pixels wide.
"""

import os
import sys

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import Delaunay

from formicary.cli.main import run

SIZE = np.array([220.0, 120.0])
random = np.random.default_rng(11)


def relief(points, waves=np.random.default_rng(5).normal(size=(3, 24))):  # noqa: B008
    """A smooth random height with a spread of about 1."""
    return np.cos(points @ waves[:2] / 13 + 9 * waves[2]).sum(axis=1) / 12**0.5


def settlements():
    """Street grids at random angles that fray at their rims, and farms between them."""
    points = [random.random((15_000, 2)) * SIZE]
    for middle in random.random((75, 2)) * SIZE:
        radius = 2 + 9 * random.random() ** 2.5
        steps = np.arange(-2 * radius, 2 * radius, 0.7)
        blocks = (steps[:, None] + 1j * steps).ravel() * np.exp(2j * np.pi * random.random())
        blocks = blocks[np.abs(blocks) < radius * random.lognormal(0, 0.2, len(blocks))]
        points = [part[np.hypot(*(part - middle).T) > radius] for part in points]
        points.append(middle + np.column_stack([blocks.real, blocks.imag]))
    points = np.concatenate(points)
    points += random.normal(scale=0.03, size=points.shape)
    return points[(relief(points) > -1.1) & ((points > 0) & (points < SIZE)).all(axis=1)]


def roads(points):
    """The short sides of the Delaunay triangles, but for each triangle's longest."""
    corners = np.sort(Delaunay(points).simplices)
    sides = corners[:, [[0, 1], [0, 2], [1, 2]]]
    lengths = np.linalg.norm(points[sides[..., 0]] - points[sides[..., 1]], axis=-1)
    codes = sides @ [len(points), 1]
    kept = np.setdiff1d(codes[lengths < 3.5], codes[np.arange(len(codes)), lengths.argmax(axis=1)])
    return np.column_stack(np.divmod(kept[random.random(len(kept)) < 0.95], len(points)))


def main(folder):
    points = settlements()
    ends = roads(points)
    metres = np.ceil(1000 * np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1))
    _, parts = csgraph.connected_components(sparse.coo_array((metres, ends.T), (len(points),) * 2), False)
    mainland = np.flatnonzero(parts == np.bincount(parts).argmax())
    edges = np.column_stack([ends, metres])[np.isin(ends[:, 0], mainland)]
    nodes = np.column_stack([mainland, 1000 * points[mainland]])
    os.chdir(folder)
    np.savetxt("roads.csv", edges, "%d", ",", header="from,to,length", comments="")
    np.savetxt("places.csv", nodes, "%d", ",", header="id,x,y", comments="")
    towns = [
        mainland[np.hypot(*(points[mainland] - SIZE * at).T).argmin()] for at in [(0.1, 0.25), (0.9, 0.8)]
    ]
    search = ["--method", "sosaco", "--time-limit", "0.2", "--runtime", "inline"]
    return run(
        ["route", "roads.csv", *map(str, towns), "--nodes", "places.csv", *search, "--report", "report.html"]
    )


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
