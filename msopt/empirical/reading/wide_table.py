"""Turn a table with its dates across the top, as the World Bank's, into one row for each value."""

import re
from collections.abc import Sequence

from msopt.empirical.reading.cells import RawTable, Row, Value, as_text
from msopt.empirical.reading.number_formats import is_missing, is_number
from msopt.empirical.reading.table import Table, cell_frame
from msopt.empirical.reading.timeline import looks_like_date
from msopt.errors import InputError, Place

_PROBED_ROWS = 30
_DATABANK_CODE = re.compile(r" \[\w+\]$")  # as in 1990 [YR1990]
# Eurostat packs the labels into one cell, under 'unit,geo\TIME_PERIOD', and flags values: '2.5 p'.
_PACKED_HEADING = re.compile(r"(.+)\\time(_period)?", re.IGNORECASE)
_FLAGGED = re.compile(r"(:|-?[\d.]+) ?[a-z]*( ?@[A-Z]+)?")


def find_wide_table(raw: RawTable) -> Table | None:
    """The table, or None if the dates are not across the top."""
    widest = 0
    for top, header in enumerate(raw.rows[:_PROBED_ROWS]):
        filled = sum(cell != "" for cell in header.cells[1:])
        dates = _dates_in(header) if filled > widest else {}
        if dates and not _dated_rows(raw.rows[top + 1 :], min(dates)):
            return _turned(raw, header, raw.rows[top + 1 :], dates)
        widest = max(widest, filled)
    return None


def _dates_in(row: Row) -> dict[int, str]:
    """The dates by column, if the row has labels and then an unbroken run of dates."""
    texts = {k: _DATABANK_CODE.sub("", as_text(c)) for k, c in enumerate(row.cells) if c != ""}
    dates = {k: text for k, text in texts.items() if looks_like_date(text)}
    if len(set(dates.values())) < 2 or 0 in dates:
        return {}
    others = texts.keys() - dates.keys()
    if any(min(dates) < k < max(dates) or is_number(texts[k]) for k in others):
        return {}
    return dates


def _dated_rows(body: Sequence[Row], labels: int) -> bool:
    """Whether dates run down the side too, as when each column is a vintage."""
    rows = body[:_PROBED_ROWS]
    counts = (sum(looks_like_date(as_text(row.at(k))) for row in rows) for k in range(labels))
    return max(counts) >= len(rows) / 2


def _turned(raw: RawTable, header: Row, body: Sequence[Row], dates: dict[int, str]) -> Table:
    labels, width = min(dates), len(header.cells)
    names = [as_text(cell) for cell in header.cells[:labels]]
    if len(body[0].cells) <= labels and names[0].casefold() == "time":  # Eurostat's workbooks
        names = [as_text(body[0].at(k)) for k in range(labels)]
    packed = _PACKED_HEADING.fullmatch(names[0]) if labels == 1 else None
    rows = [row for row in body if row.cells != header.cells]
    if packed:
        rows = [Row(r.line, (r.cells[0], *map(_unflagged, r.cells[1:]))) for r in rows]

    def is_series(row: Row) -> bool:
        """A footnote has neither a number nor a full set of labels."""
        is_labelled = labels > 1 and all(row.at(k) != "" for k in range(labels))
        return is_labelled or any(is_number(row.at(k)) for k in dates)

    rows = list(filter(is_series, rows))
    if not rows:
        raise InputError("found no numbers below these dates", Place(raw.file, header.line))
    for row in rows:
        if raw.delimiter and not all(map(is_missing, row.cells[width:])):
            raise InputError(
                f"this row has {len(row.cells)} cells, but the header has {width}; put a name or "
                f"a number that holds '{raw.delimiter}' in quotes",
                Place(raw.file, row.line),
            )
        undated = (k for k in range(labels, len(row.cells)) if header.at(k) == "")
        if (column := next((k for k in undated if is_number(row.at(k))), None)) is not None:
            raise InputError(
                f"the number in column {column + 1} has no date above it; give each column its "
                "whole date, such as 1999Q2, in one row",
                Place(raw.file, row.line),
            )
    frame = cell_frame(rows, width)
    described = frame[list(range(labels))]
    if packed:
        names = re.split("[,;]", packed[1])
        described = frame[0].map(as_text).str.split("[,;]", expand=True)
        described = described.reindex(columns=range(len(names))).fillna("").astype(object)
    values = frame[list(dates)].melt(var_name="column", ignore_index=False)
    cells = described.loc[values.index].copy()
    cells[len(names)] = values["value"].to_numpy()
    return Table(
        file=raw.file,
        names=(*names, "value"),
        cells=cells,
        dates=tuple(values["column"].map(dates)),
        date_columns=(),
        delimiter=raw.delimiter,
        warnings=raw.warnings,
        turned=True,
    )


def _unflagged(cell: Value) -> Value:
    found = _FLAGGED.fullmatch(as_text(cell))
    if found is None:
        return cell
    return float(found[1]) if re.fullmatch(r"-?\d*\.?\d+", found[1]) else found[1]
