"""The functions that a series may be built with: growth rates, gaps and lags."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from msopt.arrays import Array
from msopt.empirical.reading.timeline import Timeline
from msopt.errors import InputError

_SHORTEST_TREND = 5


@dataclass(frozen=True)
class Context:
    """What a transform needs to know besides its series. `label` names that in messages."""

    timeline: Timeline
    label: str
    hp_lambda: float | None = None

    def per_year(self, fix: str) -> int:
        if self.timeline.per_year is None:
            raise InputError(
                f"'{self.label}' needs annual, quarterly or monthly dates, but the data are "
                f"{self.timeline.frequency}; {fix}"
            )
        return self.timeline.per_year

    def date(self, row: int) -> str:
        return self.timeline.label(self.timeline.ticks[row])


def lagged(values: Array, periods: int) -> Array:
    """The series `periods` earlier, or later if that is negative."""
    source = np.arange(len(values)) - periods
    inside = (source >= 0) & (source < len(values))
    return np.where(inside, values[np.where(inside, source, 0)], np.nan)


def _log(values: Array, context: Context) -> Array:
    if (bad := np.flatnonzero(values <= 0)).size:
        raise InputError(
            f"'{context.label}' takes the log of {values[bad[0]]:g} at {context.date(bad[0])}; "
            "logs, growth rates and gaps need positive levels"
        )
    return np.log(values)


def _change(values: Array, periods: int = 1) -> Array:
    return values - lagged(values, periods)


def _growth(values: Array, context: Context) -> Array:
    return 100 * _change(_log(values, context))


def _annualized(values: Array, context: Context) -> Array:
    return context.per_year("scale growth() yourself") * _growth(values, context)


def _year_on_year(values: Array, context: Context) -> Array:
    return 100 * _change(_log(values, context), context.per_year("use log() and lag()"))


def _less_trend(values: Array, context: Context, cycle: Callable[[Array], Array]) -> Array:
    """Apply `cycle` to the stretch between the first value and the last."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < _SHORTEST_TREND:
        raise InputError(f"'{context.label}' has {len(known)} values, too few to fit a trend")
    stretch = slice(known[0], known[-1] + 1)
    result = np.full(len(values), np.nan)
    result[stretch] = cycle(values[stretch])
    return result


def _hp_cycle(values: Array, context: Context) -> Array:
    from statsmodels.tsa.filters.hp_filter import hpfilter

    # Ravn and Uhlig's rule: 6.25 for annual data, 1,600 for quarterly and 129,600 for monthly.
    smoothing = context.hp_lambda or 1600 * (context.per_year("give --hp-lambda") / 4) ** 4
    known = np.flatnonzero(np.isfinite(values))
    if (holes := np.flatnonzero(np.diff(known) > 1)).size:
        raise InputError(
            f"'{context.label}' has no value at {context.date(known[holes[0]] + 1)}, "
            "and the HP filter needs an unbroken series"
        )
    return _less_trend(values, context, lambda stretch: hpfilter(stretch, smoothing)[0])


def _polynomial_cycle(values: Array, context: Context, degree: int) -> Array:
    def cycle(stretch: Array) -> Array:
        time, known = np.arange(len(stretch)), np.isfinite(stretch)
        trend = np.polynomial.Polynomial.fit(time[known], stretch[known], degree)
        return np.asarray(stretch - trend(time))

    return _less_trend(values, context, cycle)


TRANSFORMS: dict[str, Callable[[Array, Context], Array]] = {
    "log": _log,
    "ln": _log,
    "diff": lambda values, _: _change(values),
    "dlog": lambda values, context: _change(_log(values, context)),
    "growth": _growth,
    "annualized": _annualized,
    "yoy": _year_on_year,
    "demean": lambda values, context: _polynomial_cycle(values, context, 0),
    "detrend": lambda values, context: _polynomial_cycle(values, context, 1),
    "hp_cycle": _hp_cycle,
    "hp_gap": lambda values, context: 100 * _hp_cycle(_log(values, context), context),
    "quadratic_gap": lambda values, c: 100 * _polynomial_cycle(_log(values, c), c, 2),
}
