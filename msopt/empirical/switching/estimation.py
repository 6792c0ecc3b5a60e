"""Estimate a Markov-switching regression by maximum likelihood, from several starts."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares, minimize

from msopt.arrays import Array
from msopt.empirical.regression import Regression, refuse_long_job
from msopt.empirical.switching.likelihood import Likelihood, Parameters
from msopt.errors import NoSolutionError
from msopt.progress import report_progress

# The likelihood has no upper bound: a regime can fit a few dates exactly. A search that shrinks a
# standard deviation to this share of the least-squares one is on its way there.
_SMALLEST_STD = 1e-3
_LARGEST_LOG_ODDS = 16.0
_EDGE_LOG_ODDS = 11.0  # beyond it, a probability counts as estimated at zero
_EM_STEPS = 10
_FLAT_GRADIENT = 1e-5  # per observation
_SAME_MAXIMUM = 1e-3


@dataclass(frozen=True)
class Criteria:
    """How well a model fits. A lower AIC or BIC is better."""

    log_likelihood: float
    parameters: int
    aic: float
    bic: float

    @classmethod
    def of(cls, log_likelihood: float, parameters: int, dates: int) -> Criteria:
        aic, bic = (cost * parameters - 2 * log_likelihood for cost in (2, math.log(dates)))
        return cls(log_likelihood, parameters, aic, bic)


@dataclass(frozen=True)
class OneRegimeFit:
    """The same regression with nothing switching, by maximum likelihood."""

    coefficients: Array
    ar: Array
    std: float
    criteria: Criteria


def fit_one_regime(regression: Regression, order: int = 0) -> OneRegimeFit:
    """With errors that are autoregressive of this `order`, given the first `order` dates."""
    dates, terms = len(regression.x) - order, regression.x.shape[1]
    coefficients, ar = regression.coefficients[:, 0], np.zeros(0)
    residuals = regression.residuals[:, 0]
    if order:
        unit, to_terms = residuals.std(), _whitening(regression.x, np.ones(terms, dtype=bool))
        y, x = residuals / unit, regression.x @ to_terms
        best = least_squares(
            lambda vector: _own_lags(y - x @ vector[:terms], order) @ np.r_[1, -vector[terms:]],
            np.r_[np.zeros(terms), _autoregression(y, order)],
            ftol=1e-14,
            xtol=1e-14,
        )
        coefficients = coefficients + unit * to_terms @ best.x[:terms]
        ar, residuals = best.x[terms:], unit * best.fun
    std = float(np.sqrt(np.mean(residuals**2)))
    height = -dates * (math.log(std) + (1 + math.log(2 * math.pi)) / 2)
    return OneRegimeFit(coefficients, ar, std, Criteria.of(height, terms + order + 1, dates))


def _own_lags(series: Array, order: int) -> Array:
    """Columns for the series and for each of its lags."""
    return np.lib.stride_tricks.sliding_window_view(series, order + 1)[:, ::-1]


def _autoregression(series: Array, order: int) -> Array:
    lags = _own_lags(series, order)
    return np.asarray(np.linalg.lstsq(lags[:, 1:], lags[:, 0])[0])


@dataclass(frozen=True)
class SwitchingFit:
    """The estimates and their standard errors, which are NaN where there is none.

    `long_run` (regimes, terms) is each coefficient over one minus those on the lags of the
    dependent variable. `filtered` and `smoothed` are (dates, regimes). `maxima` holds the log
    likelihood that each successful start reached, highest first.
    """

    estimates: Parameters
    errors: Parameters
    long_run: Array
    long_run_errors: Array
    log_likelihood: float
    parameter_count: int
    filtered: Array
    smoothed: Array
    maxima: tuple[float, ...]
    one_regime: OneRegimeFit

    @property
    def criteria(self) -> Criteria:
        return Criteria.of(self.log_likelihood, self.parameter_count, len(self.smoothed))

    @property
    def times_found(self) -> int:
        return sum(value > self.maxima[0] - _SAME_MAXIMUM for value in self.maxima)


def fit_switching(
    regression: Regression,
    regimes: int,
    switches: Array,
    switching_variance: bool,
    *,
    ar: int = 0,
    order_by: int | None,
    starts: int,
    seed: int,
) -> SwitchingFit:
    """Fit the one equation of `regression`, in which the terms marked in `switches` switch.

    Regimes rise in the coefficient `order_by`, or with None in their standard deviation. The
    errors are autoregressive of the order `ar`, and the first `ar` dates get no probabilities.
    """
    dates, terms = regression.x.shape
    own = [*switches, switching_variance].count(True)
    count = terms + ar + 1 + (regimes - 1) * (own + regimes)
    regression.sample.require(2 * count + 2 + ar, f"a switching regression with {count} parameters")
    paths = regimes ** (max(ar, 1) + 1)
    fix = "use fewer --starts or a lower --ar" if ar else "use fewer --starts"
    refuse_long_job(starts * dates * paths * (count + 20) * 3e3, fix)
    regression.check_rank()
    # The search runs on what least squares leaves, in units that make every parameter near one.
    unit = fit_one_regime(regression).std
    to_terms = _whitening(regression.x, switches)
    y, x = regression.residuals[:, 0] / unit, regression.x @ to_terms
    independent = Likelihood(y, x, regimes, switches, switching_variance)
    likelihood = Likelihood(y, x, regimes, switches, switching_variance, ar)

    def in_data_units(vector: Array) -> Parameters:
        at = likelihood.unpack(vector)
        coefficients = regression.coefficients[:, 0] + unit * at.coefficients @ to_terms.T
        return replace(at, coefficients=coefficients, std=unit * at.std)

    def long_run(vector: Array) -> Array:
        coefficients = in_data_units(vector).coefficients
        inertia = coefficients[:, [feed.column for feed in regression.feedback]].sum(axis=1)
        return coefficients / np.where(inertia < 1, 1 - inertia, np.nan)[:, None]

    maxima = _maxima(likelihood, independent, own, starts, seed)
    found = in_data_units(maxima[0][1])
    order = np.argsort(found.std if order_by is None else found.coefficients[:, order_by])
    best = likelihood.pack(_reordered(likelihood.unpack(maxima[0][1]), order))
    errors_of = _delta_method(likelihood, best)
    estimates = in_data_units(best)
    transition_errors = errors_of(lambda vector: likelihood.unpack(vector).transition)
    at_edge = np.minimum(estimates.transition, 1 - estimates.transition) < math.exp(-_EDGE_LOG_ODDS)
    probabilities = likelihood.smooth(likelihood.unpack(best))
    heights = tuple(value - (dates - ar) * math.log(unit) for value, _ in maxima)
    return SwitchingFit(
        estimates=estimates,
        errors=Parameters(
            errors_of(lambda vector: in_data_units(vector).coefficients),
            errors_of(lambda vector: in_data_units(vector).std),
            np.where(at_edge, np.nan, transition_errors),
            errors_of(lambda vector: likelihood.unpack(vector).ar),
        ),
        long_run=long_run(best),
        long_run_errors=errors_of(long_run),
        log_likelihood=heights[0],
        parameter_count=likelihood.size,
        filtered=np.clip(probabilities.filtered.T, 0, 1),
        smoothed=np.clip(probabilities.smoothed.T, 0, 1),
        maxima=heights,
        one_regime=fit_one_regime(regression, ar),
    )


def beta_prior(mean: float, error: float) -> tuple[float, float] | None:
    """The Beta distribution with this mean and standard deviation, if there is one."""
    if not 0 < error**2 < mean * (1 - mean):
        return None
    size = mean * (1 - mean) / error**2 - 1
    return mean * size, (1 - mean) * size


def _whitening(x: Array, switches: Array) -> Array:
    """Recombine the terms that switch, and apart from them the others, into orthonormal ones."""
    matrix = np.zeros((len(switches), len(switches)))
    for block in (switches, ~switches):
        triangle = np.linalg.qr(x[:, block], mode="r")
        matrix[np.ix_(block, block)] = np.linalg.inv(triangle) * math.sqrt(len(x))
    return matrix


def _reordered(at: Parameters, order: Array) -> Parameters:
    transition = at.transition[np.ix_(order, order)]
    return Parameters(at.coefficients[order], at.std[order], transition, at.ar)


def _maxima(
    likelihood: Likelihood, independent: Likelihood, own: int, starts: int, seed: int
) -> list[tuple[float, Array]]:
    """The proper local maxima that the starts lead to, highest first."""
    generator = np.random.default_rng(seed)
    found = []
    for start in range(starts):
        with np.errstate(all="ignore"):  # a start that goes astray is dropped
            path = _first_regimes(likelihood, start, generator)
            top = _climb(likelihood, _first_guess(independent, path, likelihood.order), own)
        found += [top] if top else []
        report_progress("starts", start + 1, starts)
    if not found:
        raise NoSolutionError(
            f"none of the {starts} start(s) reached a proper maximum: a regime shrank to a few "
            "dates, or fitted its dates exactly (as at a constant interest rate); try fewer "
            "--regimes, --common-variance, another sample or more --starts"
        )
    return sorted(found, key=lambda top: -top[0])


def _first_regimes(likelihood: Likelihood, start: int, generator: np.random.Generator) -> Array:
    """A regime for each date: by era, by the size or sign of the residual, or in random spells."""
    dates, regimes = len(likelihood.y), likelihood.regimes
    score: Array
    if start < 3:
        score = (np.arange(dates), np.abs(likelihood.y), likelihood.y)[start]
    else:
        spells = int(np.exp(generator.uniform(math.log(regimes + 1), math.log(dates / 2))))
        score = generator.random(spells + 1)[np.sort(generator.integers(spells + 1, size=dates))]
        if start % 2:  # what sets a regime apart may be a slope
            score = score + likelihood.y * (
                likelihood.x @ generator.normal(size=likelihood.x.shape[1])
            )
    shares = np.full(regimes, 1 / regimes) if start < 3 else generator.dirichlet([4] * regimes)
    ranks = np.argsort(np.argsort(score, kind="stable"))
    return np.searchsorted(np.cumsum(shares)[:-1], (ranks + 0.5) / dates)


def _first_guess(independent: Likelihood, path: Array, order: int) -> Parameters:
    """A few EM steps from a guess of the regimes, and an autoregression of what they leave."""
    regimes = independent.regimes
    weights = 0.98 * np.eye(regimes)[:, path] + 0.02 / regimes
    at = independent.refit(weights, weights[:, :-1] @ weights[:, 1:].T, np.ones(regimes))
    for _ in range(_EM_STEPS):
        found = independent.smooth(at)
        weights = found.smoothed
        at = independent.refit(weights, found.moves, at.std)
        at = replace(at, std=np.maximum(at.std, _SMALLEST_STD))
    errors = independent.y - np.sum(weights * (at.coefficients @ independent.x.T), axis=0)
    return replace(at, ar=_autoregression(np.nan_to_num(errors), order))


def _climb(likelihood: Likelihood, at: Parameters, own: int) -> tuple[float, Array] | None:
    """A quasi-Newton search, which gives None unless it ends at a proper maximum."""
    dates = len(likelihood.y)
    bounds = np.tile([-np.inf, np.inf], (likelihood.size, 1))
    bounds[likelihood.std_slots] = math.log(_SMALLEST_STD), -math.log(_SMALLEST_STD)
    bounds[likelihood.odds_slots] = -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS

    def objective(vector: Array) -> tuple[float, Array]:
        value, gradient = likelihood.value_and_gradient(vector)
        return -value, -gradient

    options = {"ftol": 1e-14, "gtol": 1e-7, "maxiter": 500, "maxcor": 30}
    top = minimize(
        objective, likelihood.pack(at), jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    if not (np.isfinite(top.fun) and np.abs(top.jac).max() < _FLAT_GRADIENT * dates):
        return None
    at = likelihood.unpack(top.x)
    visits = likelihood.smooth(at).smoothed.sum(axis=1)
    proper = at.std.min() > 1.01 * _SMALLEST_STD and visits.min() > own + 1
    return (-float(top.fun), top.x) if proper else None


def _delta_method(likelihood: Likelihood, best: Array) -> Callable[[Callable[..., Array]], Array]:
    """Standard errors of functions of the vector, from the observed information.

    A probability that is estimated at zero is held there.
    """
    from statsmodels.tools.numdiff import approx_fprime

    free = np.ones(likelihood.size, dtype=bool)
    free[likelihood.odds_slots] = np.abs(best[likelihood.odds_slots]) < _EDGE_LOG_ODDS

    def slopes(function: Callable[[Array], Array]) -> Array:
        jacobian = approx_fprime(best, lambda v: function(v).ravel(), 2e-5, centered=True)
        return np.reshape(jacobian, (-1, likelihood.size))[:, free]

    curvature = -slopes(lambda vector: likelihood.value_and_gradient(vector)[1])[free]
    information = (curvature + curvature.T) / 2
    identified = np.linalg.eigvalsh(information)[0] > 1e-6
    covariance = np.linalg.inv(information) if identified else information * np.nan

    def errors_of(function: Callable[[Array], Array]) -> Array:
        if not function(best).size:
            return function(best)
        jacobian = slopes(function)
        variances = np.einsum("ij,jk,ik->i", jacobian, covariance, jacobian)
        return np.reshape(np.sqrt(np.maximum(variances, 0)), function(best).shape)

    return errors_of
