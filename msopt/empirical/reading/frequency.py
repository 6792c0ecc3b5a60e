"""Average a series to a lower frequency. A period that the series does not cover has no value."""

import numpy as np

from msopt.arrays import Array
from msopt.empirical.reading.timeline import FREQUENCIES, Timeline

PER_YEAR = {name: count for count, name in FREQUENCIES.items()}
LOWEST_FIRST = (*PER_YEAR, "weekly", "weekday", "daily")
_LONGEST_CLOSURE = 7  # days from one value to the next, over which a daily series is still whole
_DAY_ZERO = np.datetime64("0000-12-31")
_MONTH_ZERO = np.datetime64("0000-01")


def periods_of(timeline: Timeline, per_year: int | None) -> Array:
    """The tick of the longer period that each date falls in. With None, each is its own."""
    ticks = np.array(timeline.ticks)
    if per_year is None:
        return ticks
    if timeline.per_year:
        return np.asarray(ticks * per_year // timeline.per_year)
    months = (_DAY_ZERO + ticks).astype("datetime64[M]") - _MONTH_ZERO
    return np.asarray(months.astype(int) * per_year // 12)


def averaged(values: Array, timeline: Timeline, per_year: int) -> tuple[Array, Array]:
    """The periods that have any value, and their means, which are NaN if they are incomplete."""
    import pandas as pd

    known = ~np.isnan(values)
    groups = pd.Series(values[known]).groupby(periods_of(timeline, per_year)[known])
    means = groups.mean()
    periods = means.index.to_numpy()
    if timeline.per_year:
        complete = groups.size().to_numpy() == timeline.per_year // per_year
    else:
        days = _DAY_ZERO + np.array(timeline.ticks)[known]
        complete = np.array([_covers(days, timeline.frequency, p, per_year) for p in periods])
    return periods, np.where(complete, means.to_numpy(), np.nan)


def _covers(days: Array, frequency: str, period: int, per_year: int) -> bool:
    """Whether days or weeks span a period, with no break in it that is longer than a holiday."""
    months = _MONTH_ZERO + np.array([period, period + 1]) * 12 // per_year
    start, stop = months.astype("datetime64[D]")
    inside = days[(days >= start) & (days < stop)]
    if np.diff(np.r_[start - 1, inside, stop]).astype(int).max() > _LONGEST_CLOSURE:
        return False
    if frequency == "weekly":
        return True
    # Where the series begins or ends, a day without a value is not known to be a holiday.
    week = "1111100" if frequency == "weekday" else "1111111"
    new_year = [start.astype("datetime64[Y]").astype("datetime64[D]")]
    early = np.busday_count(start, days[0], week, new_year)
    return bool(early <= 0 and np.busday_count(days[-1] + 1, stop, week) <= 0)
