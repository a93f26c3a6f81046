"""Finding room for words on a picture."""

import math
from collections.abc import Iterable

from formicary.report.scene import HEIGHT, WIDTH

_LETTER_WIDTH, _LINE_HEIGHT = 7.2, 15.0
_TURNS = (0, 1, -1, 2, -2, 3, -3, 4)


class Room:
    """The rectangles of the frame that are taken."""

    def __init__(self) -> None:
        self._taken: list[tuple[float, float, float, float]] = []

    def reserve(self, points: Iterable[Iterable[float]], radius: float) -> None:
        self._taken += [(x, y, radius, radius) for x, y in points]

    def claim(self, x: float, y: float, text: str) -> bool:
        """Take the room for `text` centred on a point, if it is free."""
        across, down = _half_size(text)
        if not (across < x < WIDTH - across and down < y < HEIGHT - down) or any(
            abs(x - other_x) < across + other_across and abs(y - other_y) < down + other_down
            for other_x, other_y, other_across, other_down in self._taken
        ):
            return False
        self._taken.append((x, y, across, down))
        return True

    def beside(self, x: float, y: float, text: str, gap: float, angle: float) -> tuple[float, float] | None:
        """Take room for `text` a gap away from a point, as near to the direction `angle` as is free.

        Returns the offset of the text's middle, or None if all sides are taken.
        """
        across, down = _half_size(text)
        for turn in _TURNS:
            east, south = math.cos(angle + turn * math.pi / 4), math.sin(angle + turn * math.pi / 4)
            reach = min((across + gap) / max(abs(east), 1e-9), (down + gap) / max(abs(south), 1e-9))
            if self.claim(x + reach * east, y + reach * south, text):
                return reach * east, reach * south
        return None


def _half_size(text: str) -> tuple[float, float]:
    letters = sum(2 if ord(letter) >= 0x2E80 else 1 for letter in text)
    return letters * _LETTER_WIDTH / 2 + 1, _LINE_HEIGHT / 2
