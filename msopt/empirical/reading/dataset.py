"""The columns of one or more files, on one timeline."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.empirical.reading.columns import Column, FileColumns
from msopt.empirical.reading.frequency import LOWEST_FIRST, PER_YEAR, averaged, periods_of
from msopt.empirical.reading.timeline import Timeline
from msopt.errors import InputError, Place, listed, one_of


@dataclass(frozen=True)
class Dataset:
    """Columns keep their own dates, and are put on `timeline` when their values are asked for."""

    files: tuple[str, ...]
    timeline: Timeline
    columns: Mapping[str, Column]
    warnings: tuple[str, ...]

    @property
    def file(self) -> str:
        return listed(self.files, 3)

    @property
    def stem(self) -> str:
        return listed((Path(file).stem for file in self.files), 3)

    def numeric_columns(self) -> list[str]:
        """The columns that hold series, and not dates, words or codes."""
        return [name for name, column in self.columns.items() if column.is_series]

    def values(self, name: str) -> Array:
        import pandas as pd

        ticks, values = self._converted(name)
        if len(values) and np.isnan(values).all() and self._is_averaged(name):
            column = self.columns[name]
            raise InputError(
                f"'{name}' has no {self.timeline.frequency} average, as every period lacks some "
                f"of its {_frequency(column)} values",
                Place(column.places[0].file),
            )
        return np.array(pd.Series(values, ticks).reindex(self.timeline.ticks), dtype=float)

    def place(self, names: Sequence[str], tick: int) -> Place:
        """The row at which one of these columns lacks a value in a period, or else its file."""
        for name in names:
            column = self.columns[name]
            inside = periods_of(column.dated.timeline, self.timeline.per_year) == tick
            if (blank := np.flatnonzero(inside & np.isnan(column.values))).size:
                return column.places[int(blank[0])]
        return Place(self.file)

    def conversions(self, names: Sequence[str]) -> Iterator[str]:
        """A sentence on the columns that were averaged from each frequency."""
        for frequency in LOWEST_FIRST:
            own = [name for name in names if _frequency(self.columns[name]) == frequency]
            if own and frequency != self.timeline.frequency:
                yield f"Averaged from {frequency} to {self.timeline.frequency}: {listed(own, 4)}."

    def incomplete_periods(self, names: Sequence[str], asked: Timeline) -> Iterator[str]:
        lacking: dict[str, list[str]] = {}
        for name in filter(self._is_averaged, names):
            ticks, means = self._converted(name)
            if labels := [asked.label(t) for t in ticks[np.isnan(means)] if t in asked.ticks]:
                lacking.setdefault(listed(labels, 4), []).append(f"'{name}'")
        for labels_text, columns in lacking.items():
            yield f"no average of {listed(columns, 4)} is taken for {labels_text}: incomplete data"

    def _is_averaged(self, name: str) -> bool:
        return _frequency(self.columns[name]) != self.timeline.frequency

    def _converted(self, name: str) -> tuple[Array, Array]:
        column, per_year = self.columns[name], self.timeline.per_year
        if per_year and self._is_averaged(name):
            return averaged(column.values, column.dated.timeline, per_year)
        return np.array(column.dated.timeline.ticks), column.values


def join(files: Sequence[FileColumns], frequency: str | None) -> Dataset:
    """Join files on their dates, at `frequency` or else at the lowest among them."""
    target = _target_frequency(files, frequency)
    chosen = [_at_frequency(file, target) for file in files]
    columns = chosen[0] if len(files) == 1 else _named_apart(files, chosen)
    warnings = [
        warning if len(files) == 1 else f"{file.file}: {warning}"
        for file in files
        for warning in file.warnings
    ]
    return Dataset(
        files=tuple(file.file for file in files),
        timeline=_spanning(columns, target),
        columns={column.name: column for column in columns},
        warnings=tuple(warnings),
    )


def _frequency(column: Column) -> str:
    return column.dated.timeline.frequency


def _offered(file: FileColumns) -> dict[str, Column]:
    """A column of each frequency at which the file has values."""
    series = [column for column in file.columns if column.is_series] or file.columns
    return {_frequency(column): column for column in series}


def _target_frequency(files: Sequence[FileColumns], asked: str | None) -> str:
    offers = [_offered(file) for file in files]
    for file, offer in zip(files, offers, strict=True):
        if "undated" in offer and (asked or len(files) > 1):
            purpose = "--frequency" if asked else "joining files"
            raise InputError(f"{purpose} needs dates, and these rows have none", Place(file.file))
    if asked is not None:
        return one_of(str(asked).casefold(), PER_YEAR, "--frequency")
    if all(len(offer) > 1 for offer in offers):
        rarest = min(offers[0].values(), key=lambda column: len(column.cells))
        raise InputError(
            f"the file has {listed(offers[0])} dates, and this row's is {_frequency(rarest)}; "
            "choose one with --frequency",
            rarest.places[0],
        )
    rank = ("undated", *LOWEST_FIRST).index
    return min((max(offer, key=rank) for offer in offers), key=rank)


def _at_frequency(file: FileColumns, target: str) -> list[Column]:
    """Each column as published at this frequency, or else at the nearest higher one."""
    usable = LOWEST_FIRST[LOWEST_FIRST.index(target) :] if target in PER_YEAR else (target,)
    if not (offer := _offered(file)).keys() & set(usable):
        fix = "a series is never interpolated" if target in PER_YEAR else "give --frequency monthly"
        raise InputError(
            f"the dates are {listed(offer)}, and cannot be made {target}; {fix}", Place(file.file)
        )
    ranks = {frequency: rank for rank, frequency in enumerate(usable)}
    best = {column.name: column for column in file.columns}
    for column in file.columns:
        best[column.name] = min(
            best[column.name],
            column,
            key=lambda one: (not one.is_series, ranks.get(_frequency(one), len(ranks))),
        )
    for name, column in best.items():
        if _frequency(column) not in usable:
            problem = f"'{name}' is {_frequency(column)}, and cannot be made {target}"
            fault = InputError(problem, Place(file.file))
            best[name] = replace(column, is_series=False, fault=fault)
            continue
        # Holidays leave gaps in daily data, which do no harm to an average.
        has_holidays = target in PER_YEAR and not column.dated.timeline.per_year
        if column.dated.gap and not (file.allows_gaps or has_holidays):
            raise column.dated.gap
    return list(best.values())


def _named_apart(files: Sequence[FileColumns], chosen: Sequence[list[Column]]) -> list[Column]:
    """The series of several files. A name that two of them use gives way to the file's name."""
    series = [[column for column in columns if column.can_be_chosen] for columns in chosen]
    names = {column.name for columns in series for column in columns}
    uses = Counter(
        name
        for columns in series
        for name in names & {one for column in columns for one in (column.name, *column.keys)}
    )
    stems = [Path(file.file).name.removesuffix(".gz").rsplit(".", 1)[0] for file in files]
    found = []
    for number, (file, stem, columns) in enumerate(zip(files, stems, series, strict=True), 1):
        if not any(column.is_series for column in columns):
            raise InputError("found no column of numbers", Place(file.file))
        prefix = f"{stem}{number}" if stems.count(stem) > 1 or stem in uses else stem
        for column in columns:
            name = column.name
            if uses[name] > 1:
                name = prefix if len(columns) == 1 else f"{prefix}_{name}"
            keys = (*column.keys, column.name, *([stem] if len(columns) == 1 else []))
            found.append(replace(column, name=name, keys=keys))
    for name, count in Counter(column.name for column in found).items():
        if count > 1:
            raise InputError(f"two series would be named '{name}'; rename one of the files")
    return found


def _spanning(columns: Sequence[Column], frequency: str) -> Timeline:
    """Every period from the first date of any column to the last."""
    per_year = PER_YEAR.get(frequency)
    sound = [column for column in columns if not column.fault] or columns
    timelines = {id(column.dated): column.dated.timeline for column in sound}.values()
    given = np.concatenate([periods_of(timeline, per_year) for timeline in timelines])
    ticks = np.arange(given.min(), given.max() + 1, 7 if frequency == "weekly" else 1)
    if frequency == "weekday":
        ticks = ticks[(ticks - 1) % 7 < 5]  # day 1 was a Monday
    if frequency == "weekly" and not np.isin(given, ticks).all():
        if len(timelines) > 1 or columns[0].dated.gap:
            raise InputError("the weeks end on different days; give --frequency monthly")
        ticks = given
    timeline = Timeline(frequency, per_year, tuple(ticks.tolist()))
    if len(timeline) > limits.DATA_ROWS:
        span = f"{timeline.label(ticks[0])} to {timeline.label(ticks[-1])}"
        raise InputError(f"the dates, {span}, pass the limit of {limits.DATA_ROWS:,} rows")
    return timeline
