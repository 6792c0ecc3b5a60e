"""How far a grid's values and the public's expectations are off, along the paths that occur."""

import math
from dataclasses import replace

import numpy as np

from msopt.analysis.hidden import HiddenEconomy, seeded_draws
from msopt.analysis.moments import state_distribution
from msopt.arrays import Array
from msopt.numerics.markov import long_run
from msopt.progress import report_progress
from msopt.solvers.learning.bellman import Bellman, Value
from msopt.solvers.learning.model import HiddenModel
from msopt.solvers.learning.no_learning import Rules, expectation_errors, mean_form, units_of
from msopt.solvers.learning.policies import RuleTable
from msopt.solvers.learning.rational import mean_leads

_DATES = 12  # sampled on each path
_LONGEST = 400
_GAP_PATHS = 800
_GAP_DRAWS = 8  # of next period's shocks, in each pair of regimes and each half of the sample


def _dates(discount: float, paths: int) -> Array:
    """Random dates (_DATES, paths) with their discount as weight, spread evenly on each path.

    The second half of the horizon stands in for all that is beyond it.
    """
    random = np.random.default_rng(0)
    shares = (np.arange(_DATES)[:, None] + random.random((_DATES, paths))) / _DATES
    rate = -math.log(discount)
    horizon = min(_LONGEST, 1 + 6 / rate) if rate else _LONGEST
    late = horizon * (1 + random.random(shares.shape)) / 2
    dates = -np.log1p(-shares) / rate if rate else late
    return np.where(dates < horizon, dates, late).astype(int)


def _visited(economy: HiddenEconomy, first: int, paths: int, task: str) -> tuple[Array, Array]:
    """v and beliefs at _DATES dates from `first` on, with the paths varying fastest."""
    model, discount = economy.model, float(economy.model.space.discount[0])
    if discount == 1:  # a slow chain may never get to the long run
        economy = replace(economy, beliefs=economy.beliefs @ long_run(model.space.P)[0])
    dates = first + _dates(discount, paths)
    periods = int(dates.max()) + 1
    found = np.empty((model.A.shape[-1] + model.regimes, *dates.shape))
    draws = seeded_draws(model, economy.beliefs, paths, periods)
    for date, (_, v, _, beliefs) in enumerate(economy.steps(draws)):
        report_progress(task, date + 1, periods)
        rows, due = np.nonzero(dates == date)
        found[:, rows, due] = np.concatenate([v[:, due], beliefs[:, due]])
    found = found.reshape(len(found), -1)
    return found[: -model.regimes], found[-model.regimes :]


@np.errstate(all="ignore")
def value_errors(
    economy: HiddenEconomy, bellman: Bellman, values: list[Value], paths: int
) -> Array:
    """On each path, an estimate of what the values miss after date 0, (values, paths).

    Whatever function stands in for a value, the true value exceeds it by the expected discounted
    sum of its residuals in the Bellman equation.
    """
    discount = bellman.discount
    weight = discount / (1 - discount) if discount < 1 else 1.0
    v, beliefs = _visited(economy, 1, paths, "Checking the grid")
    residuals = bellman.residuals(values, v, beliefs).reshape(len(values), _DATES, paths)
    errors: Array = weight * residuals.mean(axis=1)
    return errors


def gaps_without_learning(model: HiddenModel, beliefs: Array, rules: Rules) -> Array:
    """Each expectation's error as a share of it, on the long-run distribution of the state."""
    limit = rules.long_run
    mean, covariance, _ = state_distribution(limit.solution, limit.beliefs[0])
    units = limit.solution.balanced_units[0, : mean.shape[-1]]
    mean, covariance = mean * units, covariance * np.outer(units, units)
    mean = np.pad(mean, ((0, 0), (0, 1)), constant_values=1.0)
    moments = np.pad(covariance, ((0, 0), (0, 1), (0, 1))) + mean[:, None] * mean[..., None]
    square = np.tensordot(limit.beliefs[0][limit.beliefs[0] > 0], moments, 1)
    square = square[np.ix_(model.layout.seen, model.layout.seen)]
    z, error = (
        np.sqrt(np.abs((rows @ square * rows).sum(axis=1)))
        for rows in expectation_errors(model, beliefs, rules)
    )
    sizes = np.sqrt(np.abs(np.diagonal(square)))
    return _share(error, z, _rounding(model, mean_form(model, limit), sizes))


