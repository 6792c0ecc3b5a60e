"""The two conventions for which regime a forward-looking equation's parameters belong to."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from msopt.arrays import Array
from msopt.model.assembly import forward_rows, require_regular
from msopt.model.equations import Row
from msopt.model.space import Layout
from msopt.model.structure import Structure, entries_ahead
from msopt.model.values import Values
from msopt.numerics.batch import join, mm
from msopt.numerics.coupled import expect
from msopt.numerics.graphs import solve_keeping_zeros

_USE_CURRENT = "use 'timing: current', which needs no such solve"


def current_rows(
    structure: Structure, rows: Sequence[Row], values: Values, P: Array, T: Array
) -> tuple[Array, Array]:
    """H and S, with each parameter in the regime of its own date."""
    ahead, now = forward_rows(structure, rows, values)
    now = _with_states_substituted(structure.layout, ahead, now, T)
    return ahead[..., list(structure.layout.leads)], expect(P, now)


def averaged_rows(structure: Structure, values: Values, P: Array, T: Array) -> tuple[Array, Array]:
    """H and S, with the model solved for its leads in each regime and averaged over tomorrow's."""
    layout, own = structure.layout, structure.rows[: structure.own_rows]
    unknowns, has_lead = _unknowns(structure)
    ahead, now = forward_rows(structure, own, values, today=None)
    static = np.zeros((len(own), len(layout.names)))
    static[~has_lead, unknowns[~has_lead]] = 1.0
    matrix = np.where(has_lead, ahead[..., unknowns], -now[..., unknowns])
    problem = "'timing: averaged' cannot solve for the expected leads: the system is singular"
    matrix = require_regular(matrix, own, values, problem, _USE_CURRENT)
    known = _with_states_substituted(layout, ahead, now * (1 - static.sum(axis=0)), T)
    S = expect(P, solve_keeping_zeros(matrix, known)) - static
    H = (unknowns[:, None] == np.array(layout.leads, int)) * has_lead[:, None] * 1.0
    rule_H, rule_S = current_rows(structure, structure.rows[structure.own_rows :], values, P, T)
    return join([H[None, None, None], rule_H], -2), join([S, rule_S], -2)


def hidden_impact(structure: Structure, values: Values, P: Array, S: Array) -> Array:
    """D: how hidden shocks move w once expectations and the instruments have been set."""
    layout, rows = structure.layout, structure.rows
    if values.spec.timing == "current":
        S = expect(P, forward_rows(structure, rows, values)[1])  # before any lead is substituted
    states, forward, hidden = len(layout.states), len(layout.forward), list(layout.hidden)
    matrix = S[:, :, None, :, states : states + len(rows)].copy()
    matrix[..., forward:, :forward] = 0.0  # a rule sees only the expected values of the rest
    problem = "with hidden shocks, the equations must determine today's variables, but are singular"
    matrix = require_regular(matrix, rows, values, problem, "leave out 'hidden_shocks'")
    moved = -solve_keeping_zeros(matrix[:, :, 0], S[..., hidden])
    unmoved = np.zeros((1, 1, len(layout.names) - states - len(rows), len(hidden)))
    return join([np.eye(states)[None, None][..., hidden], moved, unmoved], -2)


def averaged_layout(structure: Structure) -> Layout:
    """After the solve, each of the model's rows belongs to one variable."""
    layout, own = structure.layout, structure.own_rows
    for row in structure.rows[:own]:
        for term in entries_ahead(row):
            if term.name in layout.instruments:
                raise row.origin.error(
                    f"'timing: averaged' cannot solve for the lead of the instrument "
                    f"'{term.name}': the system is singular; {_USE_CURRENT}"
                )
    names = layout.forward[:own]
    lead_rows = np.flatnonzero(_unknowns(structure)[1]).tolist()
    return replace(
        layout,
        equations=(*(f"the averaged equation for {n}" for n in names), *layout.equations[own:]),
        tags=(*names, *layout.tags[own:]),
        lead_rows=(*lead_rows, *(row for row in layout.lead_rows if row >= own)),
    )


def _unknowns(structure: Structure) -> tuple[Array, Array]:
    """Where the model's own forward-looking variables stand in w, and which have a lead."""
    own = structure.rows[: structure.own_rows]
    unknowns = len(structure.layout.states) + np.arange(len(own))
    ahead = {structure.position[term] for row in own for term in entries_ahead(row)}
    return unknowns, np.array([k in ahead for k in unknowns.tolist()], bool)


def _with_states_substituted(layout: Layout, ahead: Array, now: Array, T: Array) -> Array:
    """Move the leads of states to the right side, unless the layout keeps them as leads."""
    states = [k for k in range(len(layout.states)) if k not in layout.leads and ahead[..., k].any()]
    return now - mm(ahead[..., states], T[..., states, :]) if states else now
