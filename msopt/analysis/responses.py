"""Responses of one solution to a shock of `size` standard deviations at date 0."""

from typing import Any

import numpy as np

from msopt.analysis.draws import QUANTILES, RegimePlan, by_pair, by_regime, quantiles, regime_plan
from msopt.analysis.scenario import Scenario
from msopt.arrays import Array
from msopt.numerics.coupled import sandwich
from msopt.progress import report_progress
from msopt.records import named
from msopt.solvers.solution import Solution


def mean_responses(
    solution: Solution, plan: RegimePlan, shocks: list[int], periods: int, size: float
) -> Array:
    """The exact mean over regime paths, (shocks, variables, periods)."""
    G = solution.G[0][:, solution.layout.reported]
    forward, same = solution.M.swapaxes(1, 2), np.eye(len(shocks))[None, None, None]
    # The mean of the state times the indicator of each regime.
    x = size * (plan.first[..., None, None] * solution.space.C[0][..., shocks]).sum(axis=0)[None]
    responses = np.empty((len(shocks), G.shape[1], periods))
    with np.errstate(all="ignore"):
        for period in range(periods):
            responses[..., period] = (G @ x[0]).sum(axis=0).T
            x = sandwich(plan.transition(period + 1).T[None], forward, x, same)
    return responses


def response_quantiles(
    solution: Solution, plan: RegimePlan, shocks: list[int], scenario: Scenario
) -> Array:
    """QUANTILES over seeded regime paths, (shocks, variables, quantiles, periods)."""
    G, M, C = solution.G[0][:, solution.layout.reported], solution.M[0], solution.space.C[0]
    periods, paths = scenario.periods, scenario.paths
    bands = np.empty((len(shocks), G.shape[1], len(QUANTILES), periods))
    for row, shock in enumerate(shocks):
        report_progress("Bands", row, len(shocks))
        x = np.full((1, paths), scenario.size)
        regimes = plan.paths(paths, periods, np.random.default_rng(scenario.seed))
        with np.errstate(all="ignore"):
            for period, (before, now) in enumerate(regimes):
                x = by_pair(M if period else C[..., shock, None], before, now, x)
                bands[row, ..., period] = quantiles(by_regime(G, now, x))
    return bands


def responses_alone(
    solution: Solution, shocks: list[int], scenario: Scenario
) -> dict[str, Any] | None:
    """[shock][variable] in a model of one regime, or None if it has no solution."""
    if not solution.ok[0]:
        return None
    means = mean_responses(
        solution, regime_plan(solution.space), shocks, scenario.periods, scenario.size
    )
    return named(means, [solution.layout.shocks[k] for k in shocks], solution.layout.variables)
