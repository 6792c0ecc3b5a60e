"""Commitment as a problem with no forward-looking equations (Marcet and Marimon).

Each equation E(H w') = S w gets a multiplier m, and the period loss gains 2 m'(E(H w') - S w).
The term with the lead moves to next period, where it is carried by a state: last period's
multiplier if H depends only on the later regime, and otherwise the promise H'm on each lead.
"""

from dataclasses import replace

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.numerics.batch import join, per_point
from msopt.solvers.units import Units


def saddle_point_problem(space: StateSpace, size: Array) -> tuple[StateSpace, StateSpace, Array]:
    """The model with multipliers added to w, its dual problem, and where they stand in w.

    The dual's multipliers are in units of `size`, the scale of the loss at each point.
    """
    assert space.W is not None
    layout = space.layout
    states, rows = len(layout.states), len(layout.equations)
    current = [f"multiplier[{tag}]" for tag in layout.tags]
    if space.H.shape[1] == 1:
        lagged = [f"{current[row]}(-1)" for row in layout.lead_rows]
        carried = np.eye(rows)[None, None, None, list(layout.lead_rows)]
        owed = space.H[:, 0][..., list(layout.lead_rows), :]
    else:
        lagged = [f"promise[{layout.names[lead]}]" for lead in layout.leads]
        carried, owed = space.H.mT, np.eye(len(lagged))[None, None]

    # The new w is (states, lagged, const, forward, current, instruments).
    old = np.arange(len(layout.names))
    old[states - 1 :] += len(lagged)
    old[states + len(layout.forward) :] += rows
    width = len(old) + len(lagged) + rows
    before = states - 1 + np.arange(len(lagged))
    now = states + len(lagged) + len(layout.forward) + np.arange(rows)
    leads, all_rows = old[list(layout.leads)], np.arange(rows)

    def placed(array: Array, height: int, at: Array, columns: Array | None = old) -> Array:
        wide = width if columns is not None else array.shape[-1]
        grown = np.zeros((*array.shape[:-2], height, wide))
        grown[..., at[:, None], np.arange(wide) if columns is None else columns] = array
        return grown

    height = states + len(lagged)
    target = replace(
        space,
        layout=replace(
            layout,
            states=(*layout.states[:-1], *lagged, layout.states[-1]),
            forward=(*layout.forward, *current),
            leads=tuple(leads.tolist()),
            multipliers=tuple(current),
            promises=tuple(lagged),
        ),
        T=placed(space.T, height, old[:states]) + placed(carried, height, before, now),
        C=placed(space.C, height, old[:states], None),
        S=placed(space.S, rows, all_rows),
        W=(W := placed(space.W, width, old)),
        scores={name: placed(score, width, old) for name, score in space.scores.items()},
        D=None if space.D is None else placed(space.D, width, old, None),
    )
    half = placed(owed / per_point(space.discount, owed), width, before, leads)
    half = per_point(size, half) * (half - placed(space.S, width, now))
    dual = replace(
        target,
        layout=replace(target.layout, leads=(), equations=(), tags=(), lead_rows=()),
        H=np.zeros((1, 1, 1, 0, 0)),
        S=np.zeros((1, 1, 0, width)),
        W=W + half + half.mT,
    )
    return target, dual, np.concatenate([before, now])


def units_with_multipliers(space: StateSpace, units: Units, size: Array) -> Array:
    """The units of the w of `saddle_point_problem`, if it is posed on a model in `units`."""
    layout, w = space.layout, units.variables
    current = size[:, None] / units.equations
    if space.H.shape[1] == 1:
        lagged = current[:, list(layout.lead_rows)]
    else:
        lagged = size[:, None] / w[:, list(layout.leads)]
    const, instruments = len(layout.states) - 1, len(layout.states) + len(layout.forward)
    parts = [w[:, :const], lagged, w[:, const:instruments], current, w[:, instruments:]]
    return join([part[:, None] for part in parts], -1)[:, 0]
