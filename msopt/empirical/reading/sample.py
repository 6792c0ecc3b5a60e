"""From a file and the user's options to the numbers that an estimate uses."""

from __future__ import annotations

import hashlib
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.empirical.reading.cells import RawTable, frame_cells, read_cells
from msopt.empirical.reading.columns import read_columns
from msopt.empirical.reading.dataset import join
from msopt.empirical.reading.extra import require_extra
from msopt.empirical.reading.row_choice import chosen_rows
from msopt.empirical.reading.series import Series, SeriesBuilder
from msopt.empirical.reading.table import find_table
from msopt.empirical.reading.timeline import Timeline
from msopt.empirical.reading.wide_table import find_wide_table
from msopt.errors import InputError, Place, did_you_mean, listed, within
from msopt.records import Provenance, internal, key

if TYPE_CHECKING:
    import pandas as pd

OneSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Source: TypeAlias = "OneSource | Sequence[OneSource]"

_LARGEST_VALUE = 1e60  # whose fourth power, which the ARCH test needs, is still a float


class Reading(TypedDict, total=False):
    """The keywords of every data verb that say how to read the data and which dates to use.

    Parameters
    ----------
    first, last : str or int
        The ends of the sample, such as '1985Q1'.
    define : str or sequence of str
        NAME=SERIES, for use in later series.
    where : str, sequence of str or dict
        COLUMN=VALUE, or {column: value or values}: the rows to keep.
    frequency : str
        'annual', 'half-yearly', 'quarterly' or 'monthly'. Rows of that frequency are picked, and
        finer series are averaged. By default, several files are joined at their lowest frequency.
    date, day_first, decimal, sheet
        The column of dates or 'none', how to read 01/02/1999, 'point' or 'comma', and the sheet of
        a workbook. Each is detected if it is left out.
    hp_lambda : float
        The smoothing of the HP filter, which by default goes by the frequency.
    """

    first: str | int | None
    last: str | int | None
    define: str | Sequence[str] | None
    where: str | Sequence[str] | Mapping[str, Any] | None
    frequency: str | None
    date: str | None
    day_first: bool | None
    decimal: str | None
    sheet: str | None
    hp_lambda: float | None


@dataclass(frozen=True, eq=False)
class Sample:
    """`values` is (dates, series). `remarks` say how it was made, and which rows it lacks."""

    source: str = internal(repr=True)
    timeline: Timeline = internal()
    names: tuple[str, ...] = internal(repr=True)
    values: Array = internal()
    remarks: str = internal()
    warnings: tuple[str, ...] = internal()
    first: str = key(derive=lambda self: self.timeline.labels[0])
    last: str = key(derive=lambda self: self.timeline.labels[-1])
    observations: int = key(derive=len)
    frequency: str = key(derive=lambda self: self.timeline.frequency)

    def __len__(self) -> int:
        return len(self.timeline)

    def __getitem__(self, rows: slice) -> Sample:
        kept = "" if rows.start else self.remarks  # the first part speaks for the whole
        return replace(self, timeline=self.timeline[rows], values=self.values[rows], remarks=kept)

    @property
    def span(self) -> str:
        return f"{self.first} to {self.last}"

    @property
    def description(self) -> str:
        return f"{len(self):,} observations, {self.span}. {self.remarks}".strip()

    def require(self, needed: int, purpose: str) -> None:
        if len(self) < needed:
            raise InputError(
                f"the sample is too short: {self.span} has {len(self):,} observation(s), "
                f"and {purpose} needs at least {needed:,}"
            )

    def digest(self) -> str:
        """A hash of the dates and numbers used, whatever the format that they came in."""
        text = "\n".join([*self.names, *self.timeline.labels]).encode()
        numbers = np.where(np.isnan(self.values), np.inf, self.values + 0.0).astype("<f8")
        return hashlib.sha256(text + numbers.tobytes()).hexdigest()

    def provenance(self, options: dict[str, Any], reading: Reading) -> Provenance:
        given = {name: value for name, value in sorted(reading.items()) if value is not None}
        return Provenance(self.source, self.digest(), options | given, source="data")


def open_data(source: Source, reading: Reading) -> SeriesBuilder:
    """Read and join files or DataFrames, and the series that `define` names."""
    require_extra()
    for name in reading:
        if name not in (known := Reading.__annotations__):
            raise TypeError(f"unexpected keyword '{name}'{did_you_mean(name, known)}")
    date, day_first, decimal = reading.get("date"), reading.get("day_first"), reading.get("decimal")
    tables = [
        (date is None and find_wide_table(raw)) or find_table(raw, date)
        for raw in _raw_tables(source, reading.get("sheet"))
    ]
    tables = chosen_rows(tables, reading.get("where") or ())
    files = [read_columns(table, day_first, decimal) for table in tables]
    builder = SeriesBuilder(join(files, reading.get("frequency")), reading.get("hp_lambda"))
    for series in builder.build(reading.get("define") or (), "--define"):
        if series.name not in builder.named:
            raise InputError(f"--define needs NAME=EXPRESSION, but got '{series.name}'")
    return builder


