"""Where the state and beliefs go next, as weights on the knots of a grid.

The expectation of a spline is a weighted sum of its values at the knots. A state whose law is the
same in all regimes, and whose noise moves nothing else, has its own factor in those weights. The
other states and the beliefs share one, by quadrature in each pair of regimes.

Beliefs turn sharply where shocks differ in size, which few nodes cannot follow. But they are right
on average, so the belief-weighted value of being certain has the same mean as the value of being
certain of the true regime. Exchanging the two leaves only the cost of doubt to the quadrature.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from msopt.arrays import Array
from msopt.numerics.batch import join
from msopt.solvers.learning.filter import Filter
from msopt.solvers.learning.model import HiddenModel
from msopt.solvers.learning.splines import SplineAxis, from_shares, halves, row_products, to_shares

_ROUNDING = 1e-11
_NEGLIGIBLE = 1e-9  # a quadrature weight
_FEWEST_EVEN = 18
_WEIGHTS_AT_ONCE = 400_000
_DRAWS_AT_ONCE = 24_000  # to stay in the cache


@dataclass(frozen=True, eq=False)
class Motion:
    """How the grid's coordinates move, whatever its knots are.

    Each state in `separate` has the mean `own_mean` v and the deviation `own_spread`. The states in
    `joint` and then the filter's readings are `mean`[case] v + `loading`[case] normals. The
    probability of a case together with tomorrow's regime j is `chances`[case, j] p.
    """

    filter: Filter
    separate: Array
    own_mean: Array
    own_spread: Array
    joint: Array
    mean: Array
    loading: Array
    chances: Array

    @property
    def order(self) -> Array:
        """The states, as the grid's axes have them."""
        return np.concatenate([self.separate, self.joint])

    @property
    def noises(self) -> int:
        return int(self.loading.shape[-1])


def motion_of(model: HiddenModel, filter: Filter) -> Motion:
    count, size = len(model.states) - 1, model.A.shape[-1]
    data = join([filter.mean, filter.loading], -1)
    rows = join([data[..., -count - 1 : -1, :], filter.rows @ data], -2)
    noise = rows[..., size:] / (np.abs(rows).max(axis=(0, 1, 3), keepdims=True) + 1e-300)
    linked = (np.abs(noise @ noise.mT) > _ROUNDING**2).any(axis=(0, 1))
    np.fill_diagonal(linked, False)
    alone = np.array([_shared(rows[:, :, k], (0, 1)) and not linked[k].any() for k in range(count)])
    separate, joint = np.flatnonzero(alone), np.flatnonzero(alone == 0)
    own, rest = rows[0, 0, separate], np.delete(rows, separate, axis=2)

    # chances[i, j, j, k] is the probability of the pair (i, j) if today's regime is k.
    certain = np.eye(len(filter.P))
    chances = np.einsum("ij,jl,ik->ijlk", filter.P, certain, certain)
    for axis in (0, 1):
        if _shared(rest, (axis,)):
            rest, chances = rest.take([0], axis), chances.sum(axis=axis, keepdims=True)
    possible = chances.any(axis=(-2, -1))
    rest, chances = rest[possible], chances[possible]
    scale = np.abs(rest[..., size:]).max(axis=(0, 2), keepdims=True, initial=0.0)
    floor = _ROUNDING * np.abs(rest).max(axis=(0, 2), keepdims=True)
    scale = np.where(scale > floor, scale, np.inf)
    _, roots, directions = np.linalg.svd(rest[..., size:] / scale, full_matrices=False)
    rank = (roots > 10 * _ROUNDING).sum(axis=-1).max()
    loading = rest[..., size:] @ directions[:, :rank].mT
    spread = np.linalg.norm(own[:, size:], axis=1)
    return Motion(
        filter, separate, own[:, :size], spread, joint, rest[..., :size], loading, chances
    )


