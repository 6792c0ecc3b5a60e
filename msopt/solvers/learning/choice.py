"""The best controls at many points at once, given next period's value on a grid.

The Lagrangian is minimised over the instruments and expectations, and maximised over the
multipliers. Information makes it non-convex, so Newton's method is backed by a scan along each
instrument, and the lowest of the local minima is kept.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from msopt.arrays import Array
from msopt.solvers.learning.splines import contract, halves
from msopt.solvers.learning.transition import StateGrid

_DIFFERENCE = 5e-3  # this and the next are in units of each control's usual size
_TOLERANCE = 2e-3
_MOST_STEPS = 25
_SCAN = np.linspace(-1, 1, 13) * np.abs(np.linspace(-1, 1, 13)) ** 0.5


def expected_loss(flow: Array, v: Array, beliefs: Array) -> Array:
    """The belief-weighted mean of v' flow[i] v at each point."""
    loss: Array = np.einsum("ikp,kp,ip->p", flow @ v, v, beliefs)
    return loss


@dataclass(frozen=True, eq=False)
class Choice:
    """`flow` (N, nv, nv) is the period's Lagrangian, and `values` next period's at the knots.

    `units` (nc,) has each control's usual size. Each row of `scans` is a move of the controls
    that costs more than any information could repay.
    """

    grid: StateGrid
    flow: Array
    discount: float
    values: Array
    promises: int
    units: Array
    scans: Array

    def best(self, states: Array, beliefs: Array, guess: Array) -> Array:
        """The controls (nc, points), starting from `guess`."""
        found = np.empty(guess.shape)
        for part in self.grid.batches(guess.shape[1]):
            found[:, part] = self._best(states[:, part], beliefs[:, part], guess[:, part])
        return found

    @np.errstate(all="ignore")
    def _best(self, states: Array, beliefs: Array, guess: Array) -> Array:
        v, merit = self._descend(np.concatenate([states, guess]), beliefs)
        for scan in self.scans:
            moves = _SCAN[:, None] * scan
            along = self._objective(v, beliefs, moves)
            walls = np.pad(along, ((1, 1), (0, 0)), constant_values=np.inf)
            dips = (along < walls[:-2]) & (along <= walls[2:]) & (_SCAN != 0)[:, None]
            if len(others := np.flatnonzero(dips.any(axis=0))):
                start = v[:, others]
                start[len(states) :] += moves[np.where(dips, along, np.inf).argmin(0)[others]].T
                found, lower = self._descend(start, beliefs[:, others])
                better = lower < merit[others] - 1e-10 * np.abs(lower)
                v[:, others[better]], merit[others[better]] = found[:, better], lower[better]
        return v[len(states) :]

    @np.errstate(all="ignore")
    def best_of(self, states: Array, beliefs: Array, candidates: Array) -> Array:
        """A quick `best`: the lowest of some controls (candidates, nc, points), made better.

        They are compared at the same multipliers. Expectations need the full descent, as an error
        in them is of first order in the loss.
        """
        found, still = np.empty(candidates.shape[1:]), np.zeros((1, len(self.units)))
        for part in self.grid.batches(states.shape[1]):
            each = np.array([np.concatenate([states[:, part], c[:, part]]) for c in candidates])
            multipliers = each[:, each.shape[1] - self.promises :]
            multipliers[:] = multipliers.mean(axis=0)
            levels = np.array([self._objective(v, beliefs[:, part], still) for v in each])
            v = np.take_along_axis(each, levels.argmin(axis=0)[None], 0)[0]
            v = self._descend(v, beliefs[:, part], _MOST_STEPS if self.promises else 1)[0]
            found[:, part] = v[len(states) :]
        return found

    def _objective(self, v: Array, beliefs: Array, moves: Array) -> Array:
        """The Lagrangian after each move of the controls, (moves, points)."""
        known: dict[tuple[int, bytes], Array] = {}
        found = np.empty((len(moves), v.shape[1]))
        for row, move in enumerate(np.pad(moves, ((0, 0), (len(v) - moves.shape[1], 0)))):
            moved = v + move[:, None]
            keys = [(k, (move[used] + 0.0).tobytes()) for k, used in enumerate(self.grid.depends)]
            for key in keys:
                if key not in known:
                    known[key] = self.grid.factor(key[0], moved, beliefs)
            later = contract(halves([known[key] for key in keys]), self.values)
            found[row] = expected_loss(self.flow, moved, beliefs) + self.discount * later
        return found

    def _derivatives(self, v: Array, beliefs: Array) -> tuple[Array, Array, Array]:
        """The level, gradient (points, nc) and Hessian, by differences, in units of `units`."""
        count = len(self.units)
        each, pairs = np.eye(count), list(itertools.combinations(range(count), 2))
        moves = np.vstack([np.zeros(count), each, -each, *(each[a] + each[b] for a, b in pairs)])
        found = self._objective(v, beliefs, _DIFFERENCE * moves * self.units)
        up, down, both = np.split(found[1:] - found[0], [count, 2 * count])
        hessian = (up + down).T[..., None] * each
        for (a, b), corner in zip(pairs, both, strict=True):
            hessian[:, a, b] = hessian[:, b, a] = corner - up[a] - up[b]
        return found[0], (up - down).T / (2 * _DIFFERENCE), hessian / _DIFFERENCE**2

    def _newton(self, v: Array, beliefs: Array) -> tuple[Array, Array]:
        """The Lagrangian once maximised over the multipliers, and a step (nc, points) down it."""
        level, gradient, hessian = self._derivatives(v, beliefs)
        k = len(self.units) - self.promises
        floor = 1e-7 * np.abs(hessian).max(axis=(1, 2))[:, None] + 1e-300
        slope, pull, cross = gradient[:, :k, None], gradient[:, k:, None], hessian[:, :k, k:]
        yielding = _positive_inverse(hessian[:, k:, k:], floor)
        reduced = hessian[:, :k, :k] + cross @ yielding @ cross.mT
        step = -_positive_inverse(reduced, floor) @ (slope + cross @ yielding @ pull)
        size = np.abs(v[-len(self.units) :][:k].T / self.units[:k]).max(axis=1)
        step /= np.maximum(1.0, np.abs(step).max(axis=(1, 2)) / (1 + size))[:, None, None]
        answer = yielding @ (pull + cross.mT @ step)
        merit = level + 0.5 * (pull.mT @ yielding @ pull)[:, 0, 0]
        return merit, np.concatenate([step, answer], axis=1)[..., 0].T

    def _descend(self, v: Array, beliefs: Array, steps: int = _MOST_STEPS) -> tuple[Array, Array]:
        """The nearest local solution and its value, shortening any step that does harm."""
        v, count = v.copy(), len(self.units)
        merit, step = self._newton(v, beliefs)
        for _ in range(steps):
            if not len(active := np.flatnonzero(np.abs(step).max(axis=0) > _TOLERANCE)):
                break
            trial = v[:, active]
            trial[-count:] += self.units[:, None] * step[:, active]
            value, following = self._newton(trial, beliefs[:, active])
            # Near a solution the merit's own error can exceed its fall, but the steps collapse.
            closing = np.abs(following).max(axis=0) < 0.25 * np.abs(step[:, active]).max(axis=0)
            small = np.abs(step[:, active]).max(axis=0) < 0.1
            good = (value <= merit[active]) | (closing & small)
            taken = active[good]
            v[:, taken], merit[taken] = trial[:, good], value[good]
            step[:, active] = np.where(good, following, step[:, active] / 4)
        v[-count:] += self.units[:, None] * step * (np.abs(step).max(axis=0) <= _TOLERANCE)
        return v, merit


def _positive_inverse(matrix: Array, floor: Array) -> Array:
    """The inverse of a symmetric matrix with each eigenvalue made positive."""
    roots, vectors = np.linalg.eigh(np.where(np.isfinite(matrix), matrix, 0.0))
    inverse: Array = vectors / np.maximum(np.abs(roots), floor)[:, None] @ vectors.mT
    return inverse
