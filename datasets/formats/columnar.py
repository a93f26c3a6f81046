"""Parquet and Arrow IPC: edge tables, and Formicary's own graph file."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from formicary.datasets import limits, storage
from formicary.datasets.errors import InputError
from formicary.datasets.formats import edge_table
from formicary.datasets.network import Network
from formicary.datasets.parsing.sheet import Sheet
from formicary.datasets.parsing.source import ARROW_MAGIC, Source


def columnar_format(source: Source) -> str | None:
    if source.magic.startswith(b"PAR1\x15") or (
        source.magic.startswith(b"PAR1") and source.suffix == ".parquet"
    ):
        return "parquet"
    return "arrow" if source.magic.startswith((ARROW_MAGIC, b"\xff\xff\xff\xff")) else None


def read(source: Source) -> Network:
    table = load_table(source)
    if storage.is_graph_file(table):
        return storage.from_table(table)
    return edge_table.from_sheet(Sheet.of_table(table, source.notes, source.options.decimal), source.options)


def load_table(source: Source) -> pa.Table:
    kind = columnar_format(source)
    if kind is None:
        raise InputError("it is neither Parquet nor Arrow IPC")
    data = pa.BufferReader(source.data)
    with _decoding(kind):
        if kind == "parquet":
            table = _parquet(data, len(source.data))
        else:
            table = (pa.ipc.open_file if source.magic == ARROW_MAGIC else pa.ipc.open_stream)(data).read_all()
        # A column of nulls or of runs has any length in no space.
        limits.check_expansion(table.num_rows, len(source.data))
        # Arrow trusts the offsets in a file until it is asked to check them.
        table.validate(full=True)
        table.schema.to_string()
    return table


def _parquet(data: pa.BufferReader, size: int) -> pa.Table:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(data)
    groups = [file.metadata.row_group(at) for at in range(file.metadata.num_row_groups)]
    cells = sum(group.num_rows * group.num_columns for group in groups)
    limits.check_expansion(max(4 * cells, sum(group.total_byte_size for group in groups)), size)
    return file.read()


@contextmanager
def _decoding(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        reason = str(error).partition("\n")[0][:200]
        raise InputError(f"the {kind.title()} file is damaged or truncated: {reason!r}") from None
