"""A solved model and some of its variables, as a system that Kim's filter can run on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from msopt.analysis.closed_loop import ClosedLoop
from msopt.analysis.moments import state_distribution
from msopt.arrays import Array
from msopt.empirical.filtering.kim import (
    Filtered,
    Gaussians,
    SingularForecast,
    SwitchingSystem,
    kim_filter,
)
from msopt.empirical.regression import refuse_long_job
from msopt.errors import InputError, listed
from msopt.numerics.markov import long_run
from msopt.solvers.solution import Solution


def filter_solution(
    solution: Solution, variables: Sequence[str], values: Array, error_std: Array
) -> Filtered:
    """Filter `values` (dates, variables), measured with errors of these standard deviations."""
    layout = solution.layout
    pairs, states = len(layout.regimes) ** 2, len(layout.states)
    work = len(values) * pairs * (states + 10) ** 2 * (states + 40 * len(variables))
    refuse_long_job(work, "use a shorter sample or a smaller model")
    system = observed_system(solution, variables, error_std)
    try:
        _check_each_regime(system, solution.space.counted()[0], ~np.isnan(values))
        return kim_filter(system, values)
    except SingularForecast as error:
        name = variables[error.series]
        where = f" in regime '{layout.regimes[error.regime]}'" if len(layout.regimes) > 1 else ""
        others = listed([*variables[: error.series], "earlier dates"])
        raise InputError(
            f"the model is stochastically singular{where}: no shock is left to move '{name}', "
            f"given {others}, so the data have no likelihood; observe fewer series, add a shock, "
            f"or allow for an error with --measurement-error {name}=STD"
        ) from None


def observed_system(
    solution: Solution, variables: Sequence[str], error_std: Array
) -> SwitchingSystem:
    """The closed loop without `const`, whose columns become the drift and the intercept.

    The states are in balanced units, so that the filter's thresholds mean the same for all.
    """
    space, loop = solution.space, ClosedLoop.of(solution, solution.M)
    G = loop.G[0][:, [space.layout.names.index(name) for name in variables]]
    moves, C = loop.M[0], loop.C[0]
    return SwitchingSystem(
        P=space.P[0],
        drift=moves[..., -1],
        M=moves[..., :-1],
        Q=C @ C.mT,
        intercept=G[..., -1],
        Z=G[..., :-1],
        noise=error_std**2,
        first_weights=space.start_weights()[0],
        first=_first_state(solution),
    )


def _first_state(solution: Solution) -> Gaussians:
    """The long-run distribution given each regime, diffuse along roots of one or more.

    A regime that the chain leaves for good has none, and is taken to have always held.
    """
    space = solution.space
    regimes, states = len(space.layout.regimes), len(space.layout.states) - 1
    shares = (space.start_weights()[:, None] @ long_run(space.P))[0, 0]
    passing = space.counted()[0] & (shares == 0)
    held = replace(
        solution,
        space=replace(space, P=np.eye(regimes)[None]),
        radius=np.full_like(solution.radius, np.inf),  # not known, so unit roots are looked for
    )
    mean = np.zeros((regimes, states))
    covariance, diffuse = np.zeros((2, regimes, states, states))
    for source, weights in ((solution, shares), (held, passing / regimes)):
        if states and (kept := weights > 0).any():
            mean[kept], covariance[kept], stationary = state_distribution(source, weights)
            diffuse[kept] = np.eye(states) - stationary
    return Gaussians(mean, covariance, diffuse if diffuse.any() else None)


def _check_each_regime(system: SwitchingSystem, counted: Array, known: Array) -> None:
    """Look for a singularity along paths that stay in one regime.

    The filter itself would miss it: merging paths adds a variance that no path has.
    """
    fullest = np.sort(np.argsort(-known.sum(axis=1), kind="stable")[: system.M.shape[-1] + 2])
    zeros = np.where(known[fullest], 0.0, np.nan)
    for regime in np.flatnonzero(counted & (np.diag(system.P) > 0)).tolist():
        try:
            kim_filter(system.held_in(regime), zeros)
        except SingularForecast as error:
            raise SingularForecast(error.series, regime) from None
