"""The graphs and pairs of the routing benchmarks."""

import functools
import time

import numpy as np
from common import DATA

import formicary as fm
from formicary.datasets import generators

GRAPHS = {
    "generic": generators.generic,
    "New York": lambda: fm.read_graph(DATA / "paths" / "USA-road-d.NY.gr.gz"),
    "Slashdot": lambda: fm.read_graph(DATA / "paths" / "soc-Slashdot0902.txt.gz", directed=False),
}


@functools.cache
def graph_named(name):
    return GRAPHS[name]()


def random_pairs(graph, count, seed=0):
    """Node indices, and the same nodes as labels; each as a row of sources and a row of targets."""
    indices = np.random.default_rng(seed).integers(graph.node_count, size=(2, count))
    return indices, np.asarray(graph.nodes)[indices]


def timed(function, *arguments, **keywords):
    began = time.perf_counter()
    value = function(*arguments, **keywords)
    return time.perf_counter() - began, value


def prepared(graph, **keywords):
    router = fm.Router(graph, **keywords)
    router.prepare()
    return router


def costs(table):
    """A batch's objectives, with NaN where it found no path."""
    return table["objective"].to_numpy()


def warm_up():
    """Load the kernels, so that no measurement includes that."""
    with prepared(generators.grid(8)) as router:
        router.update([("set_weight", 0, 1, 1)])
        router.prepare()
        for method in ("exact", "sosaco"):
            router.route(0, 63, method=method)
            router.route_many([0, 1], [63, 62], method=method)
