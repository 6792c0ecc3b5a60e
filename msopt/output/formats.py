"""Results and tables as JSON, CSV, Markdown and LaTeX."""

import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import orjson

from msopt.errors import OBEYED
from msopt.output.greek import GREEK
from msopt.records import plain
from msopt.results import Cell, Columns, Result, Table

_SIGNS = r"- \leq \geq \neq \approx \infty \Delta '"
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    **{char: "\\" + char for char in "&%$#_{}"},
    **{letter: f"$\\{name}$" for name, letter in GREEK.items()},  # pdfLaTeX lacks them as text
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **{sign: f"${name}$" for sign, name in zip("−≤≥≠≈∞∆′", _SIGNS.split(), strict=True)},
    **{digit: f"$_{k}$" for k, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
# What fits LaTeX's article class at 10 points, in characters and in lines.
_LATEX_WIDTH, _LATEX_SMALL_WIDTH, _LATEX_ROWS, _LATEX_CELL = 72, 82, 38, 24
_LATEX_FLOATS = 16  # in a row; with many more, LaTeX stops with "Too many unprocessed floats"


@dataclass(frozen=True)
class RoundedTable(Table):
    """A table that states the decimals of each column, or None for the usual ones."""

    decimals: Sequence[int | None] = ()


def json_bytes(data: Any) -> bytes:
    """Indented JSON with no character that a terminal would obey, and no final line feed."""
    raw = orjson.dumps(data, option=orjson.OPT_INDENT_2)
    if raw.isascii() and b"\x7f" not in raw:
        return raw
    return re.sub(OBEYED, lambda found: f"\\u{ord(found[0]):04x}", raw.decode()).encode()


def json_pieces(result: Result) -> Iterator[bytes]:
    text = json_bytes(plain(result.header() | result.payload()))
    if (table := result.json_rows()) is None:
        yield from (text, b"\n")
        return
    yield text.removesuffix(b"\n}") + b',\n  "rows": ['
    keys = (json_bytes(name).replace(b"%", b"%%") + b": %s" for name in table.names)
    template = b"\n    {" + b", ".join(keys) + b"}"
    for number, block in enumerate(table.blocks):
        cells = (_column(block[name], b"null", json_bytes) for name in table.names)
        rows = b",".join([template % row for row in zip(*cells, strict=True)])
        yield b"," + rows if number else rows
    yield b"\n  ]\n}\n"


def csv_pieces(table: Table | Columns) -> Iterator[bytes]:
    """A table as UTF-8 CSV, a few thousand rows at a time. A missing figure is an empty cell."""
    if isinstance(table, Columns):
        yield _csv_lines([table.names])
        for block in table.blocks:
            cells = (_column(block[n], b"", lambda s: _csv_lines([[s]])[:-1]) for n in table.names)
            yield b"\n".join(map(b",".join, zip(*cells, strict=True))) + b"\n"
        return
    rows = itertools.chain([table.columns], table.rows)
    while batch := list(itertools.islice(rows, 4096)):
        yield _csv_lines(batch)


def _column(values: Any, missing: bytes, text: Callable[[str], bytes]) -> list[bytes]:
    """Each value of a NumPy column as text. orjson prints floats ten times faster than Python."""
    if values.dtype.kind == "U":
        words = values.tolist()
        return list(map({w: text(w) if w else missing for w in set(words)}.__getitem__, words))
    values = values + 0.0 if values.dtype.kind == "f" else values.copy()  # contiguous, with no -0
    dumped = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)
    return dumped[1:-1].replace(b"null", missing).split(b",")


def _csv_lines(rows: Iterable[Iterable[Cell]]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return buffer.getvalue().encode()


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, str):
        # A spreadsheet would run text that starts like a formula.
        return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
    value: Cell = plain(cell)
    return str(value).lower() if isinstance(value, bool) else value


def cell_text(cell: Cell, scale: float | None = None) -> str:
    """A cell as people read it, with words for a figure that does not exist.

    A number gets the decimals that show `scale`, by default its own size, to three or more digits.
    """
    if unwrap := getattr(cell, "item", None):  # a NumPy scalar
        cell = unwrap()
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if cell is None:
        return ""
    if not isinstance(cell, float):
        return re.sub(f"(?:{OBEYED}|\n)+", " ", str(cell))
    if not math.isfinite(cell):
        return "undefined" if math.isnan(cell) else "infinite"
    size = abs(cell) if scale is None else scale
    places = decimals_for(size)
    return f"{cell:.3e}" if places is None else f"{cell:z.{places}f}"


def decimals_for(size: float) -> int | None:
    """The decimals that show a figure of this size, or None if it needs an exponent."""
    if 1e-12 < size < 1e-4 or size >= 1e7:
        return None
    return 6 if 1e-12 < size < 0.01 else 4 if size < 1000 else 2


def column_sizes(rows: Sequence[Sequence[Cell]]) -> list[float]:
    """The size of the largest finite figure in each column."""
    return [
        max((abs(c) for c in column if isinstance(c, float) and math.isfinite(c)), default=0.0)
        for column in zip(*rows, strict=True)
    ]


