"""The result of `check`."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.records import internal
from msopt.results import Cell, Result, Table

_LARGEST_IN_JSON = 1_000_000


@dataclass(frozen=True, kw_only=True)
class CheckResult(Result):
    """What a model compiles to.

    Attributes
    ----------
    regimes, states, forward, instruments, shocks, equations : tuple of str
        The names behind the rows and columns of the matrices.
    parameters : dict
        [parameter][regime].
    matrices : dict
        With w = (states, forward, instruments), today's regime i and tomorrow's j, they say
        x' = T[i,j] w + C[i,j] e',  E(H[i,j] w') = S[i] w  and  loss = w' W[i] w.
    """

    command = "check"

    regimes: tuple[str, ...]
    states: tuple[str, ...]
    forward: tuple[str, ...]
    instruments: tuple[str, ...]
    shocks: tuple[str, ...]
    equations: tuple[str, ...]
    parameters: Mapping[str, Mapping[str, float]]
    discount: float | None
    _space: StateSpace = internal()

    @cached_property
    def matrices(self) -> dict[str, Array]:
        space, count = self._space, len(self.regimes)
        H = np.zeros((*space.H.shape[:-1], len(space.layout.names)))
        H[..., list(space.layout.leads)] = space.H
        given = {"T": space.T, "C": space.C, "H": H, "S": space.S, "W": space.W}
        return {"P": space.P[0]} | {
            name: np.broadcast_to(array[0], (count,) * (array.ndim - 3) + array.shape[-2:])
            for name, array in given.items()
            if array is not None
        }

    @property
    def _fits_json(self) -> bool:
        return sum(matrix.size for matrix in self.matrices.values()) <= _LARGEST_IN_JSON

    def payload(self) -> dict[str, Any]:
        return super().payload() | {"matrices": self.matrices if self._fits_json else None}

    def csv(self) -> Table:
        def rows() -> Iterator[list[Cell]]:
            w, x = self._space.layout.names, self.states
            axes = {"T": (x, w), "C": (x, self.shocks), "W": (w, w), "P": (self.regimes,) * 2}
            for name, matrix in self.matrices.items() if self._fits_json else []:
                down, across = axes.get(name, (self.equations, w))
                for *regimes, row, column in np.argwhere(matrix).tolist():
                    today, tomorrow, *_ = *(self.regimes[k] for k in regimes), None, None
                    value = float(matrix[(*regimes, row, column)])
                    yield [name, today, tomorrow, down[row], across[column], value]

        return Table("", ("matrix", "today", "tomorrow", "row", "column", "value"), rows())

    def attachments(self) -> Mapping[str, bytes]:
        buffer = io.BytesIO()
        arrays: dict[str, Any] = self.matrices
        np.savez_compressed(buffer, **arrays)
        return {"check.npz": buffer.getvalue()}
