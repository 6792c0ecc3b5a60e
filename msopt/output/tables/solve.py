"""The tables of `solve`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from msopt.analysis.outcome import Responses, Stability
from msopt.output.tables import (
    coefficient_table,
    cut_note,
    labelled,
    regime_headings,
    sentences,
    timing_words,
)
from msopt.output.tables.rules import Coefficients, by_term, fitting, rule_table
from msopt.results import Cell, Table
from msopt.results.solve import SolveResult


def tables(result: SolveResult) -> Iterator[Table]:
    if result.learning:
        from msopt.output.tables.learning import solve_tables

        yield response_table(result, f"This is {result.notes['rule']}.")
        yield from solve_tables(result, result.learning)
        if not math.isnan(result.stability.radius):
            yield _stability(result, f"This is {result.notes['stability']}.")
        return
    if result.coefficients:
        yield coefficient_table(
            "Coefficients of the rule", result.coefficients, list(result.loss), result.view
        )
    if result.steady_state:
        yield _steady_state(result, result.steady_state)
    yield response_table(result)
    if result.has_loss:
        yield _losses(result)
    yield _stability(result)
    others = result.solutions or ()
    for number, other in enumerate(others, 1):
        title = f"Solution {number} of {len(others)}, radius {other.stability.radius:.4f}"
        note = result.notes["solutions"] if number == len(others) else ""
        yield replace(response_table(other, note), title=title)


def _losses(result: SolveResult) -> Table:
    regimes = regime_headings(result.view, list(result.loss))
    rows: list[list[Cell]] = [["loss", *result.loss.values(), result.mean_loss]]
    for name, score in result.scores.items():
        mean = sum(w * score[regime] for regime, w in result.start.items() if w)
        rows.append([name, *score.values(), mean])
    if result.unconditional_loss is not None:
        rows.append(["unconditional loss", *[None] * len(regimes), result.unconditional_loss])
    columns, note = ["", *regimes, "average"], f"Each is {result.notes['loss']}."
    if sum(map(bool, result.start.values())) > 1:
        note += f" The average is {result.notes['mean_loss']}."
    elif not result.view.switches:
        columns, rows = columns[:-1], [[row[0], row[-1]] for row in rows]
    elif result.unconditional_loss is None:  # the average would only repeat a column
        columns, rows = columns[:-1], [row[:-1] for row in rows]
    else:
        columns[-1] = "overall"
    if result.unconditional_loss is not None:
        note += " The unconditional loss starts from the long-run distribution of the states."
    return Table("Loss", columns, rows, note)


def headline(result: SolveResult) -> tuple[str, Coefficients]:
    """What is shown first, with its title: [variable][term], by regime, leaving out zeros."""
    title, responses, names = _subject(result)
    return title, by_term(responses, names, result.law.terms())[0]


def _subject(result: SolveResult) -> tuple[str, Responses, Sequence[str]]:
    layout = result.law.layout
    if layout.instruments:
        return "Instruments" if layout.closed else "Rule", result.rule, layout.instruments
    if names := [name for name in layout.variables if name in layout.forward]:
        return "Equilibrium", result.solution, names
    return "Expected next state", result.forecast, layout.states[:-1]


def response_table(result: SolveResult, note: str = "") -> Table:
    (title, responses, every), view = _subject(result), result.view
    names = every if result.law.layout.instruments else view.shown(every)
    found, dropped = by_term(responses, names, result.law.terms())
    if not result.law.layout.instruments:
        found = {name: found[name] for name in fitting(found, view, len(responses))}
    things = "forward-looking variables" if title == "Equilibrium" else "states"
    cut = cut_note(len(found), len(every), things, "the spec's 'show' chooses")
    title += f" under {result.notes['policy']}{timing_words(view, result.provenance.timing)}"
    return rule_table(title, found, list(responses), view, sentences(cut, dropped, note))


def _steady_state(result: SolveResult, steady: Mapping[str, Mapping[str, float]]) -> Table:
    view, every = result.view, result.law.layout.variables
    rows: list[list[Cell]] = [
        [labelled(view, name), *(each[name] for each in steady.values())]
        for name in view.shown(every)
    ]
    cut = cut_note(len(rows), len(every), "variables", "the spec's 'show' chooses")
    note = sentences(f"This is {result.notes['steady_state']}.", cut)
    return Table("Steady state", ["", *regime_headings(view, list(steady))], rows, note)


def _stability(result: SolveResult, note: str = "") -> Table:
    stability = result.stability
    cells: dict[str, Cell] = {
        "mean-square stable": stability.mean_square_stable,
        "radius": stability.radius,
    }
    if stability.determinacy is not None:
        cells["forward radius"] = stability.forward_radius
        # With one regime the first-moment radius is the root of the forward one, and adds nothing.
        if result.view.switches and stability.first_moment_radius > 0:
            cells["first-moment radius"] = stability.first_moment_radius
            note = sentences(_two_verdicts(stability), note)
        cells["verdict"] = stability.determinacy
    return Table("Stability", list(cells), [list(cells.values())], note, topic="stability")


def _two_verdicts(stability: Stability) -> str:
    verdict = (
        "The verdict follows the forward radius: above 1, other equilibria with a finite variance "
        "exist. Davig and Leeper's long-run Taylor principle asks only for a first-moment radius "
        "below 1"
    )
    if stability.determinacy == "determinate":
        return f"{verdict}, which a forward radius below 1 implies."
    if stability.first_moment_radius >= 1:
        return f"{verdict}, and fails here too."
    return (
        f"{verdict}. It holds here, but rules out only bounded equilibria that depend on today's "
        "regime and not on earlier ones."
    )
