"""Tables of changes, as files."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from formicary.datasets.arrays import Floats
from formicary.datasets.errors import InputError
from formicary.datasets.live.changes import EDGE_ID, Change, parse_change
from formicary.datasets.tables import SOURCE, TARGET, WEIGHT, Table, read_table

TIME = ("time", "timestamp", "date", "datetime")

_COLUMNS = {
    "op": ("op", "operation", "change", "action"),
    "source": (*SOURCE, "node"),
    "target": TARGET,
    "weight": WEIGHT,
    "edge": EDGE_ID,
    "time": TIME,
}


class ChangeFile(NamedTuple):
    changes: list[Change]
    times: Floats | None
    notes: tuple[str, ...]


def read_changes(path: str, read: Callable[..., Table] = read_table) -> ChangeFile:
    table = read(path, _COLUMNS, required=("op", "source"), positional=tuple(_COLUMNS)[:5])
    op, source, target, edge = (table.text(role).to_pylist() for role in ("op", "source", "target", "edge"))
    weights = [None if weight != weight else weight for weight in table.numbers("weight").tolist()]
    rows = enumerate(zip(op, source, target, weights, edge, strict=True))
    changes = [parse_change(cells, f"{table.name}, line {table.line(row)}") for row, cells in rows]
    return ChangeFile(changes, times_of(table), table.notes)


def times_of(table: Table) -> Floats | None:
    """The time column, if any: numbers, or ISO 8601 dates as seconds since 1970, in UTC by default."""
    if "time" not in table:
        return None
    try:
        times = table.numbers("time")
    except InputError:
        times = np.array([_seconds(text) for text in table.text("time").to_pylist()], np.float64)
        if np.isnan(times).all():
            raise
    if len(bad := np.flatnonzero(~np.isfinite(times))):
        raise InputError(f"{table.name}, line {table.line(int(bad[0]))}: the time is missing or unreadable")
    return times


def _seconds(text: str | None) -> float:
    try:
        moment = datetime.fromisoformat(text or "")
    except ValueError:
        return np.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
