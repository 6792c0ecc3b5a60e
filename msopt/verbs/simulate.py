"""`simulate`: statistics over many seeded paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from msopt import limits
from msopt.analysis.caveats import overflow_warnings
from msopt.analysis.draws import QUANTILE_NAMES, quantiles
from msopt.analysis.outcome import Answer
from msopt.analysis.scenario import Scenario, forced_regimes, require_room
from msopt.analysis.simulation import CHUNK_PATHS, Simulation
from msopt.arrays import Array
from msopt.errors import within
from msopt.execution.checkpoints import Chunk
from msopt.execution.workers import Execution, run_chunks
from msopt.model.space import Layout
from msopt.policies.demands import require_drawable
from msopt.records import named
from msopt.results.simulate import BY_SERIES, LOSSES, SimulateResult
from msopt.settings import Settings
from msopt.studies.loader import Source, prepare
from msopt.verbs.idle import warns_of_idle_options


@warns_of_idle_options
def simulate(
    model: Source,
    *,
    paths: int = 1000,
    periods: int = 200,
    seed: int = 0,
    burn_in: int = 0,
    initial: Mapping[str, float] | None = None,
    hold: bool = False,
    path: str | Sequence[str] | None = None,
    save_paths: bool = False,
    execution: Execution | None = None,
    **settings: Unpack[Settings],
) -> SimulateResult:
    """Simulate many seeded paths, and average their statistics.

    Parameters
    ----------
    model : path, Spec or StateSpace
        A YAML or Dynare file, a loaded spec, or a model from `from_matrices`.
    paths, periods, seed, burn_in : int
        The number of paths, their length, their seed, and the periods to discard first.
    initial : dict, optional
        Some states at date 0, by name. The others are zero.
    hold : bool
        Keep the regime of date 0, while agents still expect switches.
    path : str or sequence of str, optional
        Force the regimes from date 0, as in "calm*4,crisis". The last one is held.
    save_paths : bool
        Keep every path, and not only the statistics.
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
    within(paths, 1, limits.PATHS, "--paths")
    within(periods, 1, limits.PERIODS, "--periods")
    within(burn_in, 0, limits.PERIODS, "--burn-in")
    within(seed, 0, limits.SEED, "--seed")
    forced = forced_regimes(path, hold, layout, settings.get("start"))
    if save_paths:
        require_room(paths * periods * len(layout.variables), "the paths")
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
    )

    def run(job: Simulation) -> Answer:
        chunks = run_chunks(job, job.chunks, execution, provenance, "Simulating", problem.memory)
        return _statistics(job, chunks, layout)

    scenario = Scenario(periods, paths, seed, hold, forced, burn_in, initial or {}, save_paths)
    return problem.outcome().paths(scenario, run).as_result(SimulateResult, provenance)


def _statistics(job: Simulation, chunks: Sequence[Chunk], layout: Layout) -> Answer:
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
    shares = np.sum([chunk["regime_shares"] for chunk in chunks], axis=0) / job.paths
    found = averages | {
        "standard_errors": errors,
        "distribution": spread,
        "regime_shares": named(shares, layout.regimes),
        "fan": named(first["fan"].swapaxes(0, 1), series),
        "sample": named(first["sample"].T, series),
        "sample_regimes": first["sample_regimes"],
        "variables": list(layout.variables),
        "has_loss": job.has_loss,
        "_chunks": chunks,
    }
    return Answer(found, notes, overflow_warnings(np.array(list(averages["std"].values()))))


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
