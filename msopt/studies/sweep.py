"""Solve at every point of a grid, a chunk at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from msopt.analysis.loss import regime_loss, start_loss
from msopt.arrays import Array
from msopt.errors import InputError
from msopt.model.space import Layout
from msopt.policies.problem import ParameterBatch, Problem
from msopt.solvers.solution import FOUND_BY_LABELS, STATUS_LABELS, VERDICTS, Status
from msopt.studies.grid import Grid

Evaluate: TypeAlias = Callable[[Problem, ParameterBatch], dict[str, Array]]
_VERDICTS = np.array([verdict or "" for verdict in VERDICTS])


def chunk_size(layout: Layout) -> int:
    """Enough points to hide the cost of each NumPy call, and few enough to stay in the cache."""
    entries = len(layout.regimes) * max(len(layout.names), len(layout.shocks)) ** 2
    return int(np.clip(500_000 // entries, 1, 2560))


def solution_columns(problem: Problem, given: ParameterBatch) -> dict[str, Array]:
    """A sweep's columns at some points. A figure that does not exist is NaN."""
    solved = problem.solve(given, strict=False)
    solution, space = solved.solution, solved.solution.space
    layout, points = space.layout, len(solution)
    columns = {"status": STATUS_LABELS[solution.status]}

    def by_regime(name: str, values: Array) -> None:
        for regime, column in zip(layout.regimes, values.T, strict=True):
            columns[f"{name}.{regime}"] = column

    if space.W is not None:
        by_regime("loss", loss := regime_loss(solution))
        lost = np.any(np.isnan(loss) & solution.solved, axis=1)
        columns["status"][lost] = Status.INACCURATE.label
        columns["mean_loss"] = start_loss(solution, loss)
    for name, W in space.scores.items():
        by_regime(f"scores.{name}", regime_loss(solution, W))
    columns["stability.radius"] = solution.overall_radius
    columns["stability.mean_square_stable"] = solution.mean_square_stable
    if layout.closed:
        columns["stability.determinacy"] = _VERDICTS[solution.verdict]
        columns["stability.forward_radius"] = solution.forward_radius
    for name, values in solved.coefficients.items():
        values = np.where(solution.ok[:, None], values, np.nan)
        if values.shape[1] > 1:
            by_regime(f"coefficients.{name}", values)
        else:
            columns[f"coefficients.{name}"] = values[:, 0]
    if len(solved.remarks):
        columns["remark"] = np.array(solved.remarks, str)

    kind = "rule" if layout.instruments else "solution"
    G = np.where(solution.solved[..., None, None], solution.G, np.nan)
    for i, regime in enumerate(layout.regimes):
        for name in layout.instruments or [v for v in layout.variables if v in layout.forward]:
            row = G[:, i, layout.names.index(name)]
            columns |= {
                f"{kind}.{regime}.{name}.{layout.states[k]}": row[:, k] for k in layout.seen
            }
    if problem.policy == "discretion":
        columns["found_by"] = np.where(solution.ok, FOUND_BY_LABELS[solution.found_by], "")
    return {name: np.broadcast_to(column, points) for name, column in columns.items()}


@dataclass(frozen=True)
class SweepJob:
    problem: Problem
    grid: Grid
    size: int
    evaluate: Evaluate = solution_columns

    @property
    def chunks(self) -> int:
        return -(-len(self.grid) // self.size)

    def __call__(self, chunk: int) -> dict[str, Array]:
        first = chunk * self.size
        given = self.grid.points(np.arange(first, min(first + self.size, len(self.grid))))
        columns = self.evaluate(self.problem, given)
        if clash := set(given) & set(columns):
            raise InputError(f"'{clash.pop()}' names a column of the sweep; rename the parameter")
        return given | columns


def status_counts(chunks: Sequence[ParameterBatch], column: str = "status") -> dict[str, int]:
    counts: dict[str, int] = {}
    for chunk in chunks:
        values = chunk[column]
        while len(values):  # there are only a few labels, so this beats sorting
            same = values == values[0]
            counts[str(values[0])] = counts.get(str(values[0]), 0) + int(same.sum())
            values = values[~same]
    return counts