def _shared(array: Array, axes: tuple[int, ...]) -> bool:
    """Whether an array is the same along these axes."""
    first = array[tuple(slice(1 if axis in axes else None) for axis in (0, 1))]
    size = np.abs(array).max(axis=(0, 1, -1), keepdims=True, initial=0.0)
    return bool((np.abs(array - first) <= _ROUNDING * size).all())


def normal_rule(dimensions: int, order: int) -> tuple[Array, Array]:
    """Nodes (dimensions, draws) and weights for standard normals, without the negligible corners.

    Few nodes are Gauss-Hermite ones. Many are evenly spaced, which is then as exact for moments,
    and better resolves the sharp turn in beliefs that a clear signal brings. The nodes are rotated,
    so that they take many values along each shock and none lies on a diagonal.
    """
    if order < _FEWEST_EVEN:
        nodes, weights = hermegauss(order)
    else:
        nodes = np.linspace(-6.4, 6.4, order)
        weights = np.exp(-0.5 * nodes**2)
    index = np.array(list(itertools.product(range(order), repeat=dimensions)), int).T
    chances = (weights / weights.sum())[index].prod(axis=0)
    kept = chances > _NEGLIGIBLE
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((dimensions, dimensions)))[0]
    return turn @ nodes[index[:, kept]], chances[kept] / chances[kept].sum()


