"""Dynare's data in a MATLAB file, as rows of cells: a vector for each series, or a `dseries`."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from msopt.arrays import Array
from msopt.empirical.reading.dates import read_stamp
from msopt.empirical.reading.timeline import FREQUENCIES, Timeline
from msopt.errors import InputError, Place, listed
from msopt.spec.dynare.mat_file import Budget, Stored, read_mat


def mat_columns(raw: bytes, path: Path) -> tuple[dict[str, Any], tuple[str, ...]]:
    """Columns of one length by name, and a warning of the arrays that are not among them."""
    stored = read_mat(raw, path, Budget())
    arrays = _dseries(stored) or {
        name: value for name, value in stored.items() if isinstance(value, np.ndarray)
    }
    arrays = {name: value for name, value in arrays.items() if value.size > 1}
    vectors = {name: value.ravel() for name, value in arrays.items() if 1 in value.shape}
    if not vectors:
        raise InputError(
            "found no series; save each one as a vector of doubles under its own name",
            Place(str(path)),
        )
    lengths = Counter(map(len, vectors.values()))
    length = max(lengths, key=lambda size: (lengths[size], size))
    columns: dict[str, Any] = {name: v for name, v in vectors.items() if len(v) == length}
    others = [name for name in arrays if name not in columns]
    # Dynare gives an undated series the first date 1Y.
    if isinstance(first := stored.get("INIT__"), str) and first not in ("1", "1Y"):
        columns = {"date": _dates_from(first, length, path), **columns}
    unread = f"left out {listed(others)}: the series are vectors of {length:,} values"
    return columns, (unread,) if others else ()


def _dseries(stored: Mapping[str, Stored]) -> dict[str, Array]:
    table, names = stored.get("DATA__"), stored.get("NAMES__")
    if isinstance(table, np.ndarray) and isinstance(names, list) and len(names) == table.shape[1]:
        return {str(name): table[:, [k]] for k, name in enumerate(names)}
    return {}


def _dates_from(first: str, count: int, path: Path) -> list[str]:
    stamp = read_stamp(first.rstrip("YyAa"), False)  # Dynare writes a year as 1950Y
    if stamp is None or stamp.day or not stamp.per_year:
        raise InputError(
            f"cannot read INIT__ '{first[:40]}' as a year, a quarter or a month", Place(str(path))
        )
    start = stamp.year * stamp.per_year + stamp.part - 1
    ticks = tuple(range(start, start + count))
    return Timeline(FREQUENCIES[stamp.per_year], stamp.per_year, ticks).labels
