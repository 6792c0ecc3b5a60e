"""The tables of `check`."""

import textwrap

import numpy as np

from msopt.model.space import StateSpace
from msopt.output.tables import labelled, timing_words
from msopt.results import Cell, Table
from msopt.results.check import CheckResult


def tables(result: CheckResult) -> list[Table]:
    groups = {
        "states": result.states,
        "forward-looking": result.forward,
        "instruments": result.instruments,
        "shocks": result.shocks,
    }
    rows: list[list[Cell]] = [
        [None if k else kind, None if k else len(names), line]
        for kind, names in groups.items()
        for k, line in enumerate(
            textwrap.wrap(", ".join(names), 52, break_long_words=False, break_on_hyphens=False)
        )
    ]
    title = f"The spec is valid{timing_words(result.view, result.provenance.timing)}"
    note = (
        "States are known when the instruments are set. Any other variable is listed as "
        "forward-looking, even if it has no lead."
    )
    tables = [Table(title, ["", "count", "names"], rows, note if result.forward else "")]
    if len(result.regimes) > 1:
        tables.append(_regimes(result._space))
    if switching := {n: v for n, v in result.parameters.items() if len(set(v.values())) > 1}:
        values: list[list[Cell]] = [
            [labelled(result.view, name), *by_regime.values()]
            for name, by_regime in switching.items()
        ]
        tables.append(Table("Switching parameters", ["", *result.regimes], values))
    return tables


def _regimes(space: StateSpace) -> Table:
    P, regimes = space.P[0], space.layout.regimes
    with np.errstate(divide="ignore"):
        durations = 1 / (P - np.diag(np.diag(P))).sum(axis=1)
    rows = zip(regimes, *P.T, durations, space.start_weights()[0], strict=True)
    columns = ["from", *(f"to {name}" for name in regimes), "expected duration", "at date 0"]
    return Table("Regimes", columns, list(rows))