def gaps_under_learning(
    economy: HiddenEconomy, table: RuleTable, form: Array, bellman: Bellman | None
) -> tuple[Array, Array]:
    """The same under adaptive learning, with dates weighted as in the loss, and standard errors.

    Without a grid the mean of the leads is sampled twice at each point. The product of the two
    errors is then free of the samples' own noise.
    """
    model, random = economy.model, np.random.default_rng(0)
    v, beliefs = _visited(economy, 0, _GAP_PATHS, "Measuring the gap in expectations")
    z = v[len(model.states) :][model.expectations]
    if bellman is None:
        one, other = (z - _sampled_leads(economy, table, v, beliefs, random) for _ in range(2))
    else:
        nodes = bellman.grid.nodes
        at_nodes = np.concatenate([nodes[0], table.controls(0, *nodes)])
        one = other = z - mean_leads(bellman, bellman.grid.ahead(v, beliefs), at_nodes)
    squares, products = (each.reshape(len(z), _DATES, -1).mean(1) for each in (z**2, one * other))
    size, error = (np.sqrt(np.maximum(each.mean(axis=1), 0.0)) for each in (squares, products))
    floor = _rounding(model, form, np.sqrt((v[: len(model.states)] ** 2).mean(axis=1)))
    share = _share(error, size, floor)
    spread = (products - share[:, None] ** 2 * squares).std(axis=1) / np.sqrt(_GAP_PATHS)
    return share, _share(np.sqrt(error**2 + spread), size, floor) - share


def _sampled_leads(
    economy: HiddenEconomy, table: RuleTable, v: Array, beliefs: Array, random: np.random.Generator
) -> Array:
    """An estimate of the mean of each equation's leads, (promises, points).

    It is exact for the rule at beliefs that ignore the data. Only what the data add is sampled.
    """
    model, filter = economy.model, economy.filter
    assert filter is not None
    count, leads, unmoved = len(model.states), model.leads[0], filter.P.T @ beliefs
    # By next period's regime, the leads on next period's state at each point of the table.
    by_regime = [replace(table, F=each[:, :count] + each[:, count:] @ table.F) for each in leads]
    total = np.zeros((model.promises, v.shape[1]))
    pairs = filter.P.shape
    means, loadings = (
        np.broadcast_to(a, pairs + a.shape[2:]) for a in (filter.mean, filter.loading)
    )
    for i, j in np.argwhere(filter.P):
        outcome, centre = by_regime[j % len(leads)], means[i, j] @ v
        fixed = outcome.at(unmoved)
        found = np.einsum("pcs,sp->cp", fixed, centre[-count:])
        for _ in range(_GAP_DRAWS // 2):
            noise = loadings[i, j] @ random.standard_normal((loadings.shape[-1], v.shape[1]))
            for data in (centre + noise, centre - noise):
                later = filter.update(beliefs, filter.rows @ data, np.abs(data))
                added = np.einsum("pcs,sp->cp", outcome.at(later) - fixed, data[-count:])
                found += added / _GAP_DRAWS
        total += beliefs[i] * filter.P[i, j] * found
    return total


def _rounding(model: HiddenModel, form: Array, sizes: Array) -> Array:
    """The size below which each expectation is a rounding error, given the size of each state."""
    units, count = units_of(model, form), len(sizes)
    floor: Array = 1e-9 * (sizes / units[:count]).max() * units[count:][model.expectations]
    return floor + 1e-300


def _share(error: Array, size: Array, floor: Array) -> Array:
    return np.where(error > floor, error / np.maximum(size, floor), 0.0)
