"""`sweep`: solve over a grid of parameter values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from msopt.arrays import Array
from msopt.errors import InputError, listed, one_of
from msopt.execution.checkpoints import Chunk
from msopt.execution.workers import Execution, run_chunks
from msopt.policies.problem import Problem
from msopt.results import Cell, Columns, Result, Table
from msopt.settings import Settings
from msopt.solvers.solution import FOUND_BY_LABELS, Status
from msopt.studies.grid import Axis, Grid
from msopt.studies.loader import Source, prepare
from msopt.studies.sweep import SweepJob, chunk_size, status_counts
from msopt.verbs.idle import warns_of_idle_options
from msopt.verbs.remarks import grid_warnings, policy_words

_SHOWN_ROWS = 25


@dataclass(frozen=True, kw_only=True)
class SweepResult(Result):
    """One row for each point of `axes`, the last varying fastest. `statuses` counts them."""

    command = "sweep"
    chart = "sweep"

    axes: Mapping[str, Array]
    columns: tuple[str, ...]
    statuses: Mapping[str, int]
    _chunks: Sequence[Chunk] = field(repr=False, compare=False)

    def column(self, name: str) -> Array:
        """One column, shaped like the grid."""
        one_of(name, self.columns, "column")
        values = np.concatenate([np.array(chunk[name]) for chunk in self._chunks])
        return values.reshape(Grid(self.axes).shape)

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The rows as the JSON has them."""
        rows: list[dict[str, Any]] = self.to_dict()["rows"]
        return rows

    def payload(self) -> dict[str, Any]:
        return {"statuses": self.statuses}

    def csv(self) -> Columns:
        return Columns(self.columns, self._chunks)

    def json_rows(self) -> Columns:
        return self.csv()

    def tables(self) -> list[Table]:
        total, size = len(Grid(self.axes)), len(self._chunks[0]["status"])
        losses = [name for name in self.columns if name.startswith("loss.")]
        coefficients = [name for name in self.columns if name.startswith("coefficients.")]
        stability = ["stability.radius", "stability.forward_radius", "stability.determinacy"]
        wanted = ["status", *(losses if len(losses) <= 3 else ["mean_loss"]), *coefficients[:3]]
        names = [*self.axes, *(n for n in wanted + stability if n in self.columns)]
        count = total if total <= _SHOWN_ROWS else 11
        rows: list[list[Cell]] = []
        for point in np.linspace(0, total - 1, count).round().astype(int).tolist():
            chunk = self._chunks[point // size]
            rows.append([chunk[name][point % size].item() for name in names])
        tally = ", ".join(f"{count:,} {status}" for status, count in self.statuses.items())
        some = "" if count == total else f"{count} of the points are shown. "
        note = f"{some}In all: {tally}. The files have all {len(self.columns)} columns."
        headings = [name.removeprefix("stability.").removeprefix("coefficients.") for name in names]
        return [Table(f"Sweep under {self.notes['policy']}", headings, rows, note)]


@warns_of_idle_options
def sweep(
    model: Source,
    grid: Mapping[str, Axis],
    *,
    execution: Execution | None = None,
    **settings: Unpack[Settings],
) -> SweepResult:
    """Solve at every point of `grid`, as in {"p": "0:1:0.05", "q": [0.1, 0.5]}.

    A point that fails is a row with its `status`.
    """
    if not grid:
        raise InputError("name at least one parameter to sweep, as in --p 0:1:0.05")
    points = Grid.of(grid)
    problem = prepare(model, settings, points.sample())
    if problem.learning is not None:
        from msopt.verbs.hidden.sweep import sweep_hidden

        return sweep_hidden(problem, points, grid, execution)
    size = 64 if problem.optimises_rule else chunk_size(problem.layout)
    return run_sweep(SweepJob(problem, points, size), grid, execution, policy_words(problem))


def run_sweep(
    job: SweepJob, asked: Mapping[str, Axis], execution: Execution | None, policy: str
) -> SweepResult:
    problem, grid = job.problem, job.grid
    typed = {k: axis if isinstance(axis, str) else grid.axes[k] for k, axis in asked.items()}
    provenance = problem.with_options(grid=typed)
    chunks = run_chunks(job, job.chunks, execution, provenance, "Sweeping", problem.memory)
    statuses = status_counts(chunks)
    if set(statuses) == {Status.INVALID_PARAMETERS.label}:
        _explain_invalid(problem, grid)
    warnings = [*problem.warnings, *grid_warnings(problem, grid)]
    if failed := [f"{count:,} {status}" for status, count in statuses.items() if status != "ok"]:
        warnings.append(f"some of the {len(grid):,} points failed: {listed(failed)}")
    columns = tuple(chunks[0])
    if "stability.determinacy" in columns:
        count = status_counts(chunks, "stability.determinacy").get("indeterminate")
        warnings += [f"{count:,} of the {len(grid):,} points are indeterminate"] if count else []
    ways = status_counts(chunks, "found_by") if "found_by" in columns else {}
    if other := sum(ways.get(way, 0) for way in FOUND_BY_LABELS[1:]):
        warnings.append(
            f"at {other:,} of the {len(grid):,} points the solution is not the limit of finite "
            "horizons; see the column `found_by`"
        )
    if "remark" in columns and (noted := sum(np.count_nonzero(c["remark"]) for c in chunks)):
        first = next(str(remark) for chunk in chunks for remark in chunk["remark"] if remark)
        warnings.append(f"{noted:,} of the {len(grid):,} points have a `remark`, such as: {first}")
    return SweepResult(
        provenance=provenance,
        warnings=tuple(warnings),
        notes={
            "policy": policy,
            "rows": "each row is what `solve` gives at that point. A null has its reason in "
            "`status`, or is infinite because discount * radius is not below 1 from that regime. "
            "`mean_loss` starts from `start`, else the stationary distribution, else equal weights",
        },
        axes=grid.axes,
        columns=columns,
        statuses=statuses,
        _chunks=chunks,
    )


def _explain_invalid(problem: Problem, grid: Grid) -> None:
    """No point defines a model, so the input is wrong: raise the first point's error."""
    first = grid.points(np.zeros(1, int))
    problem.space({key: value for key, value in first.items() if key in problem.fixed})
