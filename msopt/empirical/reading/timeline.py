"""A column of dates as periods in order of time, or the reason why it is not."""

from __future__ import annotations

import datetime
import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from msopt.arrays import Array
from msopt.empirical.reading.dates import Stamp, read_stamp
from msopt.errors import InputError, Place

FREQUENCIES = {1: "annual", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
_LABELS = {1: "{}", 2: "{}H{}", 4: "{}Q{}", 12: "{}M{:02}"}
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30)
_LAST_SHORT_YEAR = 2049  # a series with two-digit years ends in the century up to this one


@dataclass(frozen=True)
class Timeline:
    """Consecutive periods. `per_year` is None for days, weeks and undated rows.

    `ticks` count periods since year 0, or days, or rows.
    """

    frequency: str
    per_year: int | None
    ticks: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, rows: slice) -> Timeline:
        return replace(self, ticks=self.ticks[rows])

    @property
    def labels(self) -> list[str]:
        return [self.label(tick) for tick in self.ticks]

    @property
    def positions(self) -> Array:
        """Where each period lies on a chart: in years, or else by row."""
        ticks: Array = np.array(self.ticks, dtype=float)
        if self.frequency != "undated":
            ticks = ticks / self.per_year if self.per_year else 1 + (ticks - 1) / 365.2425
        return ticks

    def label(self, tick: int) -> str:
        if self.per_year:
            return _LABELS[self.per_year].format(tick // self.per_year, tick % self.per_year + 1)
        return str(tick if self.frequency == "undated" else datetime.date.fromordinal(tick))

    def rows_of(self, text: str, flag: str) -> range:
        """The rows that a date covers: all of 1999 for '1999', say."""
        first, last = self._ticks_of(text.strip(), flag)
        rows = range(
            int(np.searchsorted(self.ticks, first)), int(np.searchsorted(self.ticks, last, "right"))
        )
        if last < self.ticks[0] or first > self.ticks[-1]:
            span = f"{self.label(self.ticks[0])} to {self.label(self.ticks[-1])}"
            raise InputError(f"{flag} {text} is outside the sample, which runs from {span}")
        return rows

    def _ticks_of(self, text: str, flag: str) -> tuple[int, int]:
        if self.frequency == "undated" and re.fullmatch(r"[0-9]{1,9}", text):
            return int(text), int(text)
        stamp = read_stamp(text, True)
        certain = stamp == read_stamp(text, False) and self.frequency != "undated"
        if stamp is not None and stamp.per_year == 0:
            quarter = self.per_year == 4 and not re.search(r"[-/]\d\d$|^\d{6}$", text)
            stamp = stamp._replace(per_year=4 if quarter else 12)
        if stamp is None or not certain or stamp.year < 100 or stamp.part > stamp.per_year:
            example = self.label(self.ticks[len(self) // 2])
            raise InputError(f"cannot read {flag} '{text[:40]}' as a date; write it like {example}")
        months = 12 // stamp.per_year
        first = 12 * stamp.year + (stamp.part - 1) * months
        if self.per_year:
            return first * self.per_year // 12, (first + months - 1) * self.per_year // 12
        if stamp.day is not None:
            return _ordinal(first, stamp.day), _ordinal(first, stamp.day)
        return _ordinal(first, 1), _ordinal(first + months, 1) - 1


@dataclass(frozen=True)
class DatedRows:
    """A timeline, and the row of the file that belongs to each of its periods.

    If the timeline skips a period, `gap` is the error for a caller that cannot allow that.
    """

    timeline: Timeline
    order: tuple[int, ...]
    warnings: tuple[str, ...] = ()
    gap: InputError | None = None


def undated(count: int) -> DatedRows:
    return DatedRows(Timeline("undated", None, tuple(range(1, count + 1))), tuple(range(count)))


@functools.lru_cache(maxsize=4096)
def looks_like_date(text: str) -> bool:
    return bool(read_stamp(text, True) or read_stamp(text, False))


def kind_of_date(text: str) -> int:
    """The periods in a year, as far as one date's spelling shows: days count with months."""
    stamp = read_stamp(text, True) or read_stamp(text, False)
    return (stamp.per_year or 12) if stamp else 12


def read_dates(
    texts: Sequence[str], places: Sequence[Place], day_first: bool | None
) -> list[DatedRows]:
    """The rows of each frequency, in order of time. `day_first` is None unless it is known."""
    texts = _from_numbers(texts)
    kinds: dict[int, list[int]] = {}
    for row, text in enumerate(texts):
        kinds.setdefault(kind_of_date(text), []).append(row)
    found = []
    for rows in kinds.values():
        dated = _one_frequency([texts[k] for k in rows], [places[k] for k in rows], day_first)
        found.append(replace(dated, order=tuple(rows[k] for k in dated.order)))
    return found


def _one_frequency(
    texts: Sequence[str], places: Sequence[Place], day_first: bool | None
) -> DatedRows:
    if day_first is None and re.match(r"\d\d?\.\d\d?\.\d\d", texts[0]):
        day_first = True if all(read_stamp(text, True) for text in texts) else None
    readings = {
        choice: [read_stamp(text, choice) for text in texts]
        for choice in ([True, False] if day_first is None else [day_first])
    }
    complete = {
        choice: [stamp for stamp in stamps if stamp]
        for choice, stamps in readings.items()
        if all(stamps)
    }
    if not complete:
        row = min(readings.values(), key=lambda stamps: stamps.count(None)).index(None)
        raise InputError(
            f"cannot read '{texts[row][:40]}' as a date; write dates like 1999, 1999Q1, 1999M01 "
            "or 1999-01-31",
            places[row],
        )
    if len(complete) == 1 or complete[True] == complete[False]:
        return _in_order(next(iter(complete.values())), texts, places)
    return _settle_day_and_month(complete, texts, places)


def _settle_day_and_month(
    readings: dict[bool, list[Stamp]], texts: Sequence[str], places: Sequence[Place]
) -> DatedRows:
    regular = {}
    for day_first, stamps in readings.items():
        try:
            dated = _in_order(stamps, texts, places)
        except InputError:
            continue
        if dated.gap is None:
            regular[day_first] = dated
    row = next(row for row in range(len(texts)) if readings[True][row] != readings[False][row])
    doubt = f"the day and month of '{texts[row]}' are ambiguous"
    if len(regular) != 1:
        uneven = "" if regular else ", and neither reading gives evenly spaced dates"
        raise InputError(f"{doubt}{uneven}; give --day-first or --month-first", places[row])
    [(day_first, dated)] = regular.items()
    warning = (
        f"{doubt}; read as --{'day' if day_first else 'month'}-first, since only that gives "
        f"evenly spaced ({dated.timeline.frequency}) dates"
    )
    return replace(dated, warnings=(*dated.warnings, warning))


def _from_numbers(texts: Sequence[str]) -> Sequence[str]:
    """Spell out the dates that are numbers: Excel's day counts, and years with a fraction."""
    if all(re.fullmatch(r"[0-9]{5}([.,]0*)?", text) for text in texts):
        return [str(_EXCEL_DAY_ZERO + datetime.timedelta(int(text[:5]))) for text in texts]
    if not all(re.fullmatch(r"[0-9]{4}([.,][0-9]+)?", text) for text in texts):
        return texts
    years = np.array([float(text.replace(",", ".")) for text in texts])
    if (years % 1 == 0).any():  # 1999.1 to 1999.4, which count periods, never reach a whole year
        for per_year, label in _LABELS.items():
            ticks = np.rint(years * per_year).astype(int)
            if np.abs(years - ticks / per_year).max() < 0.01:
                return [label.format(tick // per_year, tick % per_year + 1) for tick in ticks]
    return texts


def _in_order(stamps: list[Stamp], texts: Sequence[str], places: Sequence[Place]) -> DatedRows:
    stamps, warnings = _with_centuries(stamps)
    timeline, steps = _periods(stamps)
    order = np.argsort(steps, kind="stable")
    jumps, gap = np.diff(steps[order]), None
    for jump in [*np.flatnonzero(jumps == 0)[:1], *np.flatnonzero(jumps > 1)[:1]]:
        before, after = order[jump], order[jump + 1]
        first, second = (timeline.label(timeline.ticks[row]) for row in (before, after))
        if steps[before] == steps[after]:
            raise InputError(
                f"the date {second} ('{texts[after]}') is repeated from row {places[before].line}; "
                "keep one row for each date, or pick rows with --where COLUMN=VALUE",
                places[after],
            )
        count = steps[after] - steps[before] - 1
        missing = f"{count:,} periods are" if count > 1 else "one period is"
        if count == 1 and timeline.per_year:
            missing = f"{timeline.label(timeline.ticks[before] + 1)} is"
        average = "" if timeline.per_year else " average with --frequency monthly,"
        gap = InputError(
            f"a gap in the {timeline.frequency} dates: {missing} missing between {first} and "
            f"{second}; add a row for each date,{average} or ignore the dates with --date none",
            places[after],
        )
    ticks = tuple(timeline.ticks[row] for row in order)
    return DatedRows(replace(timeline, ticks=ticks), tuple(order.tolist()), warnings, gap)


def _with_centuries(stamps: list[Stamp]) -> tuple[list[Stamp], tuple[str, ...]]:
    if min(stamp.year for stamp in stamps) >= 100:
        return stamps, ()
    years = np.unwrap([stamp.year % 100 for stamp in stamps], period=100).astype(int)
    years += (_LAST_SHORT_YEAR - years.max()) // 100 * 100
    full = [
        stamp._replace(year=max(int(year), 1)) if stamp.year < 100 else stamp
        for stamp, year in zip(stamps, years, strict=True)
    ]
    return full, (f"the years have two digits, and were read as {years.min()} to {years.max()}",)


def _periods(stamps: list[Stamp]) -> tuple[Timeline, Array]:
    """The timeline in the order of the rows, and a count that rises by one each period."""
    open_parts = {stamp.part for stamp in stamps if not stamp.per_year}
    assumed = 4 if open_parts == {1, 2, 3, 4} and len(stamps) > 4 else 12
    months = np.array(
        [12 * s.year + (s.part - 1) * 12 // (s.per_year or assumed) for s in stamps], dtype=int
    )
    if all(stamp.day for stamp in stamps):
        days = np.array([_ordinal(m, s.day or 1) for m, s in zip(months, stamps, strict=True)])
        if (step := _usual_step(days)) < 25:
            return _daily(days, step)
    per_year = stamps[0].per_year or assumed
    if per_year == 12:
        per_year = {3: 4, 6: 2, 12: 1}.get(_usual_step(months), 12)
    ticks = months * per_year // 12
    return Timeline(FREQUENCIES[per_year], per_year, tuple(ticks.tolist())), ticks


def _daily(days: Array, step: int) -> tuple[Timeline, Array]:
    ticks = tuple(days.tolist())
    weeks, weekdays = np.divmod(days - 1, 7)  # day 1 was a Monday
    if step == 7:
        return Timeline("weekly", None, ticks), weeks
    if weekdays.max() < 5:
        return Timeline("weekday", None, ticks), 5 * weeks + weekdays
    return Timeline("daily", None, ticks), days


def _usual_step(ticks: Array) -> int:
    steps, counts = np.unique(np.diff(np.unique(ticks)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else 1


def _ordinal(months: int, day: int) -> int:
    return datetime.date(months // 12, months % 12 + 1, 1).toordinal() + day - 1
