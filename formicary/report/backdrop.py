"""The graph behind a solution, with its odor and its food nodes."""

from typing import TYPE_CHECKING

import numpy as np

from formicary.datasets.arrays import Ints
from formicary.datasets.network import Network
from formicary.report import pen, words
from formicary.report.captions import Room
from formicary.report.markup import Content, tag
from formicary.report.scene import HEIGHT, WIDTH, Scene, inside

if TYPE_CHECKING:
    from formicary.tasks.route.result import Scent

ODOR_LEVELS = 6
FOOD_SHAPE = "M0-8 8 0 0 8-8 0Z"
_MOST_NAMED = 400
_MOST_DOTS = 20_000
_MOST_CAPTIONED = 40
_MOST_FOOD = 500
_BUSY = 450  # edges
_DENSE = 8000  # nodes in view


def surroundings(scene: Scene, network: Network, scent: "Scent | None") -> Content:
    levels = odor_levels(scene, scent)
    in_view = inside(scene.points)
    crowd = int(in_view.sum())
    drawn = [
        pen.lines(scene.points, scene.edges[levels[scene.edges].min(axis=1) == level], f"edge odor{level}")
        for level in range(ODOR_LEVELS + 1)
    ]
    if scene.clearing and len(scene.edges) > _BUSY:
        drawn.append(tag("circle", cx=WIDTH / 2, cy=HEIGHT / 2, r=scene.clearing - 24, class_="veil"))
    if len(scene.nodes) <= _MOST_NAMED:
        for (x, y), level, name in zip(
            scene.points.tolist(), levels, _names(scene.nodes, network), strict=True
        ):
            drawn.append(pen.pin(x, y, tag("circle", tag("title", name), r=3.5, class_=f"node odor{level}")))
    elif not len(scene.edges):
        step = -(-len(levels) // _MOST_DOTS)
        for level in range(ODOR_LEVELS + 1):
            drawn.append(pen.dots(scene.points[::step][levels[::step] == level], f"dot odor{level}"))
    return tag(
        "g", drawn, class_="dense" if crowd > _DENSE else "busy" if len(scene.edges) > _BUSY else "airy"
    )


def food(scene: Scene, network: Network, scent: "Scent | None") -> list[Content]:
    if scent is None:
        return []
    nodes: Ints = np.asarray(scent.food_nodes, dtype=np.int64)
    if scene.everywhere is None:
        shown = np.isin(scene.nodes, nodes)
        nodes, points = scene.nodes[shown], scene.points[shown]
    else:
        nodes = nodes[nodes < network.node_count]
        nodes = nodes[~np.isnan(scene.everywhere[nodes, 0])]
        points = scene.everywhere[nodes]
    return [
        pen.pin(x, y, tag("path", tag("title", f"food node {name}"), d=FOOD_SHAPE, class_="food"))
        for (x, y), name in zip(points.tolist(), _names(nodes[:_MOST_FOOD], network), strict=False)
    ]


def captions(scene: Scene, network: Network, named: Ints, room: Room) -> Content:
    """In a small graph, the names of the nodes that are not `named` already, where there is room."""
    if len(scene.nodes) > _MOST_CAPTIONED:
        return None
    others = ~np.isin(scene.nodes, named)
    room.reserve(scene.points[others], 4)
    drawn = []
    for (x, y), name in zip(scene.points[others].tolist(), _names(scene.nodes[others], network), strict=True):
        if offset := room.beside(x, y, text := words.label(name, 18), 6, np.pi / 2):
            drawn.append(pen.pin(x, y, tag("text", text, x=offset[0], y=offset[1], class_="faint")))
    return drawn


def odor_levels(scene: Scene, scent: "Scent | None") -> Ints:
    """For each node of the scene, from 0 for no odor to ODOR_LEVELS."""
    levels = np.zeros(len(scene.nodes), dtype=np.int64)
    if scent is not None:
        known = (scene.nodes >= 0) & (scene.nodes < len(scent.strength))
        levels[known] = np.ceil(np.clip(scent.strength[scene.nodes[known]], 0, 1) * ODOR_LEVELS)
    return levels


def _names(nodes: Ints, network: Network) -> list[str]:
    labels = network.labels.take(np.maximum(nodes, 0))
    return [
        words.label(label) if node >= 0 else "" for node, label in zip(nodes.tolist(), labels, strict=True)
    ]
