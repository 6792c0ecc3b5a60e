"""Take out of a problem the levels, such as that of prices, on which nothing depends.

Raising all prices and the exchange rate for ever changes no equation and no loss. Left in, such a
level makes the iteration crawl at a discount near one. It can also end at a rule that steers the
level for no reason, and so misses an inflation target altogether. In a closed model its unit root
can pass for a forward one, which makes a passive rule look determinate.
"""

from dataclasses import replace

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.numerics.batch import join, mm, nearly_singular
from msopt.numerics.coupled import expect
from msopt.solvers.blocks import generic_constraints, movable

_ROUNDING = 1e-12


def without_levels(space: StateSpace, *, committed: bool = False) -> StateSpace:
    """A model with the same solution G, in which each period's levels are measured from zero.

    A level is a direction in w that stays where it is, solves every equation and, if policy has a
    choice, leaves the loss as it is. It may move the core states and the controls, but no exogenous
    state. Unless policy is `committed`, it stays where the equations would be singular without it,
    as for an exchange rate that only interest parity holds.
    """
    states, width = len(space.layout.states), len(space.layout.names)
    core = np.flatnonzero(movable(space))
    inner = np.concatenate([core, np.arange(states, width)])
    if not len(core) or not len(points := np.flatnonzero(_may_have_level(space, inner, core))):
        return space
    carried = np.zeros((len(space), 1, 1, width, states))  # the part of w that is a level, from x
    for point in points:
        levels = _levels(space.take(np.array([point])), inner, core)
        carried[point, 0, 0][np.ix_(inner, core)] = levels
    if carried.any() and not committed:
        carried[_singular(_measured_from_zero(space, carried))] = 0.0
    return _measured_from_zero(space, carried) if carried.any() else space


def _singular(space: StateSpace) -> Array:
    """Where the equations cannot determine today's variables, whatever tomorrow's responses."""
    states, rows = len(space.layout.states), len(space.layout.equations)
    block = generic_constraints(space)[..., states : states + rows]
    found: Array = nearly_singular(block).max(axis=1)
    return np.broadcast_to(found, len(space))


def _measured_from_zero(space: StateSpace, carried: Array) -> StateSpace:
    states = len(space.layout.states)
    ahead = mm(space.H, carried[..., list(space.layout.leads), :], space.T)
    T = _less(space.T, mm(carried[..., :states, :], space.T))
    return replace(space, T=T, S=_less(space.S, expect(space.P, ahead)))


def _less(first: Array, second: Array) -> Array:
    """The difference, with an exact zero where the two cancel."""
    difference = first - second
    return np.where(np.abs(difference) > _ROUNDING * np.abs(first), difference, 0.0)


def _conditions(space: StateSpace, inner: Array, core: Array) -> tuple[Array, Array, Array]:
    """The rows that a level must bring to zero, on the `inner` entries of w."""
    same = np.eye(len(space.layout.names))[:, inner]
    ahead = expect(space.P, space.H) @ same[list(space.layout.leads)]
    moves = _less(space.T[..., core[:, None], inner], same[core])
    W = np.zeros((1, 1, 0, len(same))) if space.layout.closed or space.W is None else space.W
    return moves, _less(space.S[..., inner], ahead), W[..., inner]


def _may_have_level(space: StateSpace, inner: Array, core: Array) -> Array:
    """A quick test on the first regime, with the loss's rows mixed to make the matrix square."""
    moves, equations, loss = _conditions(space.mapped(lambda a: a[:, :1], "PTHSW"), inner, core)
    missing = len(inner) - len(core) - equations.shape[-2]
    mixing = np.cos(np.outer(1 + np.arange(missing), 1 + np.arange(loss.shape[-2])))
    matrix = join([moves[:, :, 0], equations, mm(mixing[None, None], loss)], -2)
    return nearly_singular(matrix)[:, 0] & space.valid


def _levels(space: StateSpace, inner: Array, core: Array) -> Array:
    """For one point, the map from the core states to the level that they hold."""
    rows = np.vstack([part.reshape(-1, len(inner)) for part in _conditions(space, inner, core)])
    rows = rows / (np.abs(rows).max(axis=1, keepdims=True) + 1e-300)
    units = np.abs(rows).max(axis=0)
    units[units == 0] = 1.0
    _, values, vectors = np.linalg.svd(rows / units, full_matrices=False)
    null = vectors[values <= _ROUNDING * values[0]].T
    left, sizes, right = np.linalg.svd(null[: len(core)], full_matrices=False)
    if (sizes > 1e-6).sum() < null.shape[1]:  # the states do not say what the level is
        return np.zeros((len(inner), len(core)))
    levels = null @ (right.T / sizes) @ left.T
    scaled: Array = levels * (np.abs(levels) > _ROUNDING) / units[:, None] * units[: len(core)]
    return scaled
