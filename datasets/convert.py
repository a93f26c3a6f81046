"""From whatever the user passes as a graph to the arrays behind it."""

from formicary.datasets.errors import InputError
from formicary.datasets.graph import Graph
from formicary.datasets.network import Network


def as_network(graph: object) -> Network:
    if isinstance(graph, Graph):
        return graph._network
    raise InputError(f"expected a graph, not {type(graph).__name__}")
