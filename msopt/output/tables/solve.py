"""The tables of `solve`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from msopt.analysis.outcome import Stability
from msopt.output.tables import coefficient_table
from msopt.results import Cell, Table
from msopt.results.solve import SolveResult


def tables(result: SolveResult) -> Iterator[Table]:
    if result.learning:
        from msopt.output.tables.learning import solve_tables

        yield _responses(result, f"This is {result.notes['rule']}.")
        yield from solve_tables(result, result.learning)
        if not math.isnan(result.stability.radius):
            yield _stability(result.stability, f"This is {result.notes['stability']}.")
        return
    if result.coefficients:
        yield coefficient_table("Coefficients of the rule", result.coefficients, list(result.loss))
    if steady := result.steady_state:
        names = result.law.layout.variables
        rows: list[list[Cell]] = [[n, *(each[n] for each in steady.values())] for n in names]
        yield Table("Steady state", ["", *steady], rows, f"This is {result.notes['steady_state']}.")
    yield _responses(result)
    if result.has_loss:
        yield _losses(result)
    yield _stability(result.stability)
    others = result.solutions or ()
    for number, other in enumerate(others, 1):
        title = f"Solution {number} of {len(others)}, radius {other.stability.radius:.4f}"
        note = result.notes["solutions"] if number == len(others) else ""
        yield replace(_responses(other, note), title=title)


def _losses(result: SolveResult) -> Table:
    regimes = list(result.loss)
    rows: list[list[Cell]] = [["loss", *result.loss.values(), result.mean_loss]]
    for name, score in result.scores.items():
        mean = sum(w * score[regime] for regime, w in result.start.items() if w)
        rows.append([name, *score.values(), mean])
    if result.unconditional_loss is not None:
        rows.append(["unconditional loss", *[None] * len(regimes), result.unconditional_loss])
    columns, note = ["", *regimes, "average"], f"Each is {result.notes['loss']}."
    if sum(map(bool, result.start.values())) > 1:
        note += f" The average is {result.notes['mean_loss']}."
    elif result.unconditional_loss is None:  # the average would only repeat a column
        columns, rows = columns[:-1], [row[:-1] for row in rows]
    else:
        columns[-1] = "overall"
    return Table("Loss", columns, rows, note)


def headline(result: SolveResult) -> tuple[str, dict[str, dict[str, list[float]]]]:
    """What is shown first, with its title: [variable][term], by regime, leaving out zeros."""
    layout = result.law.layout
    if layout.instruments:
        title = "Instruments" if layout.closed else "Rule"
        responses, names = result.rule, layout.instruments
    elif names := tuple(name for name in layout.variables if name in layout.forward):
        title, responses = "Equilibrium", result.solution
    else:
        title, responses, names = "Expected next state", result.forecast, layout.states[:-1]
    shown = {}
    for name in names:
        rows = [by_name[name] for by_name in responses.values()]
        values = {term: [row[term] for row in rows] for term in rows[0]}
        kept = {t: each for t, each in values.items() if any(abs(v) > 1e-11 for v in each)}
        shown[name] = kept or dict([values.popitem()])
    return title, shown


def _responses(result: SolveResult, note: str = "") -> Table:
    title, shown = headline(result)
    rows: list[list[Cell]] = [
        ["" if k else f"{name} =", term, *values]
        for name, terms in shown.items()
        for k, (term, values) in enumerate(terms.items())
    ]
    title = f"{title} under {result.notes['policy']} ({result.provenance.timing} timing)"
    return Table(title, ["", "term", *result.loss], rows, note)


def _stability(stability: Stability, note: str = "") -> Table:
    cells: dict[str, Cell] = {
        "mean-square stable": stability.mean_square_stable,
        "radius": stability.radius,
    }
    if stability.determinacy is not None:
        cells |= {"forward radius": stability.forward_radius, "verdict": stability.determinacy}
    return Table("Stability", list(cells), [list(cells.values())], note, topic="stability")
