"""What every solver returns: w = G[i] x, with its status and stability."""

import enum
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from msopt.arrays import Array
from msopt.model.space import Layout, StateSpace
from msopt.numerics.batch import EPSILON, mm, rescaled, take_all
from msopt.numerics.coupled import swapped, worth_swapping
from msopt.numerics.radius import is_large, radius, radius_by_regime
from msopt.numerics.trends import STABLE, UNIT_ROOT
from msopt.solvers.units import in_units, units_of

KNIFE_EDGE = 1e-6
_FORWARD_LIMIT = 1 + 1e-9  # 'at most one', allowing for rounding
_MERGED = ("G", "status", "radius", "forward_radius", "residual", "steps", "accuracy", "found_by")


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


class FoundBy(enum.IntEnum):
    """How an equilibrium under discretion was chosen, where there may be several."""

    BACKWARD_INDUCTION = 0  # it is the limit of ever longer finite horizons
    LINEAR_SOLVE = 1  # only its response to the states that policy can move is that limit
    RESTART = 2
    SEARCH = 3


FOUND_BY_LABELS = np.array([way.name.lower().replace("_", " ") for way in FoundBy])
STATUS_LABELS = np.array([status.label for status in Status])
VERDICTS = (None, "determinate", "indeterminate", "no stable solution")
VERDICT_LABELS = np.array([verdict or "" for verdict in VERDICTS])


@dataclass(frozen=True, eq=False)
class Solution:
    """A batch of solutions. Nothing but `status` has meaning at a point whose status is not OK.

    G is (B, N, nw, nx) in the layout of `space`, which under commitment includes the multipliers.
    `radius` (B, N) is over the regimes that can be reached from each. A regime that cannot follow
    `start` may be left unsolved: its radius is then NaN and its G is zero. `forward_radius` (B,)
    is NaN under optimal policy with leads. `residual` (B,) is the relative error in the equations,
    or the last relative change of an iteration that failed. `value`, if known, is the loss's
    matrix on the states that policy can move, and saves computing it again.

    A `radius` equal to STABLE is only a proven upper bound. It settles every question of stability,
    and `overall_radius` computes the figure itself when that is wanted.

    `accuracy` (B,) estimates the relative error in G, and `units` (B, nw) are those that it was
    solved in. `found_by` (B,) has a meaning under discretion alone.
    """

    space: StateSpace
    G: Array
    status: Array
    radius: Array
    forward_radius: Array
    residual: Array
    steps: Array
    value: Array | None = None
    accuracy: Array = field(default_factory=lambda: np.full(1, EPSILON))
    found_by: Array = field(default_factory=lambda: np.zeros(1, int))
    units: Array | None = None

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
        return self.ok[:, None] & np.isfinite(self.radius)

    @cached_property
    def M(self) -> Array:
        """The closed loop x' = M[i,j] x + C[i,j] e', with `const` last."""
        return mm(self.space.T, self.G[:, :, None])

    @cached_property
    def overall_radius(self) -> Array:
        """The radius over every regime that has one, (B,)."""
        overall: Array = np.fmax.reduce(self.radius, axis=1)
        if len(bounded := np.flatnonzero(overall == STABLE)):
            part = self.take(bounded)
            P = part.space.P * np.isfinite(part.radius)[..., None]
            overall[bounded] = radius(P, _dynamics(part.space, part.G, part.balanced_units))
        return overall

    @property
    def mean_square_stable(self) -> Array:
        stable: Array = self.ok & (np.fmax.reduce(self.radius, axis=1) < 1 - UNIT_ROOT)
        return stable

    @cached_property
    def balanced_units(self) -> Array:
        """Units for w (B, nw) in which rounding can be told from a small coefficient."""
        return units_of(self.space).variables if self.units is None else self.units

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

    def overwritten(self, points: Array, other: Self, chosen: Array | slice) -> Self:
        """These solutions, with those at `points` replaced by the `chosen` ones of `other`."""
        merged: dict[str, Any] = {}
        for name in _MERGED:
            merged[name] = _for_each_point(self, name).copy("K")
            merged[name][points] = _for_each_point(other, name)[chosen]
        return replace(self, value=None, **merged)

    def in_user_units(self, space: StateSpace, units: Array) -> Self:
        """This solution of a balanced model, as one of `space`."""
        value, states = self.value, units[:, : len(space.layout.states) - 1]
        if value is not None and (units != 1).any():
            value = rescaled(value, 1 / states, 1 / states)
        return replace(self, space=space, G=in_units(self.G, 1 / units), value=value, units=units)

    def take(self, points: Array) -> Self:
        return replace(take_all(self, points), space=self.space.take(points))


def _for_each_point(solution: Solution, name: str) -> Array:
    array: Array = getattr(solution, name)
    return np.broadcast_to(array, (len(solution), *array.shape[1:]))


def radii(space: StateSpace, G: Array, units: Array | None = None) -> Array:
    """The radius from each regime under w = G x, leaving out `const`.

    In a large model it is STABLE wherever it is no more than that.
    """
    M = _dynamics(space, G, units_of(space).variables if units is None else units)
    return radius_by_regime(space.P, M, STABLE if is_large(space.P, M) else 0.0)


def _dynamics(space: StateSpace, G: Array, units: Array) -> Array:
    T, G = in_units(space.T[..., :-1, :], units), in_units(G, units)[..., :-1]
    return swapped(T, G) if worth_swapping(T) else mm(T, G[:, :, None])
