"""What `ratio_clique` returns."""

import dataclasses
from typing import Any, ClassVar

from formicary.tasks.result import Result


@dataclasses.dataclass(frozen=True, kw_only=True)
class CliqueResult(Result):
    """A maximal clique. `objective` is sum(numerators) / sum(denominators).

    The three lists run in parallel, and are None if there is no solution.
    """

    job: ClassVar[str] = "clique"

    nodes: list[Any] | None
    numerators: list[float] | None = dataclasses.field(repr=False)
    denominators: list[float] | None = dataclasses.field(repr=False)
    question: dict[str, Any] = dataclasses.field(repr=False)
