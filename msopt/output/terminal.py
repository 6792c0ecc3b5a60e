"""Tables, warnings and progress bars on the terminal."""

from __future__ import annotations

import io
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from msopt.output.formats import cell_text, numeric_columns, text_rows
from msopt.progress import listening
from msopt.results import Result, Table

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress, TaskID

MOST_ROWS = 60
_REDRAW_SECONDS = 0.1


def as_text(result: Result) -> str:
    """What the command prints for a result, with its warnings."""
    from rich.console import Console

    buffer = io.StringIO()
    console = Console(file=buffer, force_terminal=False, force_jupyter=False, color_system=None)
    print_tables(result.heading, result.tables(), console)
    warnings = [f"warning: {cell_text(warning)}" for warning in result.warnings]
    lines = [line.rstrip() for line in buffer.getvalue().splitlines()]
    return "\n".join([*lines, "", *warnings]).strip("\n")


def print_tables(heading: str, tables: Iterable[Table], console: Console | None = None) -> None:
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    console = console or Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 100
    room = console.width if console.is_terminal else sys.maxsize  # a pipe gets a row on a line
    if heading:
        console.print(Text(cell_text(heading), style="bold"))
    for table in tables:
        names, numeric = [cell_text(name) for name in table.columns], numeric_columns(table)
        rows = text_rows(table)
        widths = [max(map(cell_len, c)) for c in zip(names, *rows[:MOST_ROWS], strict=True)]
        gap = 3 if _width(widths, 3) <= room else 2
        console.print(Text(f"\n{cell_text(table.title)}", style="bold"))
        for number, block in enumerate(_blocks(widths, numeric, gap, room)):
            grid = RichTable(
                box=box.SIMPLE_HEAD,
                show_edge=False,
                pad_edge=False,
                padding=(0, 1, 0, gap - 2),
                # A number cut to fit the window would be a wrong number.
                width=_width([widths[k] for k in block], gap),
            )
            for k in block:
                grid.add_column(Text(names[k]), justify="right" if numeric[k] else "left")
            for row in rows[:MOST_ROWS]:
                grid.add_row(*(Text(row[k]) for k in block))
            if number:
                console.line()
            console.print(grid, crop=False)
        if len(rows) > MOST_ROWS:
            console.print(Text(f"... and {len(rows) - MOST_ROWS:,} more rows", style="dim"))
        if table.note:
            console.print(Text(cell_text(table.note), style="dim"))


def _width(widths: Sequence[int], gap: int) -> int:
    return sum(max(width, 1) + gap for width in widths) - gap


def _blocks(widths: Sequence[int], numeric: Sequence[bool], gap: int, room: int) -> list[list[int]]:
    """The columns in blocks that fit the window, each led by those that label the rows."""
    # The labels end where figures first follow text: after a rule's term, or a sweep's status.
    labels = next((k for k in range(1, len(widths)) if numeric[k] and not numeric[k - 1]), 1)
    blocks = [list(range(labels))]
    for k in range(labels, len(widths)):
        if len(blocks[-1]) > labels and _width([widths[c] for c in [*blocks[-1], k]], gap) > room:
            blocks.append(list(range(labels)))
        blocks[-1].append(k)
    return blocks


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {cell_text(warning)}", file=sys.stderr)


@contextmanager
def progress_bars() -> Iterator[None]:
    """Draw the progress reported inside the block, if standard error is a terminal."""
    bars: Progress | None = None
    tasks: dict[str, TaskID] = {}
    drawn_at = 0.0

    def draw(task: str, done: float, total: float) -> None:
        nonlocal bars, drawn_at
        if bars is None:
            from rich.console import Console
            from rich.progress import Progress

            # No thread redraws the bars, since forking workers beside a thread can deadlock them.
            bars = Progress(console=Console(stderr=True), transient=True, auto_refresh=False)
            stack.enter_context(bars).console.show_cursor()  # a signal would leave it hidden
        if task not in tasks:
            tasks[task] = bars.add_task(task)
        bars.update(tasks[task], completed=done, total=total)
        if time.monotonic() - drawn_at > _REDRAW_SECONDS:
            bars.refresh()
            drawn_at = time.monotonic()

    with ExitStack() as stack, listening(draw if sys.stderr.isatty() else None):
        yield
