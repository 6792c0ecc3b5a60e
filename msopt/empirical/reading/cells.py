"""A file or a DataFrame as rows of cells, before any of them has a meaning."""

import csv
import datetime
import gzip
import io
import itertools
import math
import numbers
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from msopt import limits
from msopt.empirical.reading.extra import require_extra
from msopt.errors import InputError, Place, listed, one_of
from msopt.text import decode, read_bytes, tidy

Value: TypeAlias = str | float  # a float only where the source itself stores a number

_DELIMITERS = "\t;|, "  # in order of preference: a comma may also be a decimal mark
_SNIFFED_LINES = 200
_ROW_OF_SERIES = 8  # more numbers than a row of a cover sheet holds
_PACKED_TABLE = re.compile(r"(.*/)?(?!metadata_|\.)[^/]*(?<!metadata)\.[ct]sv", re.IGNORECASE)
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_MATLAB = (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    line: int
    cells: tuple[Value, ...]  # without the empty ones at the end

    def at(self, column: int) -> Value:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class RawTable:
    """The rows that are not blank. `delimiter` is empty unless the source is text."""

    file: str
    rows: tuple[Row, ...]
    delimiter: str = ""
    warnings: tuple[str, ...] = ()
    expects_dates: bool = True


def as_text(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"


def read_cells(path: Path, sheet: str | None) -> list[RawTable]:
    """The cells of a file, or of each one in an archive. The contents say what the format is."""
    file = str(path)
    raw = read_bytes(path, limits.DATA_BYTES)
    if raw.startswith(_OLD_EXCEL):
        raise InputError(
            "this is an .xls or a password-protected workbook; save it as .xlsx or CSV", Place(file)
        )
    if raw.startswith(_MATLAB) or path.suffix.lower() == ".mat":
        return [_mat_cells(raw, path)]
    texts = _unpacked(raw, file)
    if not texts and raw.startswith(_ZIP):
        return [_workbook_cells(raw, file, sheet)]
    return [_text_cells(decode(text, name), name) for name, text in (texts or {file: raw}).items()]


def _mat_cells(raw: bytes, path: Path) -> RawTable:
    from msopt.empirical.reading.mat_data import mat_columns

    columns, unread = mat_columns(raw, path)
    cells = (
        ["NA" if isinstance(cell, float) and math.isnan(cell) else cell for cell in row]
        for row in zip(*columns.values(), strict=True)
    )
    rows = _rows(enumerate(itertools.chain([list(columns)], cells)), str(path))
    return RawTable(str(path), rows, warnings=unread, expects_dates=False)


def _unpacked(raw: bytes, file: str) -> dict[str, bytes]:
    """The tables in a gzip or zip archive, by name. The World Bank adds files of metadata."""
    found, room = {}, limits.DATA_BYTES
    try:
        if raw.startswith(_GZIP):
            found[file] = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(room + 1)
            room -= len(found[file])
        elif raw.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                for name in filter(_PACKED_TABLE.fullmatch, archive.namelist()):
                    found[f"{file}/{name}"] = text = archive.open(name).read(max(room + 1, 0))
                    room -= len(text)
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            "this archive or workbook is damaged or has a password", Place(file)
        ) from None
    if room < 0:
        raise InputError(
            f"unpacked, the file passes the limit of {limits.DATA_BYTES:,} bytes", Place(file)
        )
    return found


def frame_cells(frame: Any) -> RawTable:
    """The cells of a DataFrame, with its index as the first column unless that only counts rows."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"the data must be a path or a DataFrame, not {type(frame).__name__}")
    index = frame.index
    counts_rows = index.name is None and pd.api.types.is_integer_dtype(index)
    if not counts_rows or (len(index) and index.min() >= 1000 and index.max() < 3000):
        names = [name or "date" for name in index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), "NA").itertuples(index=False, name=None)
    header = [str(name) for name in frame.columns]
    return RawTable("DataFrame", _rows([(0, header), *enumerate(cells, 1)], "DataFrame"))


def _rows(numbered: Iterable[tuple[int, Sequence[Any]]], file: str) -> tuple[Row, ...]:
    rows: list[Row] = []
    count = 0
    for line, given in numbered:
        count += len(given)
        if len(rows) > limits.DATA_ROWS or count > limits.DATA_CELLS:
            raise InputError(
                f"the data pass the limit of {limits.DATA_ROWS:,} rows or "
                f"{limits.DATA_CELLS:,} cells",
                Place(file),
            )
        cells = [_value(cell) for cell in given]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(line, tuple(cells)))
    return tuple(rows)


def _value(cell: Any) -> Value:
    if isinstance(cell, str):
        text = " ".join(cell.split())
        if text.startswith('="') and text.endswith('"'):  # how exports keep Excel from guessing
            return text[2:-1]
        return text.strip("'") if text.startswith("'") else text
    if cell is None:
        return ""
    if isinstance(cell, numbers.Real):
        return "" if math.isnan(cell) else float(cell)
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return str(cell).rpartition("/")[2]  # a weekly pandas Period prints as first day/last day


def _text_cells(text: str, file: str) -> RawTable:
    lines = ["\n" if line.startswith(("# ", "#\n")) else line for line in io.StringIO(text)]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)):
        delimiter, lines[0] = declared[1], "\n"
    else:
        delimiter = max(_DELIMITERS, key=lambda mark: _regular_lines(lines, mark))
    return RawTable(file, _rows(_records(lines, delimiter, file), file), delimiter)


def _regular_lines(lines: list[str], delimiter: str) -> float:
    """How many lines this delimiter cuts into the same number of cells, two or more."""
    sample = [line for line in lines[:_SNIFFED_LINES] if line.strip()]
    bare = (re.sub(r'"[^"]*"', "x", line).strip("\n ") for line in sample)
    if delimiter == " ":
        bare = (" ".join(line.split()) for line in bare)
    counts = Counter(line.count(delimiter) for line in bare)
    regular = max((seen for marks, seen in counts.items() if marks), default=0)
    # Past half of the lines, the order of preference decides. A single column has no delimiter.
    if regular > len(sample) / 2:
        return len(sample)
    return regular if delimiter != " " and regular > len(sample) / 5 else 0


def _records(lines: list[str], delimiter: str, file: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = [line.strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            # An open quote swallows the rows below it, so only a short run of lines is a cell.
            if reader.line_num - line > 5:
                raise csv.Error
            yield line, record
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            "a quotation mark on this line is never closed, or a cell is far too long",
            Place(file, line, lines[line - 1].rstrip()),
        ) from None


def _workbook_cells(raw: bytes, file: str, sheet: str | None) -> RawTable:
    require_extra("openpyxl")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            sheets = _sheets(raw, file, sheet)
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(
            "cannot read this file as an .xlsx workbook; save it again as .xlsx or CSV", Place(file)
        ) from None
    tables = [name for name, rows in sheets.items() if _holds_series(rows)] or list(sheets)
    if not tables:
        raise InputError("the workbook has no visible sheet; name one with --sheet", Place(file))
    chosen, *others = tables
    unread = f"read the sheet '{chosen}' and not {listed(others)}; --sheet chooses another"
    return RawTable(file, sheets[chosen], warnings=(unread,) if others else ())


def _sheets(raw: bytes, file: str, wanted: str | None) -> dict[str, tuple[Row, ...]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.DATA_BYTES:
            raise InputError(
                f"unpacked, the workbook passes the limit of {limits.DATA_BYTES:,} bytes",
                Place(file),
            )
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    if wanted is not None:
        sheets = [book[one_of(wanted, book.sheetnames, "sheet", Place(file))]]
    else:
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    found = {}
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers record a size that is too small
        cells = ([_as_displayed(cell, file) for cell in row] for row in sheet.iter_rows())
        found[sheet.title] = _rows(enumerate(cells, 1), file)
    return found


def _as_displayed(cell: Any, file: str) -> Any:
    """A percentage is read as the sheet shows it, which is also how Excel would export it."""
    if isinstance(cell.value, str):
        return tidy(cell.value, file)
    if isinstance(cell.value, int | float) and re.search(r"[0#] ?%$", cell.number_format):
        return f"{100 * cell.value:.14e}%"
    return cell.value


def _holds_series(rows: Sequence[Row]) -> bool:
    """Whether most rows end in a number, or one is full of them, unlike on a cover sheet."""
    if any(sum(isinstance(cell, float) for cell in row.cells) > _ROW_OF_SERIES for row in rows):
        return True
    numeric = sum(bool(re.fullmatch(r"[-+\d.,e%]+", as_text(row.cells[-1]))) for row in rows)
    return numeric >= max(3, len(rows) / 4)
