"""Solve at every point of a grid, a chunk at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import orjson

from msopt.arrays import Array
from msopt.errors import InputError, listed
from msopt.policies.problem import ParameterBatch, Problem
from msopt.solvers.solution import FOUND_BY_LABELS
from msopt.studies.grid import Grid

_SAMPLED = 7  # points at which a grid is checked


@dataclass(frozen=True)
class SweepJob:
    problem: Problem
    grid: Grid
    size: int
    std: tuple[str, ...] = ()

    @property
    def chunks(self) -> int:
        return -(-len(self.grid) // self.size)

    def __call__(self, chunk: int) -> dict[str, Array]:
        first = chunk * self.size
        given = self.grid.points(np.arange(first, min(first + self.size, len(self.grid))))
        columns = self.problem.policy.sweep_columns(self.problem, given, self.std)
        if clash := set(given) & set(columns):
            raise InputError(f"'{clash.pop()}' names a column of the sweep; rename the parameter")
        return given | columns


def written_bytes(chunk: ParameterBatch) -> int:
    """About what these rows take in the CSV and in the JSON, which repeats each column's name."""
    return sum(2 * len(orjson.dumps(v.tolist())) + len(v) * (len(k) + 5) for k, v in chunk.items())


def status_counts(chunks: Sequence[ParameterBatch], column: str = "status") -> dict[str, int]:
    counts: dict[str, int] = {}
    for chunk in chunks:
        values = chunk[column]
        while len(values):  # there are only a few labels, so this beats sorting
            same = values == values[0]
            counts[str(values[0])] = counts.get(str(values[0]), 0) + int(same.sum())
            values = values[~same]
    return counts


def grid_warnings(problem: Problem, grid: Grid, *, choosing: bool = False) -> tuple[str, ...]:
    """What holds for the losses over a grid. `choosing` means that only the objective is shown."""
    if not problem.linearised:
        return ()
    from msopt.policies.linearised import zero_start_warning

    points = grid.points(np.linspace(0, len(grid) - 1, min(len(grid), _SAMPLED)).astype(int))
    given = {key: values for key, values in points.items() if key in problem.fixed}
    doubts, advice = problem.compiled.warnings(given), "set discount=1 for the mean loss per period"
    if choosing and problem.policy.objective != "start":
        return doubts
    return doubts + zero_start_warning(problem, given, advice)


def row_warnings(chunks: Sequence[ParameterBatch], statuses: Mapping[str, int]) -> list[str]:
    warnings, points = [], f"{sum(statuses.values()):,} points"
    if failed := [f"{count:,} {status}" for status, count in statuses.items() if status != "ok"]:
        warnings.append(f"some of the {points} failed: {listed(failed)}")
    columns = tuple(chunks[0])
    if "stability.determinacy" in columns:
        count = status_counts(chunks, "stability.determinacy").get("indeterminate")
        warnings += [f"{count:,} of the {points} are indeterminate"] if count else []
    for name in (name for name in columns if name.startswith("std.")):
        if count := sum(int((np.isnan(c[name]) & (c["status"] == "ok")).sum()) for c in chunks):
            warnings.append(
                f"at {count:,} of the {points} `{name}` is null although there is a solution; "
                "`moments` at such a point says why"
            )
    ways = status_counts(chunks, "found_by") if "found_by" in columns else {}
    if other := sum(ways.get(way, 0) for way in FOUND_BY_LABELS[1:]):
        warnings.append(
            f"at {other:,} of the {points} the solution was not reached as the limit of finite "
            "horizons; see the column `found_by`"
        )
    if "remark" in columns and (noted := sum(np.count_nonzero(c["remark"]) for c in chunks)):
        first = next(str(remark) for chunk in chunks for remark in chunk["remark"] if remark)
        warnings.append(f"{noted:,} of the {points} have a `remark`, such as: {first}")
    return warnings
