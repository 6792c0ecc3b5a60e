"""Solve a model in units that it chooses for itself, so that the user's units do not matter.

Every coefficient links two things: two variables, a variable and an equation, or a variable and the
loss. The units bring the links as near to one as they can be, in logarithms (Curtis and Reid 1972).
They are powers of two, so changing to them and back is exact.
"""

from dataclasses import dataclass, replace

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.numerics.batch import diagonal, largest, rescaled, take
from msopt.numerics.coupled import slices

_ORDINARY = (2.0**-12, 2.0**5)  # a model whose links all lie here keeps its units
_ROUNDS = 5


@dataclass(frozen=True, eq=False)
class Units:
    """One balanced unit, in the user's units, of each entry of w (B, nw) and of each equation."""

    variables: Array
    equations: Array

    def balanced(self, space: StateSpace) -> StateSpace:
        if (self.variables == 1).all() and (self.equations == 1).all():
            return space
        w, rows = self.variables, 1 / self.equations
        x, layout = w[:, : len(space.layout.states)], space.layout
        return replace(
            space,
            T=rescaled(space.T, 1 / x, w),
            C=rescaled(space.C, 1 / x, np.ones((1, 1))),
            H=rescaled(space.H, rows, w[:, list(layout.leads)]),
            S=rescaled(space.S, rows, w),
            W=None if space.W is None else rescaled(space.W, w, w),
            scores={name: rescaled(W, w, w) for name, W in space.scores.items()},
            D=None if space.D is None else rescaled(space.D, 1 / w, w[:, list(layout.hidden)]),
        )


def in_units(array: Array, units: Array) -> Array:
    """A map between leading entries of w, such as G or T, once w is measured in `units`."""
    rows, columns = (units[:, :length] for length in array.shape[-2:])
    return array if (units == 1).all() else rescaled(array, 1 / rows, columns)


def loss_size(space: StateSpace) -> Array:
    """The largest weight on a variable. Dividing by it removes the loss's units."""
    assert space.W is not None
    varying = np.delete(np.arange(space.W.shape[-1]), len(space.layout.states) - 1)
    size = largest(space.W[..., varying[:, None], varying])
    return np.where(size > 0, size, 1.0)


def units_of(space: StateSpace) -> Units:
    width, const = len(space.layout.names), len(space.layout.states) - 1
    nodes = width + len(space.layout.equations) + 1
    parts = _links(space)
    odd = np.zeros(len(space), bool)
    for part in parts:
        odd |= np.any((part > _ORDINARY[1]) | (part < _ORDINARY[0]) & (part > 0), axis=(1, 2))
    points = np.flatnonzero(odd)
    units = np.ones((len(space) if len(points) else 1, nodes))
    for chunk in slices(len(points), nodes):
        links = np.zeros((len(chunk), nodes, nodes))
        links[:, : const + 1, :width], links[:, width:-1, :width], links[:, -1:, :width] = (
            take(part, points[chunk]) for part in parts
        )
        units[points[chunk]] = np.exp2(np.round(_fitted(links, const)))
    if len(points):
        # Constants only shift the solution, so they follow the other units and have no say in them.
        targets = Units(units[:, :width], units[:, width:-1]).balanced(space)
        size = np.maximum(largest(targets.T[..., :const, const]), largest(targets.S[..., const]))
        usable = odd & (size > 0) & np.isfinite(size)
        units[:, const] = np.exp2(-np.round(np.log2(np.where(usable, size, 1.0))))
    return Units(units[:, :width], units[:, width:-1])


def _links(space: StateSpace) -> list[Array]:
    """How strongly each entry of w bears on each state, on each equation and on the loss."""
    layout = space.layout
    motion = np.abs(space.T).max(axis=(1, 2)) * (1 - np.eye(*space.T.shape[-2:]))
    ahead = np.zeros((len(space.H), *space.S.shape[-2:]))
    ahead[..., list(layout.leads)] = np.abs(space.H).max(axis=(1, 2))
    loss = np.zeros((1, 1, len(layout.names)))
    if space.W is not None:
        weights = np.abs(diagonal(space.W)).max(axis=1, keepdims=True)
        loss = np.sqrt(weights / loss_size(space)[:, None, None])
    parts = [motion, np.maximum(np.abs(space.S).max(axis=1), ahead), loss]
    counted = np.arange(len(layout.names)) != len(layout.states) - 1
    return [np.where(counted & np.isfinite(part), part, 0.0) for part in parts]


def _fitted(links: Array, states: int) -> Array:
    """Exponents d (points, nodes) that make log2(links[a, b]) + d[b] - d[a] small."""
    present, nodes = links > 0, links.shape[-1]
    logs = np.log2(np.where(present, links, 1.0))
    importance = present * 1.0
    lags = present[:, :states].sum(axis=-1, keepdims=True) == 1
    importance[:, :states] *= np.where(lags, 100.0, 1.0)  # a lag keeps its variable's units
    exponents = np.zeros((len(links), nodes))
    for _ in range(_ROUNDS):
        left = logs + exponents[:, None] - exponents[..., None]
        # A coefficient may well be negligible, or be rounding, and must not drag the others along.
        weights = importance / (1 + np.minimum(left, 0) ** 2)
        pull = (weights * left).sum(axis=2) - (weights * left).sum(axis=1)
        laplacian = -(weights + weights.mT)
        laplacian[:, range(nodes), range(nodes)] = 1e-9 - laplacian.sum(axis=2)
        exponents += np.linalg.solve(laplacian, pull[..., None])[..., 0]
    return np.clip(exponents, -200, 200)
