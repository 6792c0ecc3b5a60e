"""`simulate`: statistics over many seeded paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from msopt import limits
from msopt.analysis.caveats import overflow_warnings
from msopt.analysis.draws import QUANTILE_NAMES, quantiles
from msopt.analysis.outcome import Answer
from msopt.analysis.scenario import Scenario, forced_regimes, require_room
from msopt.analysis.simulation import CHUNK_PATHS, Simulation, SomeSeries
from msopt.arrays import Array
from msopt.errors import InputError, within
from msopt.execution.checkpoints import Chunk
from msopt.execution.workers import Execution, run_chunks
from msopt.model.space import Layout
from msopt.policies.demands import require_drawable
from msopt.policies.problem import Problem
from msopt.records import named
from msopt.results.simulate import BY_SERIES, LOSSES, SimulateResult
from msopt.settings import Settings
from msopt.studies.loader import Source, prepare
from msopt.verbs.choices import Names, chosen_variables
from msopt.verbs.idle import warns_of_idle_options

if TYPE_CHECKING:
    from msopt.empirical.reading.shock_paths import GivenShocks

_PATHS, _PERIODS = 1000, 200
_AFTERMATH = 20  # periods that follow the last given shock, by default


@warns_of_idle_options
def simulate(
    model: Source,
    *,
    paths: int | None = None,
    periods: int | None = None,
    seed: int = 0,
    burn_in: int = 0,
    initial: Mapping[str, float] | None = None,
    hold: bool = False,
    path: str | Sequence[str] | None = None,
    save_paths: bool = False,
    variables: Names = None,
    shocks: GivenShocks | None = None,
    announced: bool = False,
    execution: Execution | None = None,
    **settings: Unpack[Settings],
) -> SimulateResult:
    """Simulate many seeded paths, and average their statistics.

    Parameters
    ----------
    model : path, Spec or StateSpace
        A YAML or Dynare file, a loaded spec, or a model from `from_matrices`.
    paths, periods, seed, burn_in : int
        The number of paths, their length, their seed, and the periods to discard first. By
        default there are 1,000 paths of 200 periods. With `shocks` the paths run for 20 periods
        after the last one given, and there is one path if the regimes leave nothing to draw.
    initial : dict, optional
        Some states at date 0, by name. The others are zero. With `shocks`, a nonlinear model
        starts by default from the steady state of the regime of date 0.
    hold : bool
        Keep the regime of date 0, while agents still expect switches.
    path : str or sequence of str, optional
        Force the regimes from date 0, as in "calm*4,crisis". The last one is held.
    save_paths : bool
        Keep every path, and not only the statistics.
    variables : str or sequence of str, optional
        Keep only these variables, in this order.
    shocks : path or dict, optional
        Shocks that replace the random ones, in standard deviations: a table with a column `period`
        and one for each shock, or lists from period 0, as in {"e": [0, 0, 1]}. The rest are zero.
        Each is a surprise, after which agents expect no more.
    announced : bool
        Everyone learns all of `shocks` at date 0, and believes them. Future regimes stay unknown.
    execution : Execution, optional
        Where the work runs. By default it stays in this process.
    **settings
        The keywords of `msopt.settings.Settings`, which override the spec.

    Returns
    -------
    SimulateResult
    """
    problem = prepare(model, settings)
    layout = problem.layout
    chosen = chosen_variables(layout, variables)
    forced = forced_regimes(path, hold, layout, settings.get("start"))
    given, about = None, Answer()
    if shocks is not None:
        if burn_in:
            raise InputError(
                "given shocks start at date 0, so --burn-in has no place; use --initial"
            )
        given, about = _given_shocks(problem, shocks, announced)
    elif announced:
        raise InputError("--announced needs the shocks to announce; give them with --shocks FILE")
    if paths is None:
        certain = len(layout.regimes) == 1 or forced or (hold and layout.start is not None)
        paths = 1 if given is not None and certain else _PATHS
    if periods is None:
        periods = _PERIODS if given is None else min(len(given) + _AFTERMATH, limits.PERIODS)
    within(paths, 1, limits.PATHS, "--paths")
    within(periods, 1, limits.PERIODS, "--periods")
    within(burn_in, 0, limits.PERIODS, "--burn-in")
    within(seed, 0, limits.SEED, "--seed")
    series = len(chosen or layout.variables)
    if save_paths:
        require_room(paths * periods * series, "the paths")
    if given is not None:
        require_room(2 * (1 + paths // CHUNK_PATHS) * periods * series, "the mean path")
        if not announced and given[periods:].any():
            about |= Answer(warnings=[f"the shocks after period {periods - 1} are never reached"])
    require_drawable(layout, paths, burn_in + periods, "the simulation")
    provenance = problem.with_options(
        paths=paths,
        periods=periods,
        seed=seed,
        burn_in=burn_in,
        initial=dict(initial or {}),
        hold=hold,
        path=[layout.regimes[k] for k in forced] or None,
        save_paths=save_paths,
        **({"variables": list(chosen)} if chosen else {}),
        **about.options,
    )

    def run(job: Simulation) -> Answer:
        if chosen:
            job = replace(job, economy=SomeSeries(job.economy, chosen))
        chunks = run_chunks(job, job.chunks, execution, provenance, "Simulating", problem.memory)
        return _statistics(job, chunks, layout, chosen or layout.variables)

    scenario = Scenario(periods, paths, seed, hold, forced, burn_in, initial or {}, save_paths)
    scenario = replace(scenario, shocks=given, announced=announced)
    result = (problem.outcome().paths(scenario, run) | about).as_result(SimulateResult, provenance)
    if chosen and (gaps := result.approximation_error):
        return replace(result, approximation_error={name: gaps[name] for name in chosen})
    return result


def _given_shocks(problem: Problem, shocks: GivenShocks, announced: bool) -> tuple[Array, Answer]:
    """The shocks (dates, shocks), and what a result says about them."""
    from msopt.empirical.reading.shock_paths import shock_paths

    if announced:
        problem.require("simulate --announced")
    names = problem.layout.shocks
    given, warnings = shock_paths(shocks, names)
    used = {name: column for name, column in zip(names, given.T, strict=True) if column.any()}
    if not used:
        warnings += ("every given shock is zero",)
    impact = problem.space(strict=False).C
    warnings += tuple(
        f"the shock '{name}' moves nothing; if its standard deviation is zero, give it one, as in "
        f"--set {name}=1"
        for name in used
        if not impact[..., names.index(name)].any()
    )
    known = "all announced at date 0" if announced else "each of them a surprise"
    return given, Answer(
        notes={"shocks": f"the given shocks, in standard deviations and {known}"},
        warnings=warnings,
        options={"shocks": {name: v.tolist() for name, v in used.items()}, "announced": announced},
    )


def _statistics(
    job: Simulation, chunks: Sequence[Chunk], layout: Layout, variables: Sequence[str]
) -> Answer:
    first, series = chunks[0], job.economy.series
    averages: dict[str, Any] = {}
    errors: dict[str, Any] = {}
    spread: dict[str, Any] = {}
    with np.errstate(all="ignore"):
        for key in BY_SERIES + LOSSES:
            blank = 1.0 if job.has_loss or key in BY_SERIES else np.nan
            mean, error = (blank * figure for figure in _pooled(chunks, key, job.paths))
            axes = [series] * mean.ndim
            averages[key], errors[key] = (
                named(a, *axes) if axes else float(a) for a in (mean, error)
            )
            spread[key] = named(blank * quantiles(first[key]), *axes, QUANTILE_NAMES)
    notes = {
        "discounted_loss": "over the simulated periods only",
        "distribution": f"quantiles over the first {min(job.paths, CHUNK_PATHS):,} paths",
    }
    if not job.has_loss:
        notes["period_loss"] = "null, as the model has no loss"
    if job.paths == 1:
        notes["standard_errors"] = "null, as there is only one path"
    if job.given is not None:
        averages["mean_path"], errors["mean_path"] = (named(a.T, series) for a in _by_date(chunks))
        notes["mean_path"] = "each period's mean over the paths, which differ only in their regimes"
    shares = np.sum([chunk["regime_shares"] for chunk in chunks], axis=0) / job.paths
    found = averages | {
        "standard_errors": errors,
        "distribution": spread,
        "regime_shares": named(shares, layout.regimes),
        "fan": named(first["fan"].swapaxes(0, 1), series),
        "sample": named(first["sample"].T, series),
        "sample_regimes": first["sample_regimes"],
        "variables": list(variables),
        "has_loss": job.has_loss,
        "_chunks": chunks,
    }
    return Answer(found, notes, overflow_warnings(np.array(list(averages["std"].values()))))


def _by_date(chunks: Sequence[Chunk]) -> tuple[Array, Array]:
    """Each date's mean over all paths and its standard error, (periods, series)."""
    counts = [len(chunk["period_loss"]) for chunk in chunks]
    means, variances = np.stack([chunk["by_date"] for chunk in chunks], axis=1)
    with np.errstate(all="ignore"):
        mean = np.average(means, 0, counts)
        variance = np.average(variances + (means - mean) ** 2, 0, counts)
        return mean, np.sqrt(variance / (sum(counts) - 1) if sum(counts) > 1 else np.nan * mean)


def _pooled(chunks: Sequence[Chunk], key: str, paths: int) -> tuple[Array, Array]:
    """A statistic's mean over all paths and its standard error, one chunk at a time."""
    origin = chunks[0][key].mean(axis=-1, keepdims=True)
    total, squares = np.zeros((2, *origin.shape[:-1], 1))
    for chunk in chunks:
        gaps = chunk[key] - origin
        total += gaps.sum(axis=-1, keepdims=True)
        squares += (gaps**2).sum(axis=-1, keepdims=True)
    variance = np.maximum(squares - total**2 / paths, 0.0) / (paths - 1)
    return (origin + total / paths)[..., 0], np.sqrt(variance / paths)[..., 0]