@dataclass(frozen=True)
class StateGrid:
    """Axes for the states in `motion.order` and then for beliefs, and the order of quadrature."""

    motion: Motion
    axes: tuple[SplineAxis, ...]
    order: int

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """s (ns, nodes) and beliefs (N, nodes) at every combination of knots."""
        count = len(self.motion.order)
        mesh = np.array(np.meshgrid(*(axis.knots for axis in self.axes), indexing="ij"))
        mesh = mesh.reshape(len(self.axes), -1)
        states = np.ones((count + 1, mesh.shape[1]))
        states[self.motion.order] = mesh[:count]
        return states, from_shares(mesh[count:])

    @property
    def shared_knots(self) -> int:
        """The width of the factor that beliefs are in."""
        return math.prod(map(len, self.axes[len(self.motion.separate) :]))

    @cached_property
    def depends(self) -> Array:
        """[factor, k]: whether entry k of v moves that factor."""
        motion = self.motion
        size = np.abs(motion.mean).max(axis=(0, 2), keepdims=True, initial=0.0)
        shared = (np.abs(motion.mean) > _ROUNDING * size).any(axis=(0, 1))
        return np.vstack([motion.own_mean != 0, shared])

    @cached_property
    def _rules(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        return normal_rule(1, 15), normal_rule(self.motion.noises, self.order)

    @cached_property
    def _vertices(self) -> Array:
        """Where certainty of each regime stands among the combinations of the beliefs' knots."""
        shape = [len(axis) for axis in self.axes[len(self.motion.order) :]]
        ends = to_shares(np.eye(len(shape) + 1)).astype(int) * (np.array(shape)[:, None] - 1)
        return np.asarray(np.ravel_multi_index(tuple(ends), shape))

    def _coordinates(self, states: Array, beliefs: Array) -> Iterator[tuple[SplineAxis, Array]]:
        return zip(self.axes, [*states[self.motion.order], *to_shares(beliefs)], strict=True)

    def here(self, states: Array, beliefs: Array) -> tuple[Array, Array]:
        """The weights that give the spline at these points."""
        return halves([axis.basis(x) for axis, x in self._coordinates(states, beliefs)])

    def inside(self, states: Array, beliefs: Array) -> tuple[Array, Array]:
        """The same, with each point moved to the grid's edge if it is beyond."""
        pairs = self._coordinates(states, beliefs)
        return halves([axis.basis(np.clip(x, *axis.knots[[0, -1]])) for axis, x in pairs])

    @property
    def centres(self) -> tuple[Array, Array]:
        """s and beliefs at the centre of each cell between the nodes."""
        return replace(self, axes=tuple(axis.midpoints() for axis in self.axes)).nodes

    def cell(self, states: Array, beliefs: Array) -> Array:
        """Where the cell that holds each point stands among `centres`."""
        pieces = tuple(axis.piece(x) for axis, x in self._coordinates(states, beliefs))
        return np.asarray(np.ravel_multi_index(pieces, [len(axis) - 1 for axis in self.axes]))

    def corners(self, cells: Array) -> Array:
        """Where the corners of each of `cells` stand among the nodes, (corners, cells)."""
        shape = np.array([len(axis) for axis in self.axes])
        lowest = np.array(np.unravel_index(cells, tuple(shape - 1)))
        steps = np.indices([2] * len(shape)).reshape(len(shape), -1, 1)
        return np.asarray(np.ravel_multi_index(tuple(lowest[:, None] + steps), tuple(shape)))

    def batches(self, points: int) -> list[slice]:
        """Runs of points that are short enough for their weights to be held at once."""
        nodes = math.prod(map(len, self.axes))
        step = max(50, _WEIGHTS_AT_ONCE // max(self.shared_knots, math.isqrt(nodes)))
        return [slice(first, first + step) for first in range(0, points, step)]

    def ahead(self, v: Array, beliefs: Array) -> tuple[Array, Array]:
        """The weights that give next period's expected value."""
        return halves([self.factor(k, v, beliefs) for k in range(len(self.depends))])

    def factor(self, k: int, v: Array, beliefs: Array) -> Array:
        """One factor of those weights, (points, knots). The last is the shared one."""
        motion = self.motion
        if k == len(motion.separate):
            step = max(1, _DRAWS_AT_ONCE // (len(motion.mean) * len(self._rules[1][1])))
            parts = (slice(first, first + step) for first in range(0, v.shape[1], step))
            return np.concatenate([self._joint(v[:, part], beliefs[:, part]) for part in parts])
        mean = motion.own_mean[k] @ v
        if not motion.own_spread[k]:
            return self.axes[k].basis(mean)
        nodes, chances = self._rules[0]
        return self.axes[k].mean_basis(mean[:, None] + motion.own_spread[k] * nodes, chances)

    def _joint(self, v: Array, beliefs: Array) -> Array:
        motion, (nodes, weights) = self.motion, self._rules[1]
        filter, count, points = motion.filter, len(motion.joint), v.shape[1]
        # The axes are (quantity, point, case, draw).
        means = (motion.mean @ v).transpose(1, 2, 0)[..., None]
        drawn = np.add(means, (motion.loading @ nodes).swapaxes(0, 1)[:, None], order="C")
        sizes = np.abs(filter.mean).max(axis=(0, 1)) @ np.abs(v)
        sizes += np.abs(filter.loading).max(axis=(0, 1)).sum(axis=1, keepdims=True)
        later = filter.update(beliefs[..., None, None], drawn[count:], sizes[..., None, None])
        shares = np.broadcast_to(to_shares(later), (len(later) - 1, *drawn.shape[1:]))
        coordinates = [x.reshape(points, -1) for x in (*drawn[:count], *shares)]
        regimes = (motion.chances @ beliefs).transpose(1, 2, 0)[..., None] * weights
        chances = regimes.sum(axis=0)
        misses = (regimes - chances * later).reshape(len(later), points, -1).transpose(1, 2, 0)
        chances, axes = chances.reshape(points, -1), self.axes[len(motion.separate) :]
        if len(axes) == 1:
            bases, found = [], axes[0].mean_basis(coordinates[0], chances)
        else:
            bases = [axis.basis(x) for axis, x in zip(axes, coordinates, strict=True)]
            bases[-1] *= chances[..., None]
            found = _over_draws(bases)
        exchanged = _over_draws([*bases[:count], misses]).reshape(points, -1, len(later))
        found = found.reshape(*exchanged.shape[:2], -1)
        found[..., self._vertices] += exchanged
        return found.reshape(points, -1)


def _over_draws(factors: list[Array]) -> Array:
    """The sum over draws of the row products of (points, draws, knots) factors."""
    cut = len(factors) // 2
    if not cut:
        return np.asarray(factors[0].sum(axis=1))
    return row_products(factors[:cut]).mT @ row_products(factors[cut:])
