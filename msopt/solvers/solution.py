"""What every solver returns: w = G[i] x, with its status and stability."""

from __future__ import annotations

import enum
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from msopt.arrays import Array
from msopt.model.space import Layout, StateSpace
from msopt.numerics.batch import mm, take_all
from msopt.numerics.coupled import swapped, worth_swapping
from msopt.numerics.radius import radius_by_regime, stability_bound
from msopt.numerics.trends import UNIT_ROOT

KNIFE_EDGE = 1e-6
_FORWARD_LIMIT = 1 + 1e-9  # 'at most one', allowing for rounding


class Status(enum.IntEnum):
    """In rising order of how little a failed attempt tells. `label` is what results show."""

    OK = 0
    NO_MINIMAL_STATE_SOLUTION = 1
    INFINITE_LOSS = 2
    NO_STABLE_SOLUTION = 3
    NOT_A_MINIMUM = 4
    NOT_UNIQUE = 5
    INACCURATE = 6
    DIVERGED = 7
    NOT_CONVERGED = 8
    SINGULAR = 9
    INVALID_PARAMETERS = 10

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


STATUS_LABELS = np.array([status.label for status in Status])
VERDICTS = (None, "determinate", "indeterminate", "no stable solution")


@dataclass(frozen=True)
class Solution:
    """A batch of solutions. Nothing but `status` has meaning at a point whose status is not OK.

    G is (B, N, nw, nx) in the layout of `space`, which under commitment includes the multipliers.
    `radius` (B, N) is over the regimes that can be reached from each. A regime that cannot follow
    `start` may be left unsolved: its radius is then NaN and its G is zero. `forward_radius` (B,)
    is NaN under optimal policy with leads. `residual` (B,) is the relative error in the equations,
    or the last relative change of an iteration that failed. `value`, if known, is the loss's
    matrix on the states that policy can move, and saves computing it again.

    If `bounded`, `radius` is only a proven upper bound below one. It settles every question of
    stability, and `overall_radius` computes the figure itself when that is wanted.
    """

    space: StateSpace
    G: Array
    status: Array
    radius: Array
    forward_radius: Array
    residual: Array
    steps: Array
    value: Array | None = None
    bounded: bool = False

    def __len__(self) -> int:
        return len(self.status)

    @property
    def layout(self) -> Layout:
        return self.space.layout

    @property
    def ok(self) -> Array:
        found: Array = self.status == Status.OK
        return found

    @property
    def solved(self) -> Array:
        """The regimes that have a solution, (B, N)."""
        found: Array = self.ok[:, None] & np.isfinite(self.radius)
        return found

    @cached_property
    def M(self) -> Array:
        """The closed loop x' = M[i,j] x + C[i,j] e', with `const` last."""
        return mm(self.space.T, self.G[:, :, None])

    @cached_property
    def overall_radius(self) -> Array:
        """The radius over every regime that has one, (B,)."""
        exact = radii(self.space, self.G) + 0 * self.radius if self.bounded else self.radius
        overall: Array = np.fmax.reduce(exact, axis=1)
        return overall

    @property
    def counted_radius(self) -> Array:
        """The radius over the regimes that can follow `start`, (B,)."""
        start = self.layout.start
        return self.radius.max(axis=1) if start is None else self.radius[:, start]

    @property
    def verdict(self) -> Array:
        """An index into VERDICTS for each point; 0 where there is none to give."""
        stable = self.ok & (self.counted_radius <= 1 + UNIT_ROOT)
        return np.select(
            [
                stable & (self.forward_radius <= _FORWARD_LIMIT),
                stable & (self.forward_radius > _FORWARD_LIMIT),
                self.status == Status.NO_MINIMAL_STATE_SOLUTION,
                self.status == Status.NO_STABLE_SOLUTION,
            ],
            [1, 2, 2, 3],
        )

    def overwritten(self, points: Array, other: Solution, chosen: Array | slice) -> Solution:
        """These solutions, with those at `points` replaced by the `chosen` ones of `other`."""
        merged: dict[str, Any] = {}
        for name in ("G", "status", "radius", "forward_radius", "residual", "steps"):
            merged[name] = getattr(self, name).copy("K")
            merged[name][points] = getattr(other, name)[chosen]
        return replace(self, value=None, bounded=self.bounded or other.bounded, **merged)

    def take(self, points: Array) -> Solution:
        return replace(take_all(self, points), space=self.space.take(points))


def radii(space: StateSpace, G: Array) -> Array:
    """The radius from each regime under w = G x, leaving out `const`."""
    return radius_by_regime(space.P, _dynamics(space, G))


def radii_or_bound(space: StateSpace, G: Array) -> tuple[Array, bool]:
    """`radii`, or a bound below one if that is much quicker, and whether it is the bound."""
    M = _dynamics(space, G)
    if (bound := stability_bound(space.P, M)) is None:
        return radius_by_regime(space.P, M), False
    return np.full(G.shape[:2], bound), True


def _dynamics(space: StateSpace, G: Array) -> Array:
    T, G = space.T[..., :-1, :], G[..., :-1]
    return swapped(T, G) if worth_swapping(T) else mm(T, G[:, :, None])
