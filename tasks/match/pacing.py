"""Long work in short pieces, so that neither the time limit nor Ctrl-C has to wait for a kernel."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

from formicary.tasks.budget import Budget, OutOfTime

_T = TypeVar("_T")
_PIECE = 1 << 19


def pieces(count: int, cost: float, budget: Budget) -> Iterator[tuple[int, int]]:
    """Ranges that cover 0..count, of some milliseconds each if an item takes `cost` memory accesses.

    The first is always given, so small work is done even without time.
    """
    size = max(1, int(_PIECE / max(cost, 1)))
    for begin in range(0, count, size):
        if begin and budget.expired:
            raise OutOfTime
        yield begin, min(begin + size, count)


def kept(scratch: dict[str, Any], name: str, make: Callable[[], _T]) -> _T:
    """What a worker derives from the problem once, and uses in every slice."""
    if name not in scratch:
        scratch[name] = make()
    return cast(_T, scratch[name])
