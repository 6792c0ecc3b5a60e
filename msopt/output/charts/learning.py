"""The rule and the loss across beliefs and, where there is a grid, the policy and the value."""

import itertools
import re
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from msopt.arrays import Array
from msopt.output.charts import captions, style
from msopt.output.tables.learning import SHOWN_BELIEFS
from msopt.policies.learning.learner import KIND_WORDS
from msopt.policies.learning.slices import Slices
from msopt.records import View
from msopt.results.solve import SolveResult


def figures(result: SolveResult) -> dict[str, Figure]:
    slices = result.slices
    assert slices is not None
    drawn = {"": _by_belief(slices, result.view)}
    if slices.states:
        drawn |= {"policy": _policy(slices, result.view), "value": _value(slices, result.view)}
    return drawn


def _axis(slices: Slices) -> tuple[str, Array]:
    name, beliefs = slices.axis
    return re.sub(r"^belief\[(.*)\]$", r"belief in \1", name), beliefs


def _has_rule(slices: Slices) -> bool:
    """Whether there is a rule without learning at any beliefs short of certainty."""
    rows = [row[1:-1] for terms in slices.rule.values() for row in terms.values()]
    return bool(np.isfinite(rows).any())


def _by_belief(slices: Slices, view: View) -> Figure:
    name, beliefs = _axis(slices)
    rule = {
        captions.response_label(view, instrument, term): values
        for instrument, terms in slices.rule.items()
        for term, values in terms.items()
        if _has_rule(slices) and (np.abs(values) > 1e-11).any()
    }
    constant = [title for title, values in rule.items() if not style.varies(np.array(values))]
    names, cut = captions.first_panels(
        [t for t in rule if t not in constant], style.MOST_PANELS - 1
    )
    heading = "The loss, and the rule that ignores future learning" if names else "The loss"
    figure, (losses, *axes) = style.panels(["loss", *names], heading)
    for kind, values in slices.loss.items():
        if np.isfinite(values[1:-1]).any():
            losses.plot(beliefs, values, label=KIND_WORDS[kind])
    if np.allclose(*[f(list(slices.loss.values())) for f in (np.min, np.max)]):
        level = slices.loss[kind][0]  # rounding errors must not fill the panel
        losses.set_ylim(level - 0.1 * abs(level) - 1e-9, level + 0.1 * abs(level) + 1e-9)
    for panel, term in zip(axes, names, strict=True):
        panel.plot(beliefs, rule[term])
    for panel in figure.axes:
        panel.set(xlabel=name, xlim=(0, 1))
    style.legend_below(figure)
    style.footnote(figure, captions.left_out("constant", constant), cut)
    return figure


def _policy(slices: Slices, view: View) -> Figure:
    *_, kind = slices.instruments
    rows: dict[str, dict[str, Array]] = {}
    for instrument in slices.rule:
        own, linear = (
            {state: each[instrument] for state, each in slices.instruments[k].items()}
            for k in (kind, "none")
        )
        rows[view.label(instrument)] = own
        if kind == "bayesian" and _has_rule(slices):
            rows[f"{view.label(instrument)}, less adaptive"] = _less(own, linear)
    return _along_states(slices, view, rows, f"Policy under {KIND_WORDS[kind]}")


def _value(slices: Slices, view: View) -> Figure:
    kinds = list(slices.value)
    rows = {"expected loss" if "none" in kinds else "relative loss": slices.value[kinds[-1]]}
    for simpler, kind in itertools.pairwise(kinds if _has_rule(slices) else ()):
        rows[f"{kind} less {simpler}"] = _less(slices.value[kind], slices.value[simpler])
    return _along_states(slices, view, rows, f"Value under {KIND_WORDS[kinds[-1]]}")


def _less(first: Mapping[str, Array], second: Mapping[str, Array]) -> dict[str, Array]:
    return {state: values - second[state] for state, values in first.items()}


def _along_states(
    slices: Slices, view: View, rows: Mapping[str, Mapping[str, Array]], heading: str
) -> Figure:
    """A row of panels for each figure and a column for each state, or one row for one state."""
    name, beliefs = _axis(slices)
    cells = [(title, state) for title in rows for state in slices.states][: style.MOST_PANELS]
    columns = len(slices.states) if len(slices.states) > 1 else 3
    if len(slices.states) > 1:
        heading += ", with the other states at zero"
    figure, axes = style.panels([title for title, _ in cells], heading, columns)
    for panel, (title, state) in zip(axes, cells, strict=True):
        for b in SHOWN_BELIEFS:
            panel.plot(
                slices.states[state], rows[title][state][b], label=f"{name} = {beliefs[b]:g}"
            )
        panel.set_xlabel(captions.term_label(view, state))
    style.legend_below(figure)
    return figure
