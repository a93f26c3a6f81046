"""The short, readable form of an answer."""

from collections.abc import Iterator

import pyarrow as pa

from formicary.report import words
from formicary.report.words import Record


def of_result(record: Record) -> Iterator[str]:
    for name in ("status", "objective", "bound", "gap", "path", "paths", "nodes", "mapping", "seconds"):
        if name in record:
            yield f"{name:<10} {words.plain(record[name])}"


def of_batch(table: pa.Table) -> Iterator[str]:
    for row in table.slice(0, 20).to_pylist():
        yield words.plain(" ".join(str(row[name]) for name in ("source", "target", "status", "objective")))
