"""A model in which a path of shocks is known in advance.

A countdown is added to the states. Its first state is one at date 0, its second at date 1, and so
on, and each brings about the next date's shocks. Any solver then finds the response to the news.
"""

from dataclasses import replace

import numpy as np

from msopt.arrays import Array
from msopt.errors import InputError, listed
from msopt.model.compiler import CompiledModel
from msopt.model.space import StateSpace
from msopt.model.timing import averaged_rows, current_rows
from msopt.model.values import Values


def require_announceable(model: CompiledModel | StateSpace, later: Array) -> None:
    """Refuse a model that has no meaning, or was simplified, for news of the shocks `later`."""
    layout = model.layout
    hidden = {layout.states[k] for k in layout.hidden}
    if unseen := [n for k, n in enumerate(layout.shocks) if n in hidden and later[:, k].any()]:
        raise InputError(
            f"nobody sees {listed(unseen)} when policy and expectations are set, so nobody can "
            "know of it earlier; leave out --announced, or take it out of 'hidden_shocks'"
        )
    if isinstance(model, StateSpace):
        return
    if model.spec.drops_future_shocks:
        raise InputError(
            "this Dynare file has a shock with a lead, which is read as zero and would not be "
            "if it were announced; add a variable that equals the shock, and give it the lead"
        )
    if model.linearisation and model.linearisation.ramsey and len(layout.regimes) > 1:
        raise InputError(
            "when regimes switch, the approximation of 'welfare' takes future shocks to be "
            "unknown; leave out --announced"
        )


def expected_shocks(model: CompiledModel, values: Values, space: StateSpace, later: Array) -> Array:
    """What next period's shocks add to S at each date, (1, N, rows, dates).

    S holds the leads of states by their laws of motion, without the shocks that nobody expects.
    """
    structure = model.structure

    def intercepts(impact: Array) -> Array:
        T = np.zeros((*impact.shape, space.T.shape[-1]))
        T[..., const] = impact
        if model.spec.timing == "averaged":
            return averaged_rows(structure, values, space.P, T)[1][..., const]
        return current_rows(structure, structure.rows, values, space.P, T)[1][..., const]

    const, used = len(space.layout.states) - 1, np.flatnonzero(later.any(axis=0))
    without = intercepts(0 * space.C[..., 0])
    effects = np.stack([intercepts(space.C[..., k]) - without for k in used], axis=-1)
    found: Array = effects @ later[:, used].T
    return found


def with_countdown(space: StateSpace, later: Array, expected: Array) -> StateSpace:
    """The model with the countdown as its first states, for the shocks (dates from 1, shocks)."""
    layout, dates = space.layout, len(later)

    def padded(array: Array, *axes: int) -> Array:
        room = [(dates if k in axes else 0, 0) for k in range(-array.ndim, 0)]
        return np.pad(array, room)

    def after(first: Array, rest: Array) -> Array:
        shape = np.broadcast_shapes(first.shape[:-1], rest.shape[:-1])
        parts = [np.broadcast_to(part, (*shape, part.shape[-1])) for part in (first, rest)]
        return np.concatenate(parts, axis=-1)

    T = padded(after(space.C @ later.T, space.T), -2)
    T[..., :dates, :dates] = np.eye(dates, k=-1)
    return replace(
        space,
        layout=replace(
            layout,
            states=(*(f"date[{date}]" for date in range(dates)), *layout.states),
            leads=tuple(k + dates for k in layout.leads),
            hidden=tuple(k + dates for k in layout.hidden),
        ),
        T=T,
        C=padded(space.C, -2),
        S=after(expected, space.S),
        W=None if space.W is None else padded(space.W, -2, -1),
        scores={},
        D=None if space.D is None else padded(space.D, -2),
        origin=None,
    )
