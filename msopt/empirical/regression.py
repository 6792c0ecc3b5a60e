"""The linear regressions that the break tests, the VAR and the switching regression start from."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.empirical.reading.sample import Reading, Sample, select_sample
from msopt.empirical.reading.series import Series, SeriesBuilder
from msopt.empirical.reading.transforms import lagged
from msopt.errors import InputError, listed, within
from msopt.spec.expressions import dated
from msopt.spec.types import CONST

_COLLINEAR = 1e-9


class Feedback(NamedTuple):
    """Regressor `column` is the dependent variable of `equation`, `lag` periods earlier."""

    column: int
    equation: int
    lag: int


@dataclass(frozen=True)
class Regression:
    """y = x b + e, with y (dates, equations) and the same x (dates, terms) in every equation.

    `groups` gives the columns of each regressor: all the lags of a VAR's variable go together.
    """

    sample: Sample
    equations: tuple[str, ...]
    terms: tuple[str, ...]
    groups: dict[str, tuple[int, ...]]
    feedback: tuple[Feedback, ...]
    y: Array
    x: Array

    def __getitem__(self, rows: slice) -> Regression:
        return replace(self, sample=self.sample[rows], y=self.y[rows], x=self.x[rows])

    @cached_property
    def coefficients(self) -> Array:
        """The least-squares b, (terms, equations)."""
        return least_squares(self.x, self.y)

    @cached_property
    def residuals(self) -> Array:
        residuals: Array = self.y - self.x @ self.coefficients
        return residuals

    @property
    def long_run_columns(self) -> list[int]:
        """The other regressors of a regression that has lags of y."""
        lags = {feed.column for feed in self.feedback}
        return [k for k in range(len(self.terms)) if lags and k not in lags]

    def lag_matrices(self, coefficients: Array) -> Array:
        """(..., lags, equations, variables) from coefficients (..., terms, equations)."""
        count, longest = len(self.equations), max((f.lag for f in self.feedback), default=1)
        matrices = np.zeros((*coefficients.shape[:-2], longest, count, count))
        for feed in self.feedback:
            matrices[..., feed.lag - 1, :, feed.equation] = coefficients[..., feed.column, :]
        return matrices

    def check_rank(self) -> None:
        """Refuse a regressor that adds nothing, and a series that the others explain exactly."""
        both = np.hstack([self.x, self.y])
        sizes = np.linalg.norm(both, axis=0)
        novelty = np.abs(np.diag(np.linalg.qr(both / np.where(sizes, sizes, 1), mode="r")))
        names = [*self.terms, *self.equations]
        for column in np.flatnonzero(novelty < _COLLINEAR):
            problem = f"is an exact combination of {listed(names[:column], 6)}"
            if np.ptp(both[:, column]) <= _COLLINEAR * np.abs(both[:, column]).max():
                problem = "is constant"
            fix = "leave it out" if column < len(self.terms) else "there is nothing to estimate"
            raise InputError(f"'{names[column]}' {problem} from {self.sample.span}; {fix}")

    def drawn_errors(self, draws: int, generator: np.random.Generator, wild: bool = False) -> Array:
        """Whole rows of the residuals with replacement, or if `wild`, each with a random sign."""
        dates, terms = self.x.shape
        residuals = self.residuals * math.sqrt(dates / (dates - terms))
        if wild:
            return np.asarray(residuals * generator.choice([-1.0, 1.0], size=(draws, dates, 1)))
        rows = generator.integers(dates, size=(draws, dates))
        return np.asarray(residuals[rows] - residuals.mean(axis=0))

    def simulate(self, errors: Array) -> tuple[Array, Array]:
        """New y and x from the estimates and `errors` (draws, dates, equations).

        Lags of y are rebuilt from the observed first values, and other regressors stay as they
        are. Without such lags x is the same in every draw, and has a batch axis of one.
        """
        if not self.feedback:
            return self.x @ self.coefficients + errors, self.x[None]
        columns, equations, lags = np.array(self.feedback).T
        x, y = np.repeat(self.x[None], len(errors), axis=0), np.empty_like(errors)
        for date in range(len(self.y)):
            known = lags <= date
            x[:, date, columns[known]] = y[:, date - lags[known], equations[known]]
            y[:, date] = x[:, date] @ self.coefficients + errors[:, date]
        return y, x


def build_regression(
    builder: SeriesBuilder,
    dependent: Sequence[Series],
    regressors: Sequence[Series],
    lags: int,
    constant: bool,
    reading: Reading,
    *,
    needs_regressor: bool = True,
) -> Regression:
    """Each dependent series on a constant, `lags` lags of all of them, and the regressors."""
    within(len(dependent), 1, limits.DATA_SERIES, "the number of dependent series")
    within(lags, 0, limits.SHIFT, "--lags")
    ones = Series(CONST, np.ones(len(builder.dataset.timeline)), frozenset())
    grouped = [(CONST, ones)] if constant else []
    count = len(grouped) + lags * len(dependent) + len(regressors)
    if needs_regressor and not count:
        raise InputError("with --no-constant there is no regressor; give --x or --lags")
    if count > limits.DATA_REGRESSORS:
        raise InputError(f"{count} regressors are more than the limit of {limits.DATA_REGRESSORS}")
    feedback = []
    for lag, (equation, one) in itertools.product(range(1, lags + 1), enumerate(dependent)):
        feedback.append(Feedback(len(grouped), equation, lag))
        earlier = Series(dated(one.name, -lag), lagged(one.values, lag), one.columns)
        grouped.append((one.name, earlier))
    grouped += [(one.name, one) for one in regressors]
    sample = select_sample(builder, [*dependent, *(one for _, one in grouped)], reading)
    groups: dict[str, tuple[int, ...]] = {}
    for column, (group, _) in enumerate(grouped):
        groups[group] = (*groups.get(group, ()), column)
    split = len(dependent)
    y, x = sample.values[:, :split], sample.values[:, split:]
    equations, terms = sample.names[:split], sample.names[split:]
    for column in range(count - len(regressors), count):
        feedback += _as_lag(y, x[:, column], column)
    return Regression(sample, equations, terms, groups, tuple(feedback), y, x)


def _as_lag(y: Array, regressor: Array, column: int) -> list[Feedback]:
    """Go by the values, so that a lag counts however it was spelt, or came ready in the file."""
    for lag in range(1, min(limits.SHIFT, len(y) // 2) + 1):
        for equation in np.flatnonzero(np.isclose(regressor[lag], y[0], rtol=1e-9, atol=0)):
            earlier = y[:-lag, equation]
            if np.ptp(earlier) and np.allclose(regressor[lag:], earlier, rtol=1e-9, atol=0):
                return [Feedback(column, int(equation), lag)]
    return []


def least_squares(x: Array, y: Array) -> Array:
    """Coefficients (..., terms, equations), by QR, which the units of x do not disturb."""
    basis, triangle = np.linalg.qr(x)
    return np.linalg.solve(triangle, basis.mT @ y)


def largest_root(lag_matrices: Array) -> float:
    """The spectral radius of a VAR with matrices (lags, equations, variables)."""
    lags, count, _ = lag_matrices.shape
    companion = np.eye(lags * count, k=-count)
    companion[:count] = np.hstack(list(lag_matrices))
    return float(np.abs(np.linalg.eigvals(companion)).max())


def refuse_long_job(operations: float, fix: str) -> None:
    if operations > limits.DATA_OPERATIONS:
        raise InputError(
            f"this job needs about {operations:.0e} operations, more than the limit of "
            f"{limits.DATA_OPERATIONS:.0e}; {fix}"
        )
