"""Given shocks, from a table with a column for each shock and a row for each period."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.empirical.reading.cells import RawTable, Row, as_text, read_cells
from msopt.empirical.reading.number_formats import (
    is_number,
    proven_mark,
    read_column,
    usual_mark,
)
from msopt.errors import InputError, Place, listed, one_of

GivenShocks: TypeAlias = str | os.PathLike[str] | Mapping[str, Iterable[float]]
PERIOD = "period"


def shock_paths(given: GivenShocks, known: Sequence[str]) -> tuple[Array, tuple[str, ...]]:
    """The shocks (periods, known) from period 0, and any warnings about their file."""
    if not known:
        raise InputError("the model has no shocks to give; declare some under 'shocks'")
    warnings: tuple[str, ...] = ()
    if isinstance(given, str | os.PathLike):
        table, *others = read_cells(Path(given), None)
        if others:
            raise InputError("the archive holds several tables; give one", Place(str(given)))
        columns, warnings = _columns(table, known), table.warnings
    elif hasattr(given, "items"):  # as a data frame has too
        columns = {one_of(name, known, "shock"): _numbers(name, v) for name, v in given.items()}
    else:
        raise InputError("the shocks must be a file or a mapping, as in {'e': [0, 0, 1]}")
    if not columns:
        raise InputError(f"no shock is given; the model has {listed(known)}")
    paths = np.zeros((max(map(len, columns.values())), len(known)))
    for name, values in columns.items():
        paths[: len(values), known.index(name)] = values
    return paths, warnings


def _numbers(name: str, values: Iterable[float]) -> Array:
    try:
        numbers = np.array(values, float, ndmin=1)
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if numbers.ndim != 1 or not len(numbers) or not np.isfinite(numbers).all():
        raise InputError(f"the shock '{name}' must be a list of finite numbers, from period 0")
    if hasattr(values, "keys") and list(values.keys()) != list(range(len(numbers))):
        raise InputError(f"the index of the shock '{name}' must be the periods 0, 1, 2, ...")
    return numbers


def _columns(table: RawTable, known: Sequence[str]) -> dict[str, Array]:
    header, rows = _header_and_rows(table, known)
    top, places = Place(table.file, header.line), [Place(table.file, row.line) for row in rows]
    width = max(len(row.cells) for row in (header, *rows))
    mark = proven_mark(cell for row in rows for cell in row.cells)
    found: dict[str, Array] = {}
    for k in range(width):
        name, cells = as_text(header.at(k)), [row.at(k) for row in rows]
        if not name:
            if filled := [p for p, cell in zip(places, cells, strict=True) if cell != ""]:
                raise InputError(f"column {k + 1} has a value here, but no heading", filled[0])
            continue
        if name not in known and name.casefold() == PERIOD:
            name = PERIOD
        if name not in (PERIOD, *known) and any(cells) and not any(map(is_number, cells)):
            continue  # a column of remarks
        if one_of(name, [PERIOD, *known], "shock", top) in found:
            raise InputError(f"two columns are called '{name}'; keep one of the two", top)
        cells = [0.0 if cell == "" and name != PERIOD else cell for cell in cells]
        found[name] = _column(name, cells, places, mark, table.delimiter)
    if PERIOD not in found:
        raise InputError(
            f"the table needs a column '{PERIOD}', which says when each row strikes; "
            "the first period is 0",
            top,
        )
    periods = _periods(found.pop(PERIOD), places)
    return {name: np.bincount(periods, values) for name, values in found.items()}


def _header_and_rows(table: RawTable, known: Sequence[str]) -> tuple[Row, Sequence[Row]]:
    """The header is the last row before the numbers, so a title above it does no harm."""
    for k, row in enumerate(table.rows[:-1]):
        names = [as_text(cell) for cell in row.cells]
        if PERIOD in map(str.casefold, names) or any(map(is_number, table.rows[k + 1].cells)):
            if not any(map(is_number, row.cells)):
                return row, table.rows[k + 1 :]
            break
    raise InputError(
        f"the table needs a row of headings, such as '{PERIOD},{known[0]}', and rows of numbers "
        "below it",
        Place(table.file),
    )


def _column(
    name: str,
    cells: Sequence[str | float],
    places: Sequence[Place],
    mark: str | None,
    delimiter: str,
) -> Array:
    for cell, place in zip(cells, places, strict=True):
        if not is_number(cell) or "%" in as_text(cell):
            raise InputError(
                f"'{as_text(cell)[:40]}' in the column '{name}' is not a plain number; periods "
                "count from 0, shocks are in standard deviations, and an empty shock is zero",
                place,
            )
    try:
        mark = mark or usual_mark(name, cells, places, delimiter)
    except InputError as error:
        raise InputError(
            f"a number in the column '{name}' is ambiguous, as its mark may stand for decimals "
            "or thousands; save the file with commas between cells, and decimal points",
            error.place,
        ) from None
    return read_column(name, cells, places, mark)


def _periods(values: Array, places: Sequence[Place]) -> Array:
    seen: set[float] = set()
    for value, place in zip(values.tolist(), places, strict=True):
        if not (0 <= value < limits.PERIODS and value.is_integer()):
            raise InputError(
                f"a period must be a whole number from 0 to {limits.PERIODS - 1:,}, not {value:g}",
                place,
            )
        if value in seen:
            raise InputError(f"period {value:g} is given twice; keep one row for it", place)
        seen.add(value)
    return values.astype(int)
