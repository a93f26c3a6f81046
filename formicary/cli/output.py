"""The options that say where an answer goes, and the last step of every job's command."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import click
import pyarrow as pa

from formicary.cli import files, progress, saving, summary, terminal
from formicary.cli.main import INTERRUPTED, SOLVED, UNSOLVED
from formicary.cli.options import Option
from formicary.datasets.graph import Graph
from formicary.datasets.jit import compile_seconds, on_compile
from formicary.tasks.result import Improvement, Result

if TYPE_CHECKING:
    from formicary.datasets.network import Network


@dataclass
class Output:
    """Making one checks the paths, so that a mistake in them costs no search."""

    json: bool = False
    out: str | None = None
    report: str | None = None
    quiet: bool = False

    options: ClassVar[list[Option]] = [
        click.option("--json", is_flag=True, help="Print the answer as JSON, one object a line."),
        click.option("--out", metavar="FILE", help="Save the answer as .json, .jsonl, .csv or .parquet."),
        click.option("--report", metavar="FILE.html", help="Draw the answer on a self-contained page."),
        click.option("--quiet", "-q", is_flag=True, help="Print no progress and no notes."),
    ]

    def __post_init__(self) -> None:
        if self.out is not None:
            saving.format_of(self.out)
            files.require_writable(self.out)
        _announce_compiling()

    def say(self, text: str) -> None:
        if not self.quiet:
            terminal.say(text)

    @contextmanager
    def progress(self) -> Iterator[Callable[[Improvement], None]]:
        """Show best, bound and gap while the block runs. Yields the search's `on_improve`."""
        standing = progress.Standing()
        with progress.showing(standing, self.quiet):
            yield standing.improve

    @contextmanager
    def batch_progress(self, total: int) -> Iterator[Callable[[int], None]]:
        """Show a bar while the block runs. Yields a function that takes how many more pairs are done."""
        bar = progress.Bar("routing", total, "pair")
        with progress.showing(bar, self.quiet):
            yield bar.advance

    def finish(
        self,
        result: Result,
        graph: Graph,
        *,
        reading: float,
        starting: float,
        pattern: "Graph | Network | None" = None,
        scent: Any = None,
    ) -> int:
        """Save, print and draw one result, and return the exit status."""
        timing = {"reading": reading, "starting": starting, "compiling": compile_seconds()}
        record = result.to_dict() | {"timing": timing}
        terminal.show(saving.json_lines(record) if self.json else summary.of_result(record))
        if self.out is not None:
            saving.save(record, self.out)
        if result.stop_reason == "interrupted":
            return INTERRUPTED
        return SOLVED if result.status in ("optimal", "feasible") else UNSOLVED

    def finish_batch(
        self, table: pa.Table, graph: Graph, *, reading: float, starting: float, interrupted: bool = False
    ) -> int:
        """Save, print and draw a table of routes, and return the exit status."""
        terminal.show(saving.json_lines(table) if self.json else summary.of_batch(table))
        if self.out is not None:
            saving.save(table, self.out)
        if interrupted:
            return INTERRUPTED
        return UNSOLVED if "unknown" in table["status"].to_pylist() else SOLVED


@functools.cache
def _announce_compiling() -> None:
    def announce() -> None:
        if not terminal.is_quiet():
            terminal.say("compiling kernels; this happens once, and does not count against the time limit")

    on_compile(announce)
