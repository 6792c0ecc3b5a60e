"""A structural VAR, A0 y = c + A1 y(-1) + ... + u: estimates, responses and counterfactuals."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from msopt.arrays import Array
from msopt.empirical.regression import Regression, least_squares
from msopt.empirical.svar import a0_search
from msopt.empirical.svar.responses import Structure
from msopt.errors import NoSolutionError
from msopt.progress import report_progress

CRITERIA = ("aic", "bic", "hqic")

_CHUNK_VALUES = 2_000_000
_SAME_HEIGHT = 1e-9


@dataclass(frozen=True)
class SvarFit:
    """`rivals` counts other values of A0 that fit exactly as well, and `maxima` all those found."""

    regression: Regression
    b: Array  # A0 over the standard deviations of the shocks, row by row
    a0_errors: Array
    log_likelihood: float
    likelihood_ratio: float
    restrictions: int  # beyond those that identify A0
    maxima: int
    times_found: int
    rivals: int

    @property
    def a0(self) -> Array:
        a0: Array = self.b * self.shock_std[:, None]
        np.fill_diagonal(a0, 1)
        return a0

    @property
    def shock_std(self) -> Array:
        std: Array = 1 / np.diag(self.b)
        return std

    @property
    def p_value(self) -> float:
        """Of the over-identifying restrictions."""
        if not self.restrictions:
            return math.nan
        return float(chdtrc(self.restrictions, self.likelihood_ratio))


def require_var_sample(regression: Regression) -> None:
    count, terms = len(regression.equations), len(regression.terms)
    purpose = f"a VAR with {count} variable(s) and {terms} coefficient(s) in each equation"
    regression.sample.require(terms + count + 3, purpose)
    regression.check_rank()


def lag_criteria(longest: Regression, lags: int, constant: bool) -> dict[str, Array]:
    """Each criterion at 1 to `lags` lags, all on the sample of `longest`, which has that many."""
    require_var_sample(longest)
    dates, count = longest.y.shape
    first_lag = 1 if constant else 0
    exogenous = list(range(first_lag + lags * count, len(longest.terms)))
    fits, sizes = np.empty(lags), np.empty(lags)
    for order in range(lags):
        x = longest.x[:, [*range(first_lag + (order + 1) * count), *exogenous]]
        residuals = longest.y - x @ least_squares(x, longest.y)
        fits[order] = np.linalg.slogdet(residuals.T @ residuals / dates)[1]
        sizes[order] = count * x.shape[1] / dates
    penalties = (2, math.log(dates), 2 * math.log(math.log(dates)))
    return {name: fits + cost * sizes for name, cost in zip(CRITERIA, penalties, strict=True)}


def fit_svar(
    regression: Regression, free: Array, starts: int, generator: np.random.Generator
) -> SvarFit:
    """Least squares for the reduced form, then maximum likelihood for A0 from several starts."""
    require_var_sample(regression)
    dates, terms = regression.x.shape
    count = len(free)
    covariance = regression.residuals.T @ regression.residuals / (dates - terms)
    guesses = a0_search.random_starts(covariance, free, starts, generator)
    tops, settled = _climb_in_chunks(guesses, covariance, free)
    if not settled.any():
        raise NoSolutionError(
            f"none of the {starts} start(s) reached a maximum of the likelihood of A0 on "
            f"{regression.sample.span}; try more --starts, or a pattern with more zeros"
        )
    tops = a0_search.aligned(tops[settled], np.eye(count))
    heights = a0_search.height(tops, covariance)
    highest = tops[heights > heights.max() - _SAME_HEIGHT]
    # Of equally good fits, take the one in which each equation is most its own variable's.
    scaled = highest * np.sqrt(np.diag(covariance))
    best = np.diagonal(scaled, axis1=1, axis2=2).prod(axis=1).argmax()
    b = highest[best]
    distances = np.sort(np.abs(scaled - scaled[best]).max(axis=(1, 2)))
    unrestricted = -(np.linalg.slogdet(covariance)[1] + count) / 2
    # Maximum likelihood divides by the number of dates, which only rescales B.
    constant = count * math.log(2 * math.pi * (dates - terms) / dates) / 2
    return SvarFit(
        regression=regression,
        b=b,
        a0_errors=_a0_errors(b, covariance, free, dates),
        log_likelihood=dates * float(heights.max() - constant),
        likelihood_ratio=max(0.0, 2 * dates * float(unrestricted - heights.max())),
        restrictions=count * (count + 1) // 2 - int(free.sum()),
        maxima=1 + int(np.sum(np.diff(np.sort(heights)) > _SAME_HEIGHT)),
        times_found=len(highest),
        rivals=int(np.sum(np.diff(distances) > 1e-4)),
    )


def bootstrap(fit: SvarFit, free: Array, draws: int, generator: np.random.Generator) -> Structure:
    """The estimate, and then the system estimated again on samples with resampled residuals.

    Each search starts from the estimate, so the draws describe the maximum that was reported.
    """
    regression = fit.regression
    dates, terms = regression.x.shape
    estimate = fit.b, regression.lag_matrices(regression.coefficients)
    b, lags = (np.repeat(part[None], 1 + draws, axis=0) for part in estimate)
    succeeded = np.arange(1 + draws) == 0
    chunk = max(1, _CHUNK_VALUES // regression.x.size)
    for first in range(0, draws, chunk):
        rows = 1 + np.arange(first, min(first + chunk, draws))
        with np.errstate(all="ignore"):  # an explosive draw is counted as failed
            y, x = regression.simulate(regression.drawn_errors(len(rows), generator))
            coefficients = least_squares(x, y)
            errors = y - x @ coefficients
            covariance = errors.mT @ errors / (dates - terms)
            relative = np.nan_to_num(b[rows] @ covariance @ b[rows].mT, posinf=0, neginf=0)
        sound = np.linalg.eigvalsh(relative)[:, 0] > 1e-9
        rows = rows[sound]
        lags[rows] = regression.lag_matrices(coefficients[sound])
        if rows.size:
            b[rows], succeeded[rows] = _climb_in_chunks(b[rows], covariance[sound], free)
        report_progress(f"bootstrap, {regression.sample.span}", min(first + chunk, draws), draws)
    if draws and succeeded[1:].mean() < 0.9:
        raise NoSolutionError(
            f"the bootstrap failed in {np.sum(~succeeded)} of {draws} draws on "
            f"{regression.sample.span}; use fewer lags, or --draws 0 for no bands"
        )
    return Structure(a0_search.aligned(b, fit.b), lags, succeeded)


def _climb_in_chunks(starts: Array, covariance: Array, free: Array) -> tuple[Array, Array]:
    covariance = np.broadcast_to(covariance, starts.shape)
    chunk = max(1, _CHUNK_VALUES // int(free.sum()) ** 2)
    parts = [
        a0_search.climb(starts[first : first + chunk], covariance[first : first + chunk], free)
        for first in range(0, len(starts), chunk)
    ]
    tops, settled = map(np.concatenate, zip(*parts, strict=True))
    return tops, settled


def _a0_errors(b: Array, covariance: Array, free: Array, dates: int) -> Array:
    """Asymptotic standard errors of A0, which is B over its diagonal; NaN at a flat maximum."""
    scale = np.sqrt(np.diag(covariance))
    scaled = b * scale
    curvature = dates * a0_search.information(scaled, covariance / np.outer(scale, scale), free)
    if np.linalg.eigvalsh(curvature)[0] < 1e-9 * dates:
        return np.where(free & ~np.eye(len(b), dtype=bool), np.nan, 0.0)
    rows, columns = np.nonzero(free)
    pivots = np.diag(scaled)[rows]
    own_diagonal = (rows[:, None] == rows) & (rows == columns)
    slopes = (np.eye(len(rows)) - own_diagonal * (scaled[free] / pivots)[:, None]) / pivots[:, None]
    errors = np.zeros_like(b)
    errors[free] = np.sqrt(np.sum(slopes * np.linalg.solve(curvature, slopes.T).T, axis=1))
    in_data_units: Array = errors * scale[:, None] / scale
    return in_data_units
