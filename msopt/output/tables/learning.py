"""The tables that a hidden regime adds."""

from collections.abc import Iterator

from msopt.errors import listed
from msopt.model.space import Layout
from msopt.policies.learning.estimates import UNSOLVED
from msopt.policies.learning.learner import BAYESIAN, HIDDEN, RATIONAL
from msopt.policies.learning.losses import GAINS, LearningLosses
from msopt.policies.learning.slices import Slices
from msopt.results import Cell, Table
from msopt.results.solve import SolveResult

SHOWN_BELIEFS = (0, 5, 10, 15, 20)
_SHOWN_STEPS = (0, 5, 9, 10, 11, 15, 20)
_SHOWN_STATES = 2
_LABELS_WITH_LEADS = {
    RATIONAL: "loss, adaptive with a rational public",
    "experimenting": "adaptive - bayesian (not like for like)",
    "experimenting_like_for_like": "value of experimenting, like for like",
}


def solve_tables(result: SolveResult, learning: LearningLosses) -> Iterator[Table]:
    if result.slices and result.provenance.options["learning"] == BAYESIAN:
        yield from _along_states(result.slices, result.law.layout)
    yield loss_table(learning)
    if result.scores:
        yield Table("Scores", ["", "value"], [[n, s[HIDDEN]] for n, s in result.scores.items()])
    if result.expectation_gap and (errors := result.expectation_gap_error):
        rows: list[list[Cell]] = [
            [n, gap, errors[n] or None] for n, gap in result.expectation_gap.items()
        ]
        note = f"This is {result.notes['expectation_gap']}."
        yield Table("Gap in expectations", ["equation", "share", "standard error"], rows, note)


def _along_states(slices: Slices, layout: Layout) -> Iterator[Table]:
    """The Bayesian policy and its value along the first few states."""
    name, beliefs = slices.axis
    columns = [f"{beliefs[b]:g}" for b in SHOWN_BELIEFS]
    for state, values in list(slices.states.items())[:_SHOWN_STATES]:
        if state in layout.promises:
            continue
        parts = [
            *slices.instruments[BAYESIAN][state].items(),
            ("Value", slices.value[BAYESIAN][state]),
        ]
        for what, figures in parts:
            rows = [[f"{values[k]:g}", *figures[SHOWN_BELIEFS, k]] for k in _SHOWN_STEPS]
            title = f"{what} by {state} (down) and {name} (across), with other states at zero"
            yield Table(title, [state, *columns], rows)


def loss_table(learning: LearningLosses) -> Table:
    labels = {name: f"loss, {name}" for name in learning.losses}
    labels |= {name: f"value of {name} ({a} - {b})" for name, (a, b) in GAINS.items()}
    figures = {**learning.losses, **learning.value_of}
    if learning.has_public:
        labels |= _LABELS_WITH_LEADS
    else:  # with no public, these would repeat two rows
        figures.pop(RATIONAL, None)
        figures.pop("experimenting_like_for_like", None)
    rows: list[list[Cell]] = [
        [labels[name], figure.value, figure.error or None, figure.method]
        for name, figure in figures.items()
        if figure.method != UNSOLVED or name in learning.losses
    ]
    note = f"Each loss is {learning.notes['loss']}."
    if error := learning.notes.get("loss_error"):
        note += f" The error is {error}."
    if unsolved := [k for k in figures if k in learning.losses and figures[k].method == UNSOLVED]:
        note += f" No solution was found for {listed(unsolved)}; the JSON's notes say why."
    if learning.has_public:
        note += f" {learning.notes['value_of']}"
    return Table("Loss", ["", "value", "error", "method"], rows, note)
