"""Seeded regime paths and shocks, and products that differ by each path's regime."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.numerics.markov import draw, has_unique_stationary

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
QUANTILE_NAMES = tuple(f"q{round(100 * level):02d}" for level in QUANTILES)


@dataclass(frozen=True, eq=False)
class RegimePlan:
    """How the regime moves along a path, which need not be how agents expect it to.

    `first[i,j]` is the chance of regime i at date -1 and j at date 0. Later regimes follow
    `forced` (from date 0, the last one held) if it is given, and `P` otherwise.
    """

    first: Array
    P: Array
    forced: tuple[int, ...] = ()

    def transition(self, period: int) -> Array:
        """The chances of each regime at date `period` >= 1, by the regime before it."""
        if not self.forced:
            return self.P
        following = self.forced[min(period, len(self.forced) - 1)]
        return np.eye(len(self.P))[[following] * len(self.P)]

    def paths(
        self, count: int, periods: int, random: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        """For each date, last period's and this period's regime on each path."""
        before, now = np.divmod(draw(self.first.ravel(), random.random(count)), len(self.P))
        for period in range(1, periods + 1):
            yield before, now
            if period == 1 or period < len(self.forced):
                sums = np.cumsum(self.transition(period), axis=1)
                edges = list((sums[:, :-1] / sums[:, -1:]).T.copy())
            uniforms, before, now = random.random(count), now, np.zeros(count, np.intp)
            for edge in edges:
                now += uniforms >= edge.take(before)


def regime_plan(
    space: StateSpace,
    *,
    hold: bool = False,
    forced: tuple[int, ...] = (),
    weights: Array | None = None,
) -> RegimePlan:
    """The plan that starts from `weights`, by default the model's distribution at date 0.

    From the stationary distribution the regime at date -1 is drawn too; otherwise it is date 0's.
    """
    P = np.eye(space.P.shape[1]) if hold else space.P[0]
    if forced:
        return RegimePlan(np.diag(np.eye(len(P))[forced[0]]), P, forced)
    if weights is None and space.layout.start is None and has_unique_stationary(space.P)[0]:
        return RegimePlan(space.start_weights()[0, :, None] * P, P)
    return RegimePlan(np.diag(space.start_weights()[0] if weights is None else weights), P)


def by_regime(matrices: Array, regime: Array, columns: Array) -> Array:
    """matrices[regime[p]] @ columns[:, p] for each path p. One matrix is shared by all paths."""
    count, rows, width = matrices.shape
    if count == 1:
        shared: Array = matrices[0] @ columns
        return shared
    paths = columns.shape[1]
    if count * width <= 64:
        # With small matrices, computing every case and picking is quicker than sorting the paths.
        every = matrices.swapaxes(0, 1).reshape(rows * count, width) @ columns
        own = regime * paths + np.arange(paths)
        picked: Array = every.reshape(rows, count * paths).take(own, axis=1)
        return picked
    result = np.empty((rows, paths))
    for case in np.flatnonzero(np.bincount(regime)):
        chosen = np.flatnonzero(regime == case)
        result[:, chosen] = matrices[case] @ columns[:, chosen]
    return result


def by_pair(matrices: Array, before: Array, now: Array, columns: Array) -> Array:
    """Like `by_regime`, for matrices (N or 1, N or 1, r, c) that depend on two regimes."""
    first, second = matrices.shape[:2]
    index = now if first == 1 else before if second == 1 else before * second + now
    return by_regime(matrices.reshape(first * second, *matrices.shape[2:]), index, columns)


def quantiles(values: Array) -> Array:
    """QUANTILES over the last axis, which they replace."""
    ordered = np.sort(values, axis=-1)
    position = np.multiply(QUANTILES, values.shape[-1] - 1)
    low = position.astype(int)
    below, above = ordered[..., low], ordered[..., np.minimum(low + 1, values.shape[-1] - 1)]
    found: Array = below + (position - low) * (above - below)
    return found
