"""The result of `sweep`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from msopt.arrays import Array
from msopt.errors import one_of
from msopt.execution.checkpoints import Chunk
from msopt.policies.problem import Problem
from msopt.records import internal
from msopt.results import Columns, Result
from msopt.studies.grid import Grid


@dataclass(frozen=True, kw_only=True)
class SweepResult(Result):
    """One row for each point of a grid, whose last axis varies fastest.

    Attributes
    ----------
    axes : dict
        The values of each parameter.
    columns : tuple of str
        The names that `column` takes.
    statuses : dict
        The number of points that have each status.
    """

    command = "sweep"

    axes: Mapping[str, Array] = internal(repr=True)
    columns: tuple[str, ...] = internal(repr=True)
    statuses: Mapping[str, int]
    _chunks: Sequence[Chunk] = internal()
    _problem: Problem | None = internal(default=None)

    @property
    def chart(self) -> str:
        return "taylor_curve" if self.provenance.options.get("std") else "sweep"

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

    def csv(self) -> Columns:
        return Columns(self.columns, self._chunks)

    def json_rows(self) -> Columns:
        return self.csv()