def _raw_tables(source: Source, sheet: str | None) -> list[RawTable]:
    import pandas as pd

    kinds = (str, os.PathLike, pd.DataFrame, pd.Series)
    several = isinstance(source, list | tuple) and all(isinstance(one, kinds) for one in source)
    sources: Any = source if several and source else [source]
    within(len(sources), 1, limits.DATA_REGRESSORS, "the number of data files")
    found, has_workbook = [], False
    for one in sources:
        is_path = isinstance(one, str | os.PathLike)
        found += read_cells(Path(one), sheet) if is_path else [frame_cells(one)]
        has_workbook = has_workbook or not found[-1].delimiter
    if sheet is not None and not has_workbook:
        raise InputError("--sheet is for workbooks, and this is a text file", Place(found[0].file))
    return found


def select_sample(
    builder: SeriesBuilder, series: Sequence[Series], reading: Reading, *, holes: bool = False
) -> Sample:
    """The dates from `first` to `last`, less those at either end at which a series has no value.

    With `holes`, a date needs a value of only one series, and those in between need none.
    """
    dataset = builder.dataset
    names = tuple(one.name for one in series)
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"the series '{repeated[0]}' is given twice")
    asked = _asked_rows(dataset.timeline, reading)
    labels = dataset.timeline[asked].labels
    values = np.column_stack([one.values for one in series])[asked]
    known = ~np.isnan(values)
    columns = sorted(frozenset().union(*(one.columns for one in series)))
    for name, column in zip(names, values.T, strict=True):
        if np.isnan(column).all():
            raise InputError(
                f"the sample is too short: '{name}' has no value from {labels[0]} to {labels[-1]}"
            )
        if (
            not (size := np.nanmax(np.abs(column))) < _LARGEST_VALUE
            or 0 < size < 1 / _LARGEST_VALUE
        ):
            raise InputError(f"the values of '{name}' are of the order of {size:.0e}; rescale them")
    usable = np.flatnonzero(known.any(axis=1) if holes else known.all(axis=1))
    if not usable.size:
        raise InputError(f"the sample is too short: no date has a value of each of {listed(names)}")
    kept = slice(int(usable[0]), int(usable[-1]) + 1)
    if not holes and not known[kept].all():
        row, column = np.argwhere(~known[kept])[0]
        tick = dataset.timeline[asked][kept].ticks[row]
        raise InputError(
            f"'{names[column]}' has a missing value at {labels[kept][row]}, inside the sample; "
            "fill it in, or choose dates on one side of it with --from or --to",
            dataset.place(sorted(series[column].columns), tick),
        )
    ends = [rows for rows in (slice(kept.start), slice(kept.stop, None)) if labels[rows]]
    left_out = " ".join(_why_left_out(labels[rows], names, known[rows]) for rows in ends)
    # A lag is expected to cost rows. A blank in the file may be a surprise.
    blank = any(np.isnan(builder.column(c).values[asked][r]).any() for c in columns for r in ends)
    warnings = [*dataset.warnings, *([left_out] if blank else [])]
    timeline = dataset.timeline[asked][kept]
    warnings += dataset.incomplete_periods(columns, dataset.timeline[asked])
    if percent := [f"'{name}'" for name in columns if dataset.columns[name].has_percentages]:
        warnings.append(f"the percentages in {listed(percent)} are read as shown: 5% is 5")
    meanings = [f"'{text}' is '{name}'." for text, name in builder.shortened.items()]
    remarks = " ".join([*meanings, *dataset.conversions(columns), left_out]).strip()
    source = dataset.stem.encode(errors="replace").decode()
    return Sample(source, timeline, names, values[kept], remarks, tuple(warnings))


def _asked_rows(timeline: Timeline, reading: Reading) -> slice:
    start, end = reading.get("first"), reading.get("last")
    first = 0 if start is None else timeline.rows_of(str(start), "--from").start
    stop = len(timeline) if end is None else timeline.rows_of(str(end), "--to").stop
    if first >= stop:
        raise InputError(f"--from {start} is after --to {end}")
    return slice(first, stop)


def _why_left_out(labels: list[str], names: Sequence[str], known: Array) -> str:
    dates = labels[0] if len(labels) == 1 else f"{labels[0]} to {labels[-1]}"
    lacking = [name for name, column in zip(names, known.T, strict=True) if not column.all()]
    return f"Left out {dates}, for lack of {listed(lacking, 3)}."
