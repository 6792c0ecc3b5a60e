"""Tests for a break at an unknown date (Andrews; Andrews and Ploberger), and for ARCH effects."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.empirical.breaks.wald import wald_paths
from msopt.empirical.regression import Regression, refuse_long_job
from msopt.errors import InputError, NoSolutionError
from msopt.progress import report_progress

SUMMARIES = ("sup", "exp", "average")

_CHUNK_VALUES = 400_000  # of the largest array, so that the work stays in the processor's cache


@dataclass(frozen=True)
class BreakTests:
    """Test 0 is the joint one, and the others follow `regressors`.

    `paths` is (tests, equations, splits), where a split is the number of dates before the break.
    `statistics`, `p_values` and the 5% `critical_values` are (tests, equations, summaries).
    """

    regressors: tuple[str, ...]
    splits: range
    paths: Array
    statistics: Array
    p_values: Array
    critical_values: Array


@dataclass(frozen=True)
class ArchTest:
    statistic: float
    p_value: float
    lags: int


def candidate_splits(regression: Regression, trim: float) -> range:
    """Each side of a break has the share `trim` of the dates, and more dates than coefficients."""
    if not 0 < trim < 0.5:
        raise InputError(f"--trim must be between 0 and 0.5, not {trim}")
    dates, terms = regression.x.shape
    needed = max(2 * terms + len(regression.equations) + 2, 10)
    regression.sample.require(needed, f"a break in {terms} coefficient(s)")
    shortest = max(math.floor(trim * dates + 1e-9), terms + 1)
    return range(shortest, dates - shortest + 1)


def break_tests(
    regression: Regression, splits: range, *, robust: bool, draws: int, seed: int
) -> BreakTests:
    """The statistics, with p-values from `draws` samples of the regression without a break."""
    regression.check_rank()
    groups = regression.groups if len(regression.groups) > 1 else {}
    dates, terms = regression.x.shape
    equations = len(regression.equations)
    values = len(splits) * terms * (terms + equations)
    fix = "use fewer --draws or regressors, or a shorter sample"
    refuse_long_job(
        (draws + 1) * (values + dates * 10) * (terms + 40) * (equations if robust else 1), fix
    )
    if values > limits.STORED_VALUES:
        raise InputError(
            f"this test holds more than the limit of {limits.STORED_VALUES:,} numbers; {fix}"
        )

    def paths_of(y: Array, x: Array) -> Array:
        return wald_paths(y, x, splits, list(groups.values()), robust)

    paths = paths_of(regression.y[None], regression.x[None])[0]
    _refuse_undefined(regression, splits, paths)
    statistics = summarise(paths)
    generator = np.random.default_rng(seed)
    drawn = np.empty((draws, *statistics.shape))
    chunk = max(1, _CHUNK_VALUES // values)
    batch = chunk * max(1, _CHUNK_VALUES // (regression.x.size * chunk))
    for first in range(0, draws, batch):
        errors = regression.drawn_errors(min(batch, draws - first), generator, wild=robust)
        with np.errstate(all="ignore"):  # an explosive draw is counted below
            y, x = regression.simulate(errors)
            for start in range(0, len(y), chunk):
                rows = slice(start, start + chunk)
                part = paths_of(y[rows], x[rows] if regression.feedback else x)
                drawn[first:][rows][: len(part)] = summarise(part)
        report_progress("bootstrap", first + len(y), draws)
    return BreakTests(tuple(groups), splits, paths, statistics, *_judge(statistics, drawn))


def summarise(paths: Array) -> Array:
    """The sup, exp and average statistics over the last axis."""
    peak = paths.max(axis=-1)
    exp = peak / 2 + np.log(np.exp((paths - peak[..., None]) / 2).mean(axis=-1))
    return np.stack([peak, exp, paths.mean(axis=-1)], axis=-1)


def arch_test(residuals: Array, lags: int) -> ArchTest:
    """Engle's LM test of one equation's residuals, with its chi-squared p-value."""
    from statsmodels.stats.diagnostic import het_arch

    if np.ptp(np.abs(residuals)) <= 1e-9 * residuals.std():
        return ArchTest(0.0, 1.0, lags)  # the squares have no variation to explain
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the type of the result, which varies by version
        result = het_arch(residuals / residuals.std(), nlags=lags)
    return ArchTest(float(result[0]), float(result[1]), lags)


def _judge(statistics: Array, drawn: Array) -> tuple[Array, Array]:
    """P-values and 5% critical values. A draw with no statistic counts against a break."""
    draws = len(drawn)
    undefined = np.full(statistics.shape, np.nan)
    if not draws:
        return undefined, undefined
    failed = np.isnan(drawn)
    if failed.mean(axis=0).max() > 0.05:
        raise NoSolutionError(
            "the bootstrap failed, since many of its samples explode or have collinear regressors; "
            "use growth rates or gaps in place of trending levels, or a larger --trim"
        )
    ranked = np.sort(np.where(failed, np.inf, drawn), axis=0)
    p_values = (1 + np.sum(ranked >= statistics, axis=0)) / (draws + 1)
    tail = (draws + 1) // 20
    return p_values, ranked[draws - tail] if tail else undefined


def _refuse_undefined(regression: Regression, splits: range, paths: Array) -> None:
    if not (undefined := np.argwhere(np.isnan(paths))).size:
        return
    _, equation, position = undefined[0]
    split = splits[position]
    date = regression.sample.timeline.labels[split - 1]
    cause = f"'{regression.equations[equation]}' is fitted exactly on one side of it"
    try:
        regression[:split].check_rank()
        regression[split:].check_rank()
    except InputError as error:
        cause = error.message.rpartition(";")[0]
    raise InputError(
        f"cannot test a break after {date}, since {cause}; "
        "raise --trim, or change the sample or the regressors"
    )
