"""The options that say how to read a graph, and reading with progress and notes on standard error."""

import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import click

from formicary.cli.options import Option
from formicary.datasets.errors import InputError

if TYPE_CHECKING:
    from formicary.datasets.graph import Graph
    from formicary.datasets.parsing.names import Vocabulary
    from formicary.datasets.tables import Table

_PATIENCE = 0.7  # seconds before a load earns a progress bar


@dataclass
class Reading:
    format: str | None
    directed: bool | None
    weight: str | None
    nodes: str | None
    columns: str | None
    header: bool | None
    decimal: str | None
    default_weight: float | None
    encoding: str | None
    seconds: float = field(default=0.0, init=False)  # spent reading, without compiling

    options: ClassVar[list[Option]] = [
        click.option("--format", metavar="F", help="The graph's format; detected by default."),
        click.option("--directed/--undirected", default=None, help="As the file states, else undirected."),
        click.option("--weight", metavar="COLUMN", help="The weights' column, by name or number; or none."),
        click.option("--nodes", metavar="FILE", help="A table of nodes and their attributes."),
        click.option("--columns", metavar="SOURCE,TARGET", help="The ends' columns, by name or number."),
        click.option("--header/--no-header", default=None, help="Whether the edge table has a header."),
        click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark."),
        click.option("--default-weight", type=float, metavar="X", help="The weight of edges without one."),
        click.option("--encoding", metavar="NAME", help="Of text files; UTF-8, else Windows-1252."),
    ]

    def graph(self, path: str) -> "Graph":
        columns = None if self.columns is None else self.columns.split(",")
        if columns is not None and len(columns) != 2:
            raise InputError(f"--columns takes SOURCE,TARGET, not {self.columns!r}")
        return self._read(
            path,
            nodes=self.nodes,
            format=self.format,
            weight=self.weight,
            columns=columns,
            header=self.header,
            default_weight=self.default_weight,
        )

    def companion(self, path: str, directed: bool | None = None) -> "Graph":
        """A second graph, such as a pattern. Only the direction, decimal mark and encoding carry over."""
        return self._read(path, **({} if directed is None else {"directed": directed}))

    def table(
        self,
        path: str,
        columns: "Vocabulary",
        *,
        required: Sequence[str] = (),
        positional: Sequence[str] = (),
    ) -> "Table":
        """`read_table` under --decimal and --encoding. Pass its `notes` to `tell` once it has been used."""
        from formicary.datasets.tables import read_table

        with self._loading(path):
            return read_table(
                path,
                columns,
                required=required,
                positional=positional,
                decimal=self.decimal,
                encoding=self.encoding,
            )

    @staticmethod
    def tell(notes: Sequence[str]) -> None:
        """Notes say how the input was understood, so --quiet does not hide them."""
        for note in notes:
            print("note:", note, file=sys.stderr)

    def _read(self, path: str, **settings: Any) -> "Graph":
        from formicary.datasets.graph import Graph
        from formicary.datasets.reading import read_network

        shared = {"directed": self.directed, "decimal": self.decimal, "encoding": self.encoding}
        with self._loading(path):
            network = read_network(path, **(shared | settings))
        self.tell(network.notes)
        return Graph(network)

    @contextmanager
    def _loading(self, path: str) -> Iterator[None]:
        from formicary.datasets.jit import compile_seconds
        from formicary.datasets.parsing.progress import watching
        from formicary.datasets.parsing.source import display_name

        started = time.monotonic() - compile_seconds()
        context = click.get_current_context(silent=True)
        is_quiet = context is not None and context.params.get("quiet")
        if is_quiet or not sys.stderr.isatty():
            yield
        else:
            with _Bar(display_name(path)) as bar, watching(bar.update):
                yield
        self.seconds += time.monotonic() - compile_seconds() - started


class _Bar:
    """A progress bar that appears only if the load takes long, so that a short one never imports rich."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._state: tuple[str, float | None] = ("reading", None)
        self._done = threading.Event()
        self._painter = threading.Thread(target=self._paint, daemon=True)

    def __enter__(self) -> "_Bar":
        self._painter.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._painter.join()

    def update(self, stage: str, share: float | None) -> None:
        self._state = stage, share

    def _paint(self) -> None:
        if self._done.wait(_PATIENCE):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        with Live(
            console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
        ) as live:
            while True:
                stage, share = self._state
                line = Table.grid(padding=(0, 1))
                bar = ProgressBar(total=None if share is None else 1, completed=share or 0, width=30)
                line.add_row(bar, Text(f"{stage} {self._name}", no_wrap=True, overflow="ellipsis"))
                live.update(line, refresh=True)
                if self._done.wait(0.1):
                    return
