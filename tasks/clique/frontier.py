"""The parts of the exact search that are still open, and the bound that they give together."""

import bisect
from collections.abc import Sequence
from operator import attrgetter

from formicary.tasks.clique.proof import Part
from formicary.tasks.clique.record import with_ties

_BOUND, _URGENCY = attrgetter("bound"), attrgetter("bound", "share")
_CROWDED = 2048
_LARGEST_BATCH = 32


class Frontier:
    """A part enters its new place before it leaves the old one, so Ctrl-C cannot make a false proof."""

    def __init__(self, whole: Part) -> None:
        self._waiting: list[Part] = [whole]  # by rising bound, then size
        self._out: list[float] = []  # the bounds of the parts that workers hold
        self.share_done = 0.0

    @property
    def ready(self) -> bool:
        return bool(self._waiting)

    @property
    def bound(self) -> float | None:
        """On the ratios in the open parts, within the tolerance. None when no part is open."""
        bounds = [*self._out, *(part.bound for part in self._waiting[-1:])]
        return max(bounds) if bounds else None

    def take(self) -> tuple[Part, ...]:
        """The largest of the parts that hold the bound up; or, to keep memory small, the least."""
        count = min(_LARGEST_BATCH, 1 + len(self._waiting) // 8)
        batch = slice(count) if len(self._waiting) > _CROWDED else slice(-count, None)
        parts = tuple(reversed(self._waiting[batch]))
        self._out += [part.bound for part in parts]
        del self._waiting[batch]
        return parts

    def replace(self, taken: Sequence[Part], left: Sequence[Part]) -> None:
        for part in left:
            bisect.insort(self._waiting, part, key=_URGENCY)
            self.share_done -= part.share
        for part in taken:
            self._out.remove(part.bound)
            self.share_done += part.share

    def cut(self, ratio: float) -> None:
        """Close the parts that cannot beat `ratio`."""
        closed = bisect.bisect_right(self._waiting, with_ties(ratio), key=_BOUND)
        self.share_done += sum(part.share for part in self._waiting[:closed])
        del self._waiting[:closed]
