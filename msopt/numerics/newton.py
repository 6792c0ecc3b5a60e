"""Damped Newton's method over a batch of square systems."""

import itertools
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import EPSILON, identity, solve

_TOLERANCE = 1e-11
_SETTLED = 1e-6
_CONDITION = 1e12
_MARGIN = 4  # on the estimated error of a root
_SMALL = 1e-2
_STEPS = 100
_CLOSE_STEPS = 20  # of those, with small residuals and still no root
_HALVINGS = 30


class Equations(Protocol):
    """Each method takes x (b, n) and the numbers (b,) of the points of the batch that x is for."""

    def residuals(self, x: Array, points: Array) -> Array:
        """f (b, n)."""

    def slopes(self, x: Array, points: Array) -> tuple[Array, Array]:
        """The Jacobian (b, n, n), and the sum of the magnitudes of the parts of each entry."""

    def rounding(self, x: Array, points: Array) -> Array:
        """A bound (b, n) on the rounding error of f."""

    def slope_changes(self, x: Array, radius: Array, points: Array) -> Array:
        """How far each entry of the Jacobian can move within `radius` (b, n) of x."""


def newton(equations: Equations, guess: Array, start: Array) -> tuple[Array, Array]:
    """Solve f(x) = 0 from `start` (B, n). Returns the best x, and (B,) whether it is a root.

    `guess` (B, n) gives the size that x is expected to have.

    A residual is judged against the terms of its equation, so multiplying an equation or an unknown
    by a constant, or sliding to where all of an equation vanishes, makes nothing a root. Where the
    Jacobian is singular the step is the shortest one, so a guess that solves the system stays.
    """
    x, size = start.copy(), np.abs(guess)
    found, came_close = np.zeros((2, len(guess)), bool)
    # A small guess may mean "about zero" or "in small units", and the search tries both readings.
    small = (size > 0) & (size < _SMALL)
    readings = [(np.ones_like(size), ~found), (np.where(small, size, 1.0), small.any(axis=1))]
    with np.errstate(all="ignore"):
        for (least_units, applies), by_step in itertools.product(readings, (True, False)):
            active = np.flatnonzero(applies & ~found)
            trial, stalls = start.copy(), np.zeros(len(x), int)
            for _ in range(_STEPS):
                if not len(active):
                    break
                here = _Tangent.at(equations, trial[active], active, least_units[active])
                found[active] = root = here.is_root(guess[active])
                trial[active], moved = here.advance(root, by_step)
                kept = active[here.close | ~came_close[active]]
                x[kept] = trial[kept]
                came_close[active] |= here.close
                stalls[active[here.close]] += 1
                active = active[moved & ~root & (stalls[active] < _CLOSE_STEPS)]
    return x, found


def unsettled(equations: Equations, x: Array, guess: Array, points: Array) -> Array:
    """(b, n): where the residuals are small, the unknowns whose slopes stop x from being a root."""
    with np.errstate(all="ignore"):
        here = _Tangent.at(equations, x, points, np.ones_like(x))
        near = np.asarray((np.abs(here.f) <= _SETTLED * here.scale).all(axis=1))
        loose = here.loose_slopes(np.arange(len(x)), equations.rounding(x, points), guess)
    return np.asarray(((loose & near[:, None, None]) | np.isinf(here.gross)).any(axis=1))


