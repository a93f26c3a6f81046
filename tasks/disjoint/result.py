"""The answer to a question about disjoint paths."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from formicary.tasks.result import Result


@dataclass(frozen=True, kw_only=True)
class DisjointResult(Result):
    """`paths` lists the nodes of each path, cheapest first; `costs`, `hops` and `edges` go with it.

    If the graph has fewer than k disjoint paths of any length, `available` says how many it has, and taking
    away `cut_nodes` and `cut_edges`, that many in all, leaves none. Otherwise those three are None.
    """

    job: ClassVar[str] = "disjoint"

    paths: list[list[Any]] | None
    costs: list[float] | None
    hops: list[int] | None
    edges: list[list[int]] | None = field(repr=False)
    available: int | None
    cut_nodes: list[Any] | None
    cut_edges: list[int] | None
    question: dict[str, Any] = field(repr=False)
