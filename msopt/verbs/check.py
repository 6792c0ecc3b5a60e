"""`check`: validate a spec, and show what it compiles to."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.policies.problem import Problem
from msopt.records import named
from msopt.results import Cell, Result, Table
from msopt.settings import Settings
from msopt.spec.expressions import names_in
from msopt.studies.loader import Source, prepare
from msopt.verbs.idle import warns_of_idle_options

_LARGEST_IN_JSON = 1_000_000


@dataclass(frozen=True, kw_only=True)
class CheckResult(Result):
    """With w = (states, forward, instruments), today's regime i and tomorrow's j, `matrices` say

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
    _space: StateSpace = field(repr=False, compare=False)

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
        keys = ("regimes", "states", "forward", "instruments", "shocks", "equations", "parameters")
        data = {key: getattr(self, key) for key in (*keys, "discount")}
        return data | {"matrices": self.matrices if self._fits_json else None}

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

    def tables(self) -> list[Table]:
        groups = {
            "states": self.states,
            "forward-looking": self.forward,
            "instruments": self.instruments,
            "shocks": self.shocks,
        }
        rows: list[list[Cell]] = [
            [None if k else kind, None if k else len(names), line]
            for kind, names in groups.items()
            for k, line in enumerate(
                textwrap.wrap(", ".join(names), 52, break_long_words=False, break_on_hyphens=False)
            )
        ]
        title = f"The spec is valid ({self.provenance.timing} timing)"
        note = (
            "States are known when the instruments are set. Any other variable is listed as "
            "forward-looking, even if it has no lead."
        )
        tables = [Table(title, ["", "count", "names"], rows, note * bool(self.forward))]
        if len(self.regimes) > 1:
            tables.append(regime_table(self._space))
        if switching := {n: v for n, v in self.parameters.items() if len(set(v.values())) > 1}:
            values: list[list[Cell]] = [
                [name, *by_regime.values()] for name, by_regime in switching.items()
            ]
            tables.append(Table("Switching parameters", ["", *self.regimes], values))
        return tables


def regime_table(space: StateSpace) -> Table:
    P, regimes = space.P[0], space.layout.regimes
    with np.errstate(divide="ignore"):
        durations = 1 / (P - np.diag(np.diag(P))).sum(axis=1)
    rows = zip(regimes, *P.T, durations, space.start_weights()[0], strict=True)
    columns = ["from", *(f"to {name}" for name in regimes), "expected duration", "at date 0"]
    return Table("Regimes", columns, list(rows))


def _idle_shocks(problem: Problem) -> tuple[str, ...]:
    """A shock that was left out of its equation gives a valid spec, but not the intended one."""
    if isinstance(problem.model, StateSpace):
        return ()
    spec = problem.model.spec
    equations = [*spec.equations, *(e for rule in spec.rules.values() for e in rule.equations)]
    used = {each.name for equation in equations for each in names_in(equation.residual.expr)}
    return tuple(f"shock '{name}' is in no equation" for name in spec.shocks if name not in used)


@warns_of_idle_options
def check(model: Source, **settings: Unpack[Settings]) -> CheckResult:
    """Validate and compile a model without solving it."""
    problem = prepare(model, settings)
    space = problem.space()
    layout = space.layout
    if problem.learning is not None:
        from msopt.policies.learning.learner import Learner

        Learner.of(problem)  # refuses what no hidden-regime policy covers
    values = {} if isinstance(problem.model, StateSpace) else problem.model.values().table
    declared = [] if isinstance(problem.model, StateSpace) else problem.model.spec.parameters
    count = len(layout.regimes)
    return CheckResult(
        provenance=problem.provenance,
        warnings=problem.warnings + _idle_shocks(problem),
        notes={
            "matrices": "x' = T[i,j] w + C[i,j] e', E(H[i,j] w') = S[i] w and loss = w' W[i] w, "
            "with w = (states, forward, instruments); a very large model has them only in check.npz"
        },
        regimes=layout.regimes,
        states=layout.states,
        forward=layout.forward,
        instruments=layout.instruments,
        shocks=layout.shocks,
        equations=layout.equations,
        parameters={
            n: named(np.broadcast_to(values[n][0], count), layout.regimes) for n in declared
        },
        discount=None if space.W is None and not space.scores else float(space.discount[0]),
        _space=space,
    )