@dataclass(frozen=True, eq=False)
class _Tangent:
    """The equations to first order at x. `scale` is the size of each, with x in `units`."""

    equations: Equations
    x: Array
    points: Array
    f: Array
    gross: Array
    units: Array
    scale: Array
    usable: Array
    inverse: Array
    singular: Array
    step: Array

    @classmethod
    def at(cls, equations: Equations, x: Array, points: Array, least_units: Array) -> Self:
        f, (jacobian, gross) = equations.residuals(x, points), equations.slopes(x, points)
        units = np.maximum(np.abs(x), least_units)
        scale = _times(gross, units)
        usable = np.isfinite(f + scale).all(axis=1)
        scale = np.where(scale > 0, scale, 1.0)
        # An unknown whose slopes are all tiny is in other units; it has not left the system.
        weight = (gross / scale[..., None]).max(axis=1)
        columns = np.where(np.isfinite(1 / weight), 1 / weight, units)
        factors, eye = columns[:, None] / scale[..., None], np.eye(x.shape[1])
        kept = usable[:, None, None] & np.isfinite(factors)
        inverse, singular = _inverse(
            np.where(kept, jacobian * factors, eye), np.where(kept, gross * factors, eye)
        )
        inverse *= factors.mT
        step = -_times(inverse, f)
        return cls(equations, x, points, f, gross, units, scale, usable, inverse, singular, step)

    @property
    def close(self) -> Array:
        return self.usable & (np.abs(self.f) <= _TOLERANCE * self.scale).all(axis=1)

    def is_root(self, guess: Array) -> Array:
        f, gross = np.abs(self.f), self.gross
        # A drift also looks small once x is huge. So unless the step shows that x is pinned down,
        # the residual and its rounding error must be small at the size of the guess.
        pinned = ~self.singular & (np.abs(self.step) <= _SETTLED * self.units).all(axis=1)
        expected = _times(gross, np.minimum(self.units, np.maximum(np.abs(guess), 1.0)))
        undrifting = (f + np.spacing(self.scale) <= _TOLERANCE * expected).all(axis=1)
        root: Array = self.close & (pinned | undrifting)
        if len(rows := np.flatnonzero(root)):
            # So far `units` had a floor. Here each residual is set against its own terms, and
            # against what the other equations leave open about them.
            rounding = self.equations.rounding(self.x[rows], self.points[rows])
            size = np.abs(self.x)
            size = np.where(pinned[:, None] | (guess == 0), size, np.minimum(size, np.abs(guess)))
            slack = _TOLERANCE * _times(gross[rows], size[rows]) + rounding
            slack += _times(gross[rows], _times(np.abs(self.inverse[rows]), slack))
            # Terms that all tend to zero get there only in the limit.
            slack += np.where(self.singular[rows, None], EPSILON, EPSILON**2) * self.scale[rows]
            root[rows] = small = (f[rows] <= slack).all(axis=1)
            if len(rows := rows[small]):
                root[rows] = ~self.loose_slopes(rows, rounding[small], guess[rows]).any(axis=(1, 2))
        return root

    def loose_slopes(self, rows: Array, rounding: Array, guess: Array) -> Array:
        """The slopes that, within the error of x, have a pole or can halve the determinant.

        exp(y) = x has a root in floating point when x is a rounding error, and a tiny residual for
        any y far enough out. In either case the slope in y is not known to one digit. The test is
        that of Kantorovich's theorem, entry by entry, and no change of units affects it.
        """
        inverse = np.abs(self.inverse[rows])
        error = _MARGIN * _times(inverse, np.abs(self.f[rows]) + rounding)
        changes = self.equations.slope_changes(self.x[rows], error, self.points[rows])
        # Further out still, all of an unknown's slopes underflow.
        gone = self.gross[rows].max(axis=1) < np.finfo(float).tiny
        gone &= np.abs(self.x[rows] - guess) > _SETTLED * self.units[rows]
        loose: Array = ~(inverse.mT * changes < 0.5) | gone[:, None]
        return loose

    def advance(self, root: Array, by_step: bool) -> tuple[Array, Array]:
        """The next x, and whether any progress was made. A root takes a step for its last digits.

        Progress is a shorter Newton step if `by_step`, and otherwise smaller residuals. The first
        follows curved valleys better, and the second is safer near a singular Jacobian.
        """

        def size(errors: Array, rows: Array) -> Array:
            if by_step:
                relative = _times(self.inverse[rows], errors) / self.units[rows]
            else:
                relative = errors / self.scale[rows]
            lengths: Array = np.linalg.norm(relative, axis=1)
            return lengths

        x, moved = self.x.copy(), np.zeros(len(root), bool)
        rows = np.flatnonzero(self.usable & ~root)
        before = size(self.f[rows], rows)
        for length in 0.5 ** np.arange(_HALVINGS):
            if not len(rows):
                break
            trial = x[rows] + length * self.step[rows]
            after = size(self.equations.residuals(trial, self.points[rows]), rows)
            better = after < (1 - 1e-4 * length) * before
            # The rounding of large unknowns hides the progress of small ones.
            better |= self.close[rows] & (after < _TOLERANCE)
            x[rows[better]], moved[rows[better]] = trial[better], True
            rows, before = rows[~better], before[~better]
        x[root] += self.step[root]
        return x, moved & (x != self.x).any(axis=1)


def _times(matrix: Array, vector: Array) -> Array:
    return (matrix @ vector[..., None])[..., 0]


def _inverse(matrix: Array, gross: Array) -> tuple[Array, Array]:
    """The (pseudo-)inverse of matrices whose entries are at most one, and which are singular.

    The test is the condition number of the determinant, which does not depend on any scaling.
    """
    inverse = solve(matrix, identity(matrix.shape[-1], 3))
    singular = ~((np.abs(inverse.mT) * gross).max(axis=(1, 2)) < _CONDITION)
    if singular.any():
        left, values, right = np.linalg.svd(matrix[singular])
        kept = np.where(values * _CONDITION > 1, 1 / values, 0.0)
        inverse[singular] = (right.mT * kept[:, None]) @ left.mT
    return inverse, singular
