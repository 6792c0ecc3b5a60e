"""`simulate`: statistics over many seeded paths."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np

from msopt import limits
from msopt.analysis.draws import quantiles
from msopt.analysis.simulation import CHUNK_PATHS, ObservedEconomy, Simulation
from msopt.arrays import Array
from msopt.errors import InputError, one_of, within
from msopt.execution.checkpoints import Chunk
from msopt.execution.workers import Execution, run_chunks
from msopt.model.space import Layout
from msopt.policies.demands import require_drawable
from msopt.records import Provenance, named
from msopt.results import Cell, Columns, Result, Table
from msopt.settings import Settings
from msopt.studies.loader import Source, prepare
from msopt.verbs import scenario
from msopt.verbs.idle import warns_of_idle_options
from msopt.verbs.irf import QUANTILE_NAMES
from msopt.verbs.remarks import policy_words, solution_warnings

_STATISTICS = ("mean", "std", "period_loss", "discounted_loss")


@dataclass(frozen=True, kw_only=True)
class SimulateResult(Result):
    """Each statistic is computed along every path and then averaged over the paths.

    `standard_errors` and `distribution` (quantiles over paths) have the same keys. `fan[series]`
    is (periods, quantiles), and `sample[series]` is the first path, in regimes `sample_regimes`.
    """

    command = "simulate"
    chart = "simulate"

    mean: Mapping[str, float]
    std: Mapping[str, float]
    period_loss: float
    discounted_loss: float
    standard_errors: Mapping[str, Any]
    distribution: Mapping[str, Any]
    regime_shares: Mapping[str, float]
    fan: Mapping[str, Array] = field(repr=False)
    sample: Mapping[str, Array] = field(repr=False)
    sample_regimes: Array = field(repr=False)
    approximation_error: Mapping[str, float] | None = None
    _chunks: Sequence[Chunk] = field(repr=False, compare=False)

    def paths(self) -> dict[str, Array]:
        """With `save_paths`, each series and the `regime[t]` numbers, as (paths, periods)."""
        if not self.provenance.options["save_paths"]:
            raise InputError("the paths were not kept; simulate with save_paths=True")
        values = np.concatenate([chunk["paths"].T for chunk in self._chunks])
        regimes = np.concatenate([chunk["regimes"].T for chunk in self._chunks])
        return named(values.swapaxes(0, 1), list(self.mean)) | {"regime[t]": regimes}

    def payload(self) -> dict[str, Any]:
        keys = (*_STATISTICS, "standard_errors", "distribution", "regime_shares")
        extra = ("approximation_error",) * (self.approximation_error is not None)
        return {key: getattr(self, key) for key in keys + extra}

    def csv(self) -> Table:
        errors, spread = self.standard_errors, self.distribution
        rows: list[list[Cell]] = [
            [key, name, value, errors[key][name], *spread[key][name].values()]
            for key in _STATISTICS[:2]
            for name, value in getattr(self, key).items()
        ]
        rows += [
            [k, None, getattr(self, k), errors[k], *spread[k].values()] for k in _STATISTICS[2:]
        ]
        for name, error in (self.approximation_error or {}).items():
            rows.append(["approximation_error", name, error, None, *[None] * len(QUANTILE_NAMES)])
        return Table(
            "", ("statistic", "variable", "value", "standard_error", *QUANTILE_NAMES), rows
        )

    def attachments(self) -> Mapping[str, Columns]:
        if not self.provenance.options["save_paths"]:
            return {}
        own = [
            name if name not in self.mean else f"{name}[t]" for name in ("path", "period", "regime")
        ]
        return {"simulate_paths.csv": Columns([*own, *self.mean], self._path_blocks(own))}

    def _path_blocks(self, own: list[str]) -> Iterator[dict[str, Array]]:
        regimes, number = np.array(list(self.regime_shares)), 0
        for chunk in self._chunks:
            periods, _, count = chunk["paths"].shape
            for path in range(count):
                number += 1
                keys = (
                    np.full(periods, number),
                    np.arange(periods),
                    regimes[chunk["regimes"][:, path]],
                )
                values = named(chunk["paths"][..., path].T, list(self.mean))
                yield dict(zip(own, keys, strict=True)) | values

    def tables(self) -> list[Table]:
        errors, options = self.standard_errors, self.provenance.options
        rows: list[list[Cell]] = [
            [name, mean, errors["mean"][name], self.std[name], errors["std"][name]]
            for name, mean in self.mean.items()
        ]
        paths, periods = options["paths"], options["periods"]
        title = f"Averages over {paths:,} path{'s' * (paths > 1)}"
        title += f" of {periods:,} period{'s' * (periods > 1)}"
        tables = [
            Table(
                title, ["", "mean", "s.e.", "std", "s.e."], rows, f"Simulated {self.notes['mean']}."
            )
        ]
        if "period_loss" not in self.notes:
            losses = [
                [key.replace("_", " "), getattr(self, key), errors[key]] for key in _STATISTICS[2:]
            ]
            note = "The period loss is a path's mean, and the discounted loss its discounted sum."
            tables.append(Table("Loss", ["", "average", "s.e."], losses, note))
        if self.approximation_error is not None:
            from msopt.verbs.linearised import approximation_tables

            note = self.notes["approximation_error"]
            tables += approximation_tables(self.approximation_error, note)
        return tables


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
    """Simulate `paths` paths from the states in `initial`, with the others at zero.

    Regimes are drawn unless `hold` keeps the first or `path` forces them. Only statistics are
    kept, unless `save_paths` asks for the paths too.
    """
    problem = prepare(model, settings)
    layout = problem.layout
    within(paths, 1, limits.PATHS, "--paths")
    within(periods, 1, limits.PERIODS, "--periods")
    within(burn_in, 0, limits.PERIODS, "--burn-in")
    within(seed, 0, limits.SEED, "--seed")
    forced = scenario.forced_regimes(path, hold, layout, settings.get("start"))
    scenario.require_room(save_paths * paths * periods * len(layout.variables), "the paths")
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
    if problem.learning is not None:
        from msopt.verbs.hidden.simulate import simulate_hidden

        return simulate_hidden(problem, provenance, forced, execution)

    solved = problem.solve_one()
    solution, space = solved.solution, solved.solution.space
    plan, surprises = scenario.checked_plan(solution, hold, forced)
    economy = ObservedEconomy(solution, initial_state(space.layout, initial or {}))
    discount = float(space.discount[0])
    job = Simulation(
        economy, plan, len(layout.shocks), discount, paths, periods, burn_in, seed, save_paths
    )
    result = run_simulation(
        job,
        layout.regimes,
        provenance,
        execution,
        has_loss=space.W is not None,
        memory=problem.memory,
    )
    if problem.linearised:
        from msopt.verbs.linearised import with_approximation_error

        result = with_approximation_error(result, problem, solved, job)
    origin = "the given state" if initial else "the zero state"
    words = (
        f"under {policy_words(problem)}, from {origin}, {scenario.plan_words(space, hold, forced)}"
    )
    return replace(
        result,
        warnings=solution_warnings(problem, solved) + surprises + result.warnings,
        notes={"mean": words, **result.notes},
    )


def initial_state(layout: Layout, values: Mapping[str, float]) -> Array:
    x: Array = np.eye(len(layout.states))[-1]
    known = [layout.states[k] for k in layout.seen[:-1]]
    for name, value in values.items():
        x[layout.states.index(one_of(name, known, "state"))] = value
    if not np.isfinite(x).all():
        raise InputError("the initial state must be finite")
    return x


def run_simulation(
    job: Simulation,
    regimes: Sequence[str],
    provenance: Provenance,
    execution: Execution | None,
    *,
    has_loss: bool = True,
    memory: int = 0,
) -> SimulateResult:
    chunks = run_chunks(job, job.chunks, execution, provenance, "Simulating", memory)
    first, series = chunks[0], job.economy.series
    averages: dict[str, Any] = {}
    errors: dict[str, Any] = {}
    spread: dict[str, Any] = {}
    with np.errstate(all="ignore"):
        for key in _STATISTICS:
            blank = 1.0 if has_loss or key in _STATISTICS[:2] else np.nan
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
    if not has_loss:
        notes["period_loss"] = "null, as the model has no loss"
    if job.paths == 1:
        notes["standard_errors"] = "null, as there is only one path"
    shares = np.sum([chunk["regime_shares"] for chunk in chunks], axis=0) / job.paths
    return SimulateResult(
        provenance=provenance,
        warnings=scenario.overflow_warning(np.array(list(averages["std"].values()))),
        notes=notes,
        **averages,
        standard_errors=errors,
        distribution=spread,
        regime_shares=named(shares, regimes),
        fan=named(first["fan"].swapaxes(0, 1), series),
        sample=named(first["sample"].T, series),
        sample_regimes=first["sample_regimes"],
        _chunks=chunks,
    )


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
