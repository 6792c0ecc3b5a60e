"""Read back the files that commands write."""

import csv
import io
import math
import re
from dataclasses import dataclass
from typing import Any

import orjson

from msopt import limits
from msopt.errors import InputError, Place
from msopt.results import Cell

_DELIMITERS = ",;\t|"
_DECIMAL_COMMA = re.compile(r"-?\d*,\d+([eE][-+]?\d+)?")
_WORDS: dict[str, Cell] = {"": None, "true": True, "false": False}


@dataclass(frozen=True)
class Sheet:
    """A CSV file as columns of equal length, by name."""

    columns: dict[str, list[Cell]]


def _require_few(count: int, most: int, what: str, file: str) -> None:
    if count > most:
        raise InputError(f"about {count:,} {what}, beyond the limit of {most:,}", Place(file))


def parse_json(text: str, file: str) -> dict[str, Any]:
    _require_few(text.count(","), limits.RESULT_VALUES, "values", file)
    try:
        data = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", Place(file, error.lineno)) from None
    if not isinstance(data, dict) or not data:
        raise InputError("not a result, which is a JSON object with keys", Place(file))
    return data


def parse_csv(text: str, file: str) -> Sheet:
    """The cells of a CSV file, also after a spreadsheet has saved it in its own dialect."""
    text = re.sub(r'\A"?sep=.*', "", text)
    heading = re.sub(r'"[^"]*"', "", text.lstrip().partition("\n")[0])
    delimiter = max(_DELIMITERS, key=heading.count)
    rows = text.count("\n")
    _require_few(rows, limits.RESULT_ROWS, "rows", file)
    _require_few(rows * (heading.count(delimiter) + 1), limits.RESULT_CELLS, "cells", file)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    columns: dict[str, list[Cell]] = {}
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if not columns:
                columns = {heading: [] for heading in cells}
                if len(columns) < len(cells):
                    place = Place(file, reader.line_num)
                    raise InputError("two columns have the same heading", place)
            elif len(cells) > len(columns):
                raise InputError(
                    f"this row has {len(cells)} cells under {len(columns)} heading(s); "
                    "the headings must be on the first line",
                    Place(file, reader.line_num),
                )
            elif cells:
                cells += [""] * (len(columns) - len(cells))
                for column, cell in zip(columns.values(), cells, strict=True):
                    column.append(_cell(cell, delimiter))
    except csv.Error as error:
        raise InputError(f"not valid CSV: {error}", Place(file, reader.line_num)) from None
    if not any(columns.values()):
        raise InputError("not a result, which has a line of headings and then rows", Place(file))
    return Sheet(columns)


def _cell(text: str, delimiter: str) -> Cell:
    comma = delimiter != "," and _DECIMAL_COMMA.fullmatch(text)
    try:
        value = float(text.replace(",", ".") if comma else text)
    except ValueError:
        return _WORDS.get(text.lower(), text)
    return value if math.isfinite(value) else text  # a variable may be called inf