def text_rows(table: Table) -> list[list[str]]:
    """The body of a table as text, with the same decimals down each column."""
    rows = list(table.rows)
    scales = column_sizes(rows)
    if table.one_scale and rows:
        scales = [max(scales)] * len(scales)
    stated = table.decimals if isinstance(table, RoundedTable) else [None] * len(scales)

    def text(cell: Cell, scale: float, places: int | None) -> str:
        if places is not None and isinstance(cell, float) and abs(cell) < 1e7:
            return f"{cell:z.{places}f}"
        # One huge entry must not turn the ordinary ones beside it into zeros.
        return cell_text(cell, None if scale >= 1000 else scale)

    return [list(map(text, row, scales, stated)) for row in rows]


def numeric_columns(table: Table) -> list[bool]:
    """Which columns hold numbers, and so are aligned to the right."""
    rows = list(table.rows)
    return [
        any(not isinstance(row[column], str | None) for row in rows)
        for column in range(len(table.columns))
    ]


def column_groups(widths: Sequence[int], numeric: Sequence[bool], room: int) -> list[list[int]]:
    """The parts of a wide table, each of which repeats the columns that label the rows."""
    labels = list(range(max(1, numeric.index(True)) if any(numeric) else len(numeric)))
    groups = [labels.copy()]
    for column in range(len(labels), len(numeric)):
        if groups[-1] != labels and sum(widths[k] for k in [*groups[-1], column]) > room:
            groups.append(labels.copy())
        groups[-1].append(column)
    return groups


def markdown(table: Table) -> str:
    def text(cell: Cell) -> str:
        return re.sub(r"([\\`*_\[\]<>|&#$~])", r"\\\1", cell_text(cell))

    rule = ["---:" if numeric else "---" for numeric in numeric_columns(table)]
    rows = [map(text, table.columns), rule, *(map(text, row) for row in text_rows(table))]
    body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join(filter(None, [f"**{text(table.title)}**", body, text(table.note)])) + "\n"


def markdown_file(tables: Iterable[Table]) -> str:
    return "\n".join(map(markdown, tables))


def latex_file(tables: Iterable[Table]) -> str:
    floats = [part for table in tables for part in _latex_floats(table)]
    pages = (floats[k : k + _LATEX_FLOATS] for k in range(0, len(floats), _LATEX_FLOATS))
    return "\n\\clearpage\n\n".join(map("\n".join, pages))


def latex(table: Table) -> str:
    return latex_file([table])


def _latex_floats(table: Table) -> Iterator[str]:
    """A table in the style of the booktabs package, in as many parts as it takes to fit a page."""
    head, rows, numeric = (
        list(map(cell_text, table.columns)),
        text_rows(table),
        numeric_columns(table),
    )
    longest = [max(map(len, cells)) for cells in zip(head, *rows, strict=True)]
    kinds = [
        "r" if number else "l" if length <= _LATEX_CELL else r"p{0.3\linewidth}"
        for number, length in zip(numeric, longest, strict=True)
    ]
    widths = [
        2 + (n if kind == "r" else min(n, _LATEX_CELL))
        for n, kind in zip(longest, kinds, strict=True)
    ]
    small = sum(widths) + len(widths) > _LATEX_WIDTH
    wraps = any(len(kind) > 1 for kind in kinds)
    step = _LATEX_ROWS // 2 if wraps else _LATEX_ROWS
    parts = [
        (columns, rows[first : first + step])
        for columns in column_groups(widths, numeric, _LATEX_SMALL_WIDTH)
        for first in range(0, max(len(rows), 1), step)
    ]
    for number, (columns, block) in enumerate(parts, 1):
        top, *body = (
            " & ".join(_latex_text(row[k]) for k in columns) + r" \\" for row in [head, *block]
        )
        title = table.title if len(parts) == 1 else f"{table.title} ({number} of {len(parts)})"
        lines = [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{_latex_text(title)}}}",
            r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}" if small else r"\smallskip",
            rf"\begin{{tabular}}{{{''.join(kinds[k] for k in columns)}}}",
            *[r"\toprule", top, r"\midrule", *body, r"\bottomrule"],
            r"\end{tabular}",
        ]
        if table.note and number == len(parts):
            lines.append(rf"\par\smallskip{{\footnotesize {_latex_text(table.note)}\par}}")
        yield "\n".join([*lines, r"\end{table}", ""])


def _latex_text(text: str) -> str:
    composed = unicodedata.normalize("NFC", cell_text(text))
    escaped = "".join(_LATEX.get(char, char) for char in composed)
    escaped = re.sub(r"`([^`]+)`", r"\\texttt{\1}", escaped)
    escaped = re.sub(r"(?<![^\s(])'(?=\S)", "`", escaped)  # an opening quotation mark
    return re.sub(r"(?<![^\s(])-(?=\d)", "$-$", escaped)
