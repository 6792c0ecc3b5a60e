"""Damped Newton's method over a batch of square systems."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import identity, solve

# Each takes x (b, n) and the numbers (b,) of the points of the batch that x stands for.
Residuals: TypeAlias = Callable[[Array, Array], Array]
Slopes: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]

_TOLERANCE = 1e-11
_SETTLED = 1e-6
_CONDITION = 1e12
_STEPS = 100
_HALVINGS = 30


def newton(residuals: Residuals, slopes: Slopes, guess: Array, start: Array) -> tuple[Array, Array]:
    """Solve f(x) = 0 from `start` (B, n). Returns the last x, and (B,) whether it is a root.

    `guess` (B, n) gives the size that x is expected to have.

    `residuals` gives f (b, n). `slopes` gives the Jacobian (b, n, n), and the sum of the magnitudes
    of the parts of each entry, against which a residual is judged: multiplying an equation by a
    constant, or sliding to where all of it vanishes, then makes nothing a root. Where the Jacobian
    is singular the step is the shortest one, so a guess that already solves the system stays.
    """
    x, found = start.copy(), np.zeros(len(guess), bool)
    with np.errstate(all="ignore"):
        for by_step in (True, False):
            active = np.flatnonzero(~found)
            x[active] = start[active]
            for _ in range(_STEPS):
                if not len(active):
                    break
                x[active], found[active], moved = _step(
                    residuals, slopes, x[active], guess[active], active, by_step
                )
                active = active[moved & ~found[active]]
    return x, found


def _step(
    residuals: Residuals, slopes: Slopes, x: Array, guess: Array, points: Array, by_step: bool
) -> tuple[Array, Array, Array]:
    """The next x, whether it is a root, and whether any progress was made.

    Progress is a shorter Newton step if `by_step`, and otherwise smaller residuals. The first
    follows curved valleys better, and the second is safer near a singular Jacobian.
    """
    f, (jacobian, gross) = residuals(x, points), slopes(x, points)
    units = np.maximum(np.abs(x), 1.0)
    scale = (gross * units[:, None]).sum(axis=-1)
    usable = np.isfinite(f + scale).all(axis=1)
    scale = np.where(scale > 0, scale, 1.0)
    scaled = jacobian * units[:, None] / scale[..., None]
    inverse, singular = _inverse(np.where(usable[:, None, None], scaled, np.eye(x.shape[1])))
    step = -units * (inverse @ (f / scale)[..., None])[..., 0]

    def size(errors: Array, rows: Array) -> Array:
        relative = errors / scale[rows]
        if by_step:
            relative = (inverse[rows] @ relative[..., None])[..., 0]
        lengths: Array = np.linalg.norm(relative, axis=1)
        return lengths

    close = usable & (np.abs(f) <= _TOLERANCE * scale).all(axis=1)
    # A drift also looks small once x is huge. So unless the step shows that x is pinned down,
    # the residual and its rounding error must be small at the size of the guess.
    pinned = ~singular & (np.abs(step) <= _SETTLED * units).all(axis=1)
    expected = (gross * np.minimum(units, np.maximum(np.abs(guess), 1.0))[:, None]).sum(axis=-1)
    close &= pinned | (np.abs(f) + np.spacing(scale) <= _TOLERANCE * expected).all(axis=1)
    x, root, moved = x.copy(), np.zeros(len(x), bool), np.zeros(len(x), bool)
    if len(rows := np.flatnonzero(close)):
        # One more step gives the last digits. Beside a pole the slopes are so steep that any
        # residual looks small, but there that step changes them or leaves the domain.
        last = x[rows] + step[rows]
        change = (np.abs(slopes(last, points[rows])[1] - gross[rows]) * units[rows, None]).sum(-1)
        small = np.abs(residuals(last, points[rows])) <= _TOLERANCE * scale[rows]
        root[rows] = (small & (change <= _SETTLED * scale[rows])).all(axis=1)
        x[root] += step[root]
    rows = np.flatnonzero(usable & ~root)
    before = size(f[rows], rows)
    for length in 0.5 ** np.arange(_HALVINGS):
        if not len(rows):
            break
        trial = x[rows] + length * step[rows]
        better = size(residuals(trial, points[rows]), rows) < (1 - 1e-4 * length) * before
        x[rows[better]], moved[rows[better]] = trial[better], True
        rows, before = rows[~better], before[~better]
    return x, root, moved


def _inverse(matrix: Array) -> tuple[Array, Array]:
    """The (pseudo-)inverse of matrices whose entries are at most one, and which are singular."""
    inverse = solve(matrix, identity(matrix.shape[-1], 3))
    singular = ~(np.abs(inverse).max(axis=(1, 2)) < _CONDITION)
    if singular.any():
        left, values, right = np.linalg.svd(matrix[singular])
        kept = np.where(values * _CONDITION > 1, 1 / values, 0.0)
        inverse[singular] = (right.mT * kept[:, None]) @ left.mT
    return inverse, singular
