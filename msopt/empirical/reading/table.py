"""Find the table among raw cells: its header, its dates and its rows."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from msopt.empirical.reading import number_formats
from msopt.empirical.reading.cells import RawTable, Row, as_text
from msopt.empirical.reading.timeline import looks_like_date
from msopt.errors import InputError, Place, listed, one_of

if TYPE_CHECKING:
    import pandas as pd

_DATE_HEADING = re.compile(
    r"(observation|obs|sas|ref|time)?[ _]?(dates?|time|period|datum|zeit|year|yr|jahr|année"
    r"|quarter|qtr|month|day|week)(: time.*)?",
    re.IGNORECASE,
)
_PARTS_OF_YEAR = {"quarter": "Q", "qtr": "Q", "month": "M"}
_PROBED_ROWS = 200
_FRED_MD_DATES, _FRED_MD_CODES = "sasdate", ("transform", "factors")


@dataclass(frozen=True)
class Table:
    """Rows that each have one date, though many rows may have the same.

    `cells` has a column for each of `names`, by position, and its index is the line in the file.
    `dates` has the text of each row's date, and is empty if the rows have none. A table is
    `turned` if the file had its dates across the top.
    """

    file: str
    names: tuple[str, ...]
    cells: pd.DataFrame
    dates: tuple[str, ...]
    date_columns: tuple[int, ...]
    delimiter: str
    warnings: tuple[str, ...]
    day_first: bool | None = None
    turned: bool = False


def find_table(raw: RawTable, date: str | None) -> Table:
    """Find the table. `date` names the column of dates, or is 'none' to number the rows."""
    header, body = _labelled_header(raw) or _header_and_body(raw)
    names = [as_text(cell) for cell in header.cells]
    if raw.delimiter in (" ", "\t") and _lacks_first_name(header, body):
        names.insert(0, "")
    # FRED-MD and FRED-QD put the month first, and have rows of codes below the header.
    is_fred_md = names[0].casefold() == _FRED_MD_DATES
    if is_fred_md:
        body = tuple(row for row in body if _label(row) not in _FRED_MD_CODES)
    dating = _date_columns(names, body, date, raw.file)
    rows, warnings = _data_rows(raw, header, body, dating, len(names))
    if not dating and date is None and raw.expects_dates:
        warnings.append(
            "found no column of dates, so the rows are numbered from 1 and taken as oldest "
            "first; name the column with --date, or give --date none"
        )
    dates = tuple(_date_text(row, dating, names) for row in rows) if dating else ()
    as_published = is_fred_md and all(re.fullmatch(r"\d\d?/0?1/\d{4}", text) for text in dates)
    return Table(
        file=raw.file,
        names=tuple(names),
        cells=cell_frame(rows, len(names)),
        dates=dates,
        date_columns=dating,
        delimiter=raw.delimiter,
        warnings=(*raw.warnings, *warnings),
        day_first=False if as_published else None,
    )


def cell_frame(rows: Sequence[Row], width: int) -> pd.DataFrame:
    import pandas as pd

    cells = [(*row.cells, *[""] * width)[:width] for row in rows]
    return pd.DataFrame(cells, [row.line for row in rows], range(width), dtype=object)


def _label(row: Row) -> str:
    return as_text(row.cells[0]).casefold().removesuffix(":")


def _labelled_header(raw: RawTable) -> tuple[Row, tuple[Row, ...]] | None:
    """The ONS describes its series in labelled rows. Each is named 'Title (CDID)'."""
    dated = (k for k, row in enumerate(raw.rows) if re.match(r"\d", _label(row)))
    top = next(dated, 0)
    labelled = {_label(row): row for row in raw.rows[:top]}
    if not {"title", "cdid"} <= labelled.keys():
        return None
    titles, keys = labelled["title"], labelled["cdid"]
    names = [f"{titles.at(k)} ({keys.at(k)})".strip() for k in range(1, len(keys.cells))]
    return Row(titles.line, ("date", *names)), raw.rows[top:]


def _is_data(row: Row) -> bool:
    """Whether a row holds a number or a date, or only missing values, and not names of series."""
    if all(map(number_formats.is_missing, row.cells)):
        return True
    return any(
        number_formats.is_number(cell) or looks_like_date(as_text(cell)) for cell in row.cells
    )


def _header_and_body(raw: RawTable) -> tuple[Row, tuple[Row, ...]]:
    cells = raw.rows[_header_row(raw)].cells
    top = next(k for k, row in enumerate(raw.rows) if row.cells == cells)  # pages may repeat it
    for row in raw.rows[:top]:
        if len(row.cells) == len(cells) > 1 and all(_is_data(Row(0, (c,))) for c in row.cells):
            raise InputError(
                f"this row holds data, but is above the header on row {raw.rows[top].line}; "
                "keep one table in the file",
                Place(raw.file, row.line),
            )
    return raw.rows[top], raw.rows[top + 1 :]


def _header_row(raw: RawTable) -> int:
    """The row of names: above the data, and as wide, below any titles and above any units."""
    if raw.rows and raw.rows[0].line == 0:  # a DataFrame's, or a MATLAB file's
        return 0
    probed = raw.rows[:_PROBED_ROWS]
    data = [_is_data(row) for row in probed]
    if not any(data):
        problem = "found no rows of numbers" if probed else "the file is empty"
        raise InputError(problem, Place(raw.file))
    # Titles may hold a number or a date too, so the data are the longest run of such rows.
    runs = [list(run) for _, run in itertools.groupby(range(len(data)), data.__getitem__)]
    longest = max((run for run in runs if data[run[0]]), key=len)
    width = Counter(len(probed[row].cells) for row in longest).most_common(1)[0][0]
    above = [
        row
        for row in range(longest[0])
        if not data[row] and len(probed[row].cells) >= min(width, max(2, width - 1))
    ]
    if headed := [row for row in range(longest[-1]) if _heads_dates(probed[row], width)]:
        return next((row for row in headed if not data[row]), headed[0])
    if not above:
        raise InputError(
            "found no header; put a row with the name of each column above the data",
            Place(raw.file, probed[longest[0]].line),
        )
    filled = {row: sum(cell != "" for cell in probed[row].cells[1:]) for row in above}
    labelled = {row: as_text(probed[row].cells[0]).endswith(":") for row in above}
    # Of rows with an empty corner, the first has the names and the others describe them.
    return max(
        above,
        key=lambda row: (filled[row], not labelled[row], row if probed[row].cells[0] else -row),
    )


def _heads_dates(row: Row, width: int) -> bool:
    texts = [as_text(cell) for cell in row.cells]
    named = any(_DATE_HEADING.fullmatch(text) for text in texts)
    return named and len(texts) >= width and not (width == 2 and _is_data(row))


def _lacks_first_name(header: Row, body: Sequence[Row]) -> bool:
    """R and pandas print no heading, not even an empty one, over the names of the rows."""
    return sum(len(row.cells) == len(header.cells) + 1 for row in body) > len(body) / 2


def _date_columns(
    names: list[str], body: Sequence[Row], wanted: str | None, file: str
) -> tuple[int, ...]:
    """The column of dates, or those of the year and of the quarter or month, or none."""
    if wanted == "none" and wanted not in names:
        return ()
    probed = [row for row in body[:_PROBED_ROWS] if _is_data(row)]

    def mostly(column: int, pattern: str, dates: bool = False) -> bool:
        texts = [as_text(row.at(column)) for row in probed]
        hits = sum(
            bool(re.fullmatch(pattern, t)) and (not dates or looks_like_date(t)) for t in texts
        )
        return hits > len(texts) / 2

    if wanted is not None:
        found = [names.index(one_of(wanted, filter(None, names), "--date column", Place(file)))]
    else:
        headed = [c for c, name in enumerate(names) if _DATE_HEADING.fullmatch(name)]
        found = [c for c in headed if mostly(c, ".+", dates=True) or mostly(c, r"\d{4,5}[.,]?\d*")]
        found += [c for c in range(len(names)) if mostly(c, r".*[^-\d., ].*|.+[-.].+[-.].+", True)]
        found += [c for c in range(len(names)) if mostly(c, r"\d{4}-\d\d?", dates=True)]
        if not found and len(names) > 1 and _counts_years(probed):
            found = [0]
        if not found and (spelled := [c for c in headed if not mostly(c, r"[\d.,]*")]):
            found = spelled  # unreadable dates deserve their own message
    if not found:
        return ()
    if mostly(found[0], r"\d{4}(\.0)?"):
        for column, name in enumerate(names):
            if name.casefold() in _PARTS_OF_YEAR and column != found[0]:
                whole = mostly(column, r".{6,}", dates=True)
                return (column,) if whole else (found[0], column)
    return (found[0],)


def _counts_years(rows: Sequence[Row]) -> bool:
    texts = [as_text(row.at(0)) for row in rows]
    years = [int(text) for text in texts if re.fullmatch(r"[12][0-9]{3}", text)]
    return sum(abs(a - b) <= 1 for a, b in itertools.pairwise(years)) > len(rows) / 2


def _date_text(row: Row, dating: tuple[int, ...], names: list[str]) -> str:
    first, *rest = (as_text(row.at(column)) for column in dating)
    if not rest:
        return first
    year, part = first.removesuffix(".0"), rest[0].removesuffix(".0")
    letter = _PARTS_OF_YEAR[names[dating[1]].casefold()] if part.isdigit() else ""
    return f"{year} {letter}{part}"


def _data_rows(
    raw: RawTable, header: Row, body: Sequence[Row], dating: tuple[int, ...], width: int
) -> tuple[list[Row], list[str]]:
    """The rows of data, without the units above them and the footnotes below."""

    def is_data(row: Row) -> bool:
        if not dating:
            return _is_data(row)
        # A misspelt date counts, so that it is refused and not left out.
        text = as_text(row.at(dating[0]))
        has_number = any(map(number_formats.is_number, row.cells))
        return looks_like_date(text) or (has_number and bool(re.search(r"\d", text)))

    first = next((k for k, row in enumerate(body) if is_data(row)), None)
    if first is None:
        raise InputError("found no rows of data below the header", Place(raw.file, header.line))
    last = next(k for k in reversed(range(len(body))) if is_data(body[k]))
    rows = [row for row in body[first : last + 1] if row.cells != header.cells]
    for before, row in itertools.pairwise([rows[0], *rows]):
        place = Place(raw.file, row.line)
        if raw.delimiter and len(row.cells) > width:
            fix = "name every column"
            if raw.delimiter == ",":
                fix += ", and put a number that holds a comma in quotes"
            raise InputError(
                f"this row has {len(row.cells)} cells, but the header has {width}; {fix}", place
            )
        if raw.delimiter == " " and len(row.cells) < width:
            raise InputError("this row is short of cells; write NA for a missing value", place)
        if not dating and row.line > before.line + 1:
            raise InputError(
                "an empty row above this one may be a missing value; delete it, or write NA", place
            )
    skipped = [*body[:first], *body[last + 1 :]]
    quoted = (
        f"{row.line} ('{as_text(next(filter(None, row.cells), ''))[:30]}')" for row in skipped
    )
    reason = "have no date" if dating else "hold no numbers"
    return rows, [f"left out the rows that {reason}: {listed(quoted, 5)}"] if skipped else []
