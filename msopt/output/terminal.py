"""Tables, warnings and progress bars on the terminal."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from msopt.output.formats import numeric_columns, shown, shown_rows
from msopt.progress import listening
from msopt.results import Table

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_MOST_ROWS = 60


def print_tables(heading: str, tables: Iterable[Table]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 100
    if heading:
        console.print(Text(shown(heading), style="bold"))
    for table in tables:
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for name, numeric in zip(table.columns, numeric_columns(table), strict=True):
            grid.add_column(Text(shown(name)), justify="right" if numeric else "left")
        rows = shown_rows(table)
        for row in rows[:_MOST_ROWS]:
            grid.add_row(*map(Text, row))
        console.print(Text(f"\n{shown(table.title)}", style="bold"))
        # A number cut to fit the window would be a wrong number, so a wide table overflows.
        grid.width = console.measure(grid, options=console.options.update_width(10_000)).maximum
        console.print(grid, crop=False)
        if len(rows) > _MOST_ROWS:
            console.print(Text(f"... and {len(rows) - _MOST_ROWS:,} more rows", style="dim"))
        if table.note:
            console.print(Text(shown(table.note), style="dim"))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {shown(warning)}", file=sys.stderr)


@contextmanager
def progress_bars() -> Iterator[None]:
    """Draw the progress reported inside the block, if standard error is a terminal."""
    bars: Progress | None = None
    tasks: dict[str, TaskID] = {}

    def draw(task: str, done: float, total: float) -> None:
        nonlocal bars
        if bars is None:
            from rich.console import Console
            from rich.progress import Progress

            bars = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
        if task not in tasks:
            tasks[task] = bars.add_task(task)
        bars.update(tasks[task], completed=done, total=total)

    with ExitStack() as stack, listening(draw if sys.stderr.isatty() else None):
        yield
