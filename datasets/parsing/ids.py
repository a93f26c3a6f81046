"""From the node ids in a file to labels: integers if every one is plainly written, else text."""

from collections.abc import Sequence

import pyarrow as pa

from formicary.datasets.arrays import Ints
from formicary.datasets.labels import Labels, encode
from formicary.datasets.texts import is_text, matches, plain_integers, quoted


def encode_ids(columns: Sequence[pa.Array], notes: list[str]) -> tuple[Labels, list[Ints]]:
    """Like `encode`, for columns of integers or large strings without nulls."""
    numeric = []
    for column in columns:
        numbers = (
            plain_integers(column if is_text(column) else _as_text(column)) if _may_be_odd(column) else column
        )
        if numbers is None:
            labels, codes = encode([_as_text(column) for column in columns])
            _note_floats(labels, notes)
            return labels, codes
        numeric.append(numbers)
    return encode(numeric)


def _may_be_odd(column: pa.Array) -> bool:
    return is_text(column) or column.type == pa.uint64()


def _as_text(column: pa.Array) -> pa.Array:
    return column.cast(pa.large_string())


def _note_floats(labels: Labels, notes: list[str]) -> None:
    """Data frames and spreadsheets turn ids into floats, which silently splits or merges nodes."""
    if (floats := matches(labels.array, r"^-?[0-9]+(\.0+|[.,][0-9]+[eE]\+[0-9]+)$")).any():
        (label,) = labels.take([int(floats.argmax())])
        notes.append(
            f"the id {quoted(label)} looks like a whole number saved as a float; ids are read as text"
        )
