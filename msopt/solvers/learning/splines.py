"""Tensor-product cubic splines over states and beliefs, as linear maps of the values at the knots.

Each end piece is a parabola that carries on past the last knot. A quadratic in the states, which is
what a value function is without learning, is therefore exact everywhere.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from msopt.arrays import Array


@dataclass(frozen=True, eq=False)
class SplineAxis:
    knots: Array

    def __len__(self) -> int:
        return len(self.knots)

    @cached_property
    def _powers(self) -> Array:
        """[k, piece, knot]: that knot's weight in the piece's coefficient of (x - its start)^k."""
        count, widths = len(self), np.diff(self.knots)[:, None]
        values = np.eye(count)
        slopes = np.diff(values, axis=0) / widths
        system, known = np.zeros((2, count, count))
        system[1:-1] = widths[:-1] * (values[:-2] + 2 * values[1:-1])
        system[1:-1] += widths[1:] * (values[2:] + 2 * values[1:-1])
        system[0], system[-1] = values[0] - values[1], values[-1] - values[-2]
        known[1:-1] = 6 * np.diff(slopes, axis=0)
        bends = np.linalg.solve(system, known)
        cubic = np.diff(bends, axis=0) / (6 * widths)
        cubic[[0, -1]] = 0.0
        linear = slopes - widths * (2 * bends[:-1] + bends[1:]) / 6
        return np.stack([values[:-1], linear, bends[:-1] / 2, cubic])

    def midpoints(self) -> Self:
        return type(self)((self.knots[:-1] + self.knots[1:]) / 2)

    def piece(self, x: Array) -> Array:
        """The number of the interval between knots that x is in, or is nearest to."""
        return np.searchsorted(self.knots[1:-1], x)

    def _locate(self, x: Array) -> tuple[Array, Array]:
        piece = self.piece(x)
        return piece, x - self.knots.take(piece)

    def basis(self, x: Array) -> Array:
        """The weight of each knot at x, (..., knots)."""
        piece, offset = self._locate(x)
        weights: Array = self._powers[3].take(piece, axis=0)
        for power in self._powers[2::-1]:
            weights *= offset[..., None]
            weights += power.take(piece, axis=0)
        return weights

    def mean_basis(self, x: Array, chances: Array) -> Array:
        """The sum of chances * basis(x) over the last axis of (points, draws), (points, knots)."""
        piece, offset = self._locate(x)
        pieces = len(self) - 1
        bins = (piece + pieces * np.arange(len(x))[:, None]).ravel()
        moment, total = np.broadcast_to(chances, x.shape), np.zeros((len(x), len(self)))
        for k, power in enumerate(self._powers):
            moment = moment * offset if k else moment
            total += np.bincount(bins, moment.ravel(), len(x) * pieces).reshape(-1, pieces) @ power
        return total


def state_axis(centre: float, spread: float, reach: float, points: int) -> SplineAxis:
    """Knots out to `reach` times the spread on each side, closer together near the centre."""
    return SplineAxis(centre + spread * np.sinh(np.linspace(-1, 1, points) * np.arcsinh(reach)))


def belief_axis(points: int) -> SplineAxis:
    """Knots closer together near certainty, where beliefs spend most of their time."""
    return SplineAxis((1 - np.cos(np.linspace(0, np.pi, points))) / 2)


def to_shares(beliefs: Array) -> Array:
    """Beliefs (N, ...) as a point of a cube: each one's share of what the earlier ones leave."""
    if len(beliefs) == 2:
        return beliefs[:1]
    left = np.cumsum(beliefs[::-1], axis=0)[::-1]
    shares: Array = beliefs[:-1] / np.maximum(left[:-1], 1e-300)
    return shares


def from_shares(shares: Array) -> Array:
    ones = np.ones((1, *shares.shape[1:]))
    left = np.cumprod(np.concatenate([ones, 1 - shares]), axis=0)
    beliefs: Array = left * np.concatenate([shares, ones])
    return beliefs


def row_products(factors: Sequence[Array]) -> Array:
    """The Kronecker product of matching rows of (..., knots) arrays."""

    def pair(first: Array, second: Array) -> Array:
        product: Array = first[..., :, None] * second[..., None, :]
        return product.reshape(*product.shape[:-2], -1)

    return functools.reduce(pair, factors)


def halves(factors: Sequence[Array]) -> tuple[Array, Array]:
    """Factors multiplied out into two of about equal width, which suits one matrix product."""
    widths = [factor.shape[-1] for factor in factors]
    cut = min(range(len(widths)), key=lambda k: math.prod(widths[:k]) + math.prod(widths[k:]))
    ones = np.ones((*factors[0].shape[:-1], 1))
    return row_products([ones, *factors[:cut]]), row_products(factors[cut:])


def contract(weights: tuple[Array, Array], values: Array) -> Array:
    """The weighted sum of the values at the knots, for each row of `halves`."""
    left, right = weights
    total: Array = np.einsum("pk,pk->p", right @ values.reshape(left.shape[1], -1).T, left)
    return total
