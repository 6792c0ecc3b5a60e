"""A result as a notebook shows it: HTML tables, and charts that appear inline."""

from __future__ import annotations

import base64
import html
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from msopt.output.formats import cell_text, numeric_columns, text_rows
from msopt.output.terminal import MOST_ROWS
from msopt.results import Result, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Charts(dict[str, "Figure"]):
    """Matplotlib figures by name, which a notebook shows without pyplot or a magic command."""

    def _repr_html_(self) -> str:
        from msopt.output.charts import image_bytes

        images = [
            f'<img alt="{_text(figure.get_suptitle())}" style="max-width: 100%" '
            f'width="{96 * figure.get_figwidth():.0f}" '
            f'src="data:image/png;base64,{base64.b64encode(image_bytes(figure, "png")).decode()}">'
            for figure in self.values()
        ]
        return "\n".join(images) or "<p>This result has nothing to chart.</p>"


def charts_of(result: Result) -> Charts:
    from msopt.output.charts import plot

    return Charts(plot(result))


def as_html(result: Result) -> str:
    """No colours are set, so the tables follow the notebook's own theme."""
    lines = [f"<h4>{_text(result.heading)}</h4>"] if result.heading else []
    for table in result.tables():
        lines += _table(table)
    lines += [f"<p><b>Warning:</b> {_text(warning)}.</p>" for warning in result.warnings]
    return "\n".join(["<div>", *lines, "</div>"])


def _text(text: str) -> str:
    return html.escape(cell_text(text))


def _table(table: Table) -> Iterator[str]:
    rows = text_rows(table)
    sides = ["right" if numeric else "left" for numeric in numeric_columns(table)]

    def line(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(sides, map(_text, cells), strict=True)
        return "".join(f'<{tag} style="text-align: {side}">{cell}</{tag}>' for side, cell in pairs)

    yield f"<p><b>{_text(table.title)}</b></p>"
    yield '<table style="margin-left: 0">'
    yield f"<thead><tr>{line('th', table.columns)}</tr></thead><tbody>"
    yield from (f"<tr>{line('td', cells)}</tr>" for cells in rows[:MOST_ROWS])
    yield "</tbody></table>"
    if len(rows) > MOST_ROWS:
        yield f"<p><small>... and {len(rows) - MOST_ROWS:,} more rows</small></p>"
    if table.note:
        yield f"<p><small>{_text(table.note)}</small></p>"
