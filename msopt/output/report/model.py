"""What a report says of the model itself: its conventions, regimes and parameters."""

import numpy as np

from msopt.analysis.caveats import start_words
from msopt.arrays import Array
from msopt.errors import listed
from msopt.model.space import StateSpace
from msopt.numerics.markov import long_run
from msopt.policies.problem import Problem
from msopt.results import Cell, Table
from msopt.spec.expressions import Number
from msopt.spec.types import Parameter, Spec

_TIMINGS = {
    "current": "Timing is current: a parameter takes the regime of the date that it carries.",
    "averaged": "Timing is averaged: in each regime the forward-looking equations are solved for "
    "the expected leads, and those matrices are averaged over next period's regime.",
}


def conventions(problem: Problem) -> tuple[str, ...]:
    """How to read the equations."""
    spec, discount = problem.compiled.spec, problem.space().discount[0]
    kinds = {"Variables": spec.variables, "Instruments": spec.instruments, "Shocks": spec.shocks}
    declared = [
        f"{kind}: {listed((_explained(spec, name) for name in names), 100)}."
        for kind, names in kinds.items()
        if names
    ]
    words = ["E marks an expectation, formed at the date below it."]
    if len(spec.regimes) > 1:
        words += ["A parameter marked s switches with the regime.", _TIMINGS[spec.timing]]
    if spec.learning is not None:
        words.append(f"The regime is hidden (learning: {spec.learning}).")
    if spec.hidden_shocks:
        words.append(
            f"Policy and expectations are set without seeing {listed(spec.hidden_shocks)}."
        )
    if spec.linearize is not None:
        logs = f", with {listed(spec.logs)} in logs" if spec.logs else ""
        words.append(f"The model is linearised around each regime's steady state{logs}.")
    if spec.loss is not None:
        words.append(f"The discount factor is {discount:.10g}.")
    return " ".join(declared), " ".join(words)


def durations(P: Array) -> Array:
    """The expected length of a spell in each regime."""
    # Summing the exits keeps a tiny probability accurate, which 1 - P[i, i] would not.
    exits = np.where(np.eye(len(P), dtype=bool), 0.0, P).sum(axis=1)
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(1 / exits)


def _explained(spec: Spec, name: str) -> str:
    """The name that the equations use, with any label."""
    return f"{name} ({spec.labels[name]})" if name in spec.labels else name


def regime_tables(space: StateSpace, beliefs: tuple[float, ...] | None) -> tuple[Table, ...]:
    regimes, P = space.layout.regimes, space.P[0]
    start, origin = space.start_weights()[0], start_words(space)
    if beliefs is not None and len(beliefs) == len(regimes):
        start, origin = np.array(beliefs), "the beliefs at date 0"
    figures = np.column_stack([durations(P), start @ long_run(space.P)[0], start])
    return (
        Table(
            "Durations",
            ["regime", "expected duration", "long-run share", "probability at date 0"],
            _rows(regimes, figures),
            f"Durations are in periods. The shares start from {origin}.",
        ),
        Table(
            "Transition probabilities", ["today", *(f"to {r}" for r in regimes)], _rows(regimes, P)
        ),
    )


def _rows(names: tuple[str, ...], figures: Array) -> list[list[Cell]]:
    return [[name, *row] for name, row in zip(names, figures.tolist(), strict=True)]


def parameter_tables(problem: Problem) -> tuple[Table, ...]:
    """The values in force, after any `set`. A rule's free coefficients belong to the solution."""
    spec, values = problem.compiled.spec, problem.compiled.values()
    own = {n: p for n, p in spec.parameters.items() if n not in problem.coefficient_names}

    def table(title: str, entries: dict[str, Parameter]) -> Table:
        figures = [values.of(name, entry)[0].tolist() for name, entry in entries.items()]
        headings = spec.regimes if any(len(row) > 1 for row in figures) else ("value",)
        rows: list[list[Cell]] = [
            [_explained(spec, name), *row * (len(headings) // len(row)), _definition(entry)]
            for (name, entry), row in zip(entries.items(), figures, strict=True)
        ]
        columns = ["", *headings, "defined as"] if any(row[-1] for row in rows) else ["", *headings]
        return Table(title, columns, [row[: len(columns)] for row in rows])

    groups = {
        "Parameters that switch": {n: p for n, p in own.items() if n in spec.switching},
        "Constant parameters": {n: p for n, p in own.items() if n not in spec.switching},
        "Standard deviations of the shocks": dict(spec.shocks),
        "Correlations of the shocks": {
            f"{a} with {b}": Parameter((formula,)) for (a, b), formula in spec.correlations.items()
        },
    }
    return tuple(table(title, entries) for title, entries in groups.items() if entries)


def _definition(parameter: Parameter) -> str:
    """The text as typed, unless it is a number that a table shows in full."""
    exprs = [formula.expr for formula in parameter.formulas]
    if all(isinstance(expr, Number) and round(expr.value, 4) == expr.value for expr in exprs):
        return ""
    return "; ".join(dict.fromkeys(formula.source.text for formula in parameter.formulas))
