"""The bootstrap break test on a VAR of the size in Mavromatis (2012): its size and its speed.

The VAR has 7 variables, 2 lags and 138 observations. The baseline is a plain bootstrap that refits
at each date with `numpy.linalg.lstsq`, all seven equations in one call.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.measure import Row, best_time, speed_up
from msopt.empirical.breaks.hypotheses import break_tests, candidate_splits
from msopt.empirical.reading.sample import open_data
from msopt.empirical.regression import Regression, build_regression

VARIABLES, LAGS, OBSERVATIONS, DRAWS = 7, 2, 138, 999


def stable_var(generator: np.random.Generator, heteroskedastic: bool = False) -> Regression:
    """A sample from a persistent VAR (largest root 0.9) with correlated errors and no break."""
    first = 0.95 * np.eye(VARIABLES) + 0.15 * np.roll(np.eye(VARIABLES), 1, axis=1)
    errors = generator.normal(size=(200 + OBSERVATIONS, VARIABLES))
    errors += 0.5 * generator.normal(size=(len(errors), 1))
    if heteroskedastic:
        errors[-OBSERVATIONS // 2 :] *= 0.5
    y = np.zeros_like(errors)
    for t in range(2, len(y)):
        y[t] = first @ y[t - 1] - 0.18 * y[t - 2] + errors[t]
    frame = pd.DataFrame(y[-OBSERVATIONS:]).add_prefix("y")
    builder = open_data(frame, {"date": "none"})
    return build_regression(builder, builder.build(frame.columns, "y"), [], LAGS, True, {})


def refitted(y: np.ndarray, x: np.ndarray, splits: range, groups: list) -> np.ndarray:
    """The sup-Wald statistics (tests, equations), by a regression for each date and test."""

    def squares(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.linalg.lstsq(x, y)[1]

    dates, terms = x.shape
    without = squares(x, y)
    left = np.empty((len(splits), 1 + len(groups), y.shape[1]))
    for row, split in zip(left, splits, strict=True):
        row[0] = squares(x[:split], y[:split]) + squares(x[split:], y[split:])
        before = x * (np.arange(dates) < split)[:, None]
        for test, group in enumerate(groups, 1):
            row[test] = squares(np.hstack([x, before[:, group]]), y)
    freedom = dates - terms - np.array([terms, *map(len, groups)])
    return (freedom[:, None] * (without - left) / left).max(axis=0)


def plain_bootstrap(regression: Regression, splits: range, groups: list) -> np.ndarray:
    generator = np.random.default_rng(0)
    observed = refitted(regression.y, regression.x, splits, groups)
    exceeded = np.zeros_like(observed)
    for _ in range(DRAWS):
        errors = generator.choice(regression.residuals, len(regression.y))
        x, y = regression.x.copy(), np.empty_like(regression.y)
        for t in range(len(y)):
            y[t] = x[t] @ regression.coefficients + errors[t]
            if t + 1 < len(y):
                x[t + 1, 1:] = np.concatenate([y[t], x[t, 1:-VARIABLES]])
        exceeded += refitted(y, x, splits, groups) >= observed
    return observed


def speed(by_regressor: bool) -> Row:
    regression = stable_var(np.random.default_rng(0))
    splits = candidate_splits(regression, 0.15)
    if not by_regressor:
        regression = replace(regression, groups={})
    groups = [list(group) for group in regression.groups.values()]
    found = {}

    def ours() -> None:
        found["ours"] = break_tests(
            regression, splits, robust=False, draws=DRAWS, seed=0
        ).statistics[..., 0]

    def baseline() -> None:
        found["baseline"] = plain_bootstrap(regression, splits, groups)

    seconds = best_time(baseline, repeats=1), best_time(ours)
    np.testing.assert_allclose(found["ours"], found["baseline"], rtol=1e-8)
    tests = "jointly and by regressor" if by_regressor else "jointly only"
    return speed_up(f"break test of a VAR, 999 draws, {tests}, against refitting", *seconds)


def size(robust: bool, samples: int, draws: int) -> Row:
    """How often the 5% sup-Wald test finds a break where there is none, over all equations."""
    generator = np.random.default_rng(1)
    rejected = []
    for seed in range(samples):
        regression = stable_var(generator, heteroskedastic=robust)
        splits = candidate_splits(regression, 0.15)
        tests = break_tests(
            replace(regression, groups={}), splits, robust=robust, draws=draws, seed=seed
        )
        rejected.append(np.mean(tests.p_values[0, :, 0] <= 0.05))
    rate, error = np.mean(rejected), np.std(rejected) / np.sqrt(samples)
    kind = "robust sup-Wald test, variance falling midway" if robust else "sup-Wald test"
    measured = f"{rate:.1%} (standard error {error:.1%}; {samples} samples, {draws} draws each)"
    return Row(f"size of the 5% {kind}, stable VAR", measured)


def rows() -> Iterator[Row]:
    yield size(robust=False, samples=300, draws=99)
    yield size(robust=True, samples=200, draws=39)
    yield speed(by_regressor=True)
    yield speed(by_regressor=False)
