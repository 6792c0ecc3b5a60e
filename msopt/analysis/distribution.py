"""The long-run means and covariances of a solution's states, with bounds on their errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from msopt.analysis.closed_loop import GOOD, ClosedLoop
from msopt.arrays import Array
from msopt.numerics.batch import EPSILON, diagonal, join
from msopt.numerics.coupled import dominating, expect, lyapunov_slack, solve_sylvester
from msopt.numerics.trends import UNIT_ROOT, stationary_part, untouched
from msopt.solvers.solution import Solution

_ONE = np.ones((1, 1, 1, 1, 1))


@dataclass(frozen=True, eq=False)
class Distribution:
    """The long-run distribution of a stationary closed loop, on the regimes that recur.

    `back[j,i]` is the chance that i preceded j, and the pairs of regimes are in that order too.
    Second moments are taken about each regime's own mean, so that a large mean costs no accuracy.
    """

    loop: ClosedLoop
    weights: Array
    back: Array

    @cached_property
    def M(self) -> Array:
        return self.loop.M[..., :-1].swapaxes(1, 2)

    @cached_property
    def C(self) -> Array:
        return self.loop.C.swapaxes(1, 2)

    @cached_property
    def level(self) -> Array:
        """The mean state in each regime, with the constant's one below it."""
        drift = expect(self.back, self.loop.M[..., -1:].swapaxes(1, 2))
        return join([solve_sylvester(self.back, self.M, _ONE, drift), _ONE[0]], -2)

    @cached_property
    def jump(self) -> Array:
        """The move in the mean state that a pair of regimes brings."""
        moved: Array = self.loop.M.swapaxes(1, 2) @ self.level[:, None]
        return moved - self.level[:, :, None, :-1]

    @cached_property
    def flow(self) -> Array:
        impulse = join([self.C, self.jump], -1)
        return expect(self.back, impulse @ impulse.mT)

    @cached_property
    def V(self) -> Array:
        """The states' covariance in each regime."""
        return self.loop.covariance(self.back, self.flow)

    def covariance(self, impulse: Array) -> Array:
        """The states' covariance in each regime, when they are driven by `impulse` alone."""
        return self.loop.covariance(self.back, expect(self.back, impulse @ impulse.mT))

    @cached_property
    def errors(self) -> tuple[Array, Array]:
        """Bounds on the numerical error in the mean and in the variance of w, each (N, nw)."""
        loop, G, gross = self.loop, self.loop.G[..., :-1], self.loop.gross_M.swapaxes(1, 2)
        missed = np.abs(expect(self.back, self.jump))
        missed += EPSILON * expect(self.back, gross @ np.abs(self.level)[:, None])
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (*missed.shape[:-1], 3))
        moved = solve_sylvester(self.back, self.M, np.eye(3)[None, None, None], missed * signs)
        mean = np.abs(G @ moved).sum(axis=-1)
        mean = mean + EPSILON * (loop.gross_G @ np.abs(self.level))[..., 0]

        slack = lyapunov_slack(self.back, self.M.mT, gross[..., :-1].mT, self.flow, self.V)
        D = dominating(slack)
        # One period's share stands in if the bound's own equation was solved badly too.
        Z = loop.covariance(self.back, D)
        variance = np.maximum(np.abs((G @ Z * G).sum(axis=-1)), (G @ D * G).sum(axis=-1))
        variance = np.maximum(variance, -(G @ self.V * G).sum(axis=-1))  # none can be negative
        rounding = 2 * EPSILON * loop.gross_G[..., :-1] @ np.abs(self.V) * np.abs(G)
        return mean[0], (variance + rounding.sum(axis=-1))[0]

    def doubt(self, rows: Array) -> float:
        """The largest error in the variances of some entries of w, relative to each variance."""
        G = self.loop.G[0, :, :, :-1]
        variances = np.abs((G @ self.V[0] * G).sum(axis=-1))
        gross, sizes = self.loop.gross_G[0, :, :, :-1], np.abs(diagonal(self.V[0]))
        rounding = (1e-10 * gross) ** 2 @ sizes[..., None]
        relative = self.errors[1] / (variances + rounding[..., 0] + 1e-300)
        return float(np.nan_to_num(relative[rows], nan=np.inf).max(initial=0.0))


def long_run_distribution(
    solution: Solution, weights: Array
) -> tuple[Distribution, ClosedLoop, Array]:
    """The stationary part's distribution, the whole loop, and the projection K on that part."""
    kept = np.flatnonzero(weights > 0)

    def recurring(array: Array, axes: tuple[int, ...] = (1, 2)) -> Array:
        for axis in axes:
            array = array.take(kept, axis) if array.shape[axis] > 1 else array
        return array

    whole = ClosedLoop.of(solution, solution.M)
    whole = replace(
        whole,
        M=recurring(whole.M),
        C=recurring(whole.C),
        G=recurring(whole.G, (1,)),
        gross_M=recurring(whole.gross_M),
        gross_G=recurring(whole.gross_G, (1,)),
        later=None if whole.later is None else recurring(whole.later),
    )
    P, pi, loop = recurring(solution.space.P), weights[kept], whole
    K = np.eye(whole.M.shape[-2])[None, None]
    if not solution.radius[0, kept].max() < 1 - UNIT_ROOT:
        K = stationary_part(P, whole.M[..., :-1])
        loop = whole.projected(K)
    balanced = whole.G[..., :-1] / solution.balanced_units[:, None, :, None]
    rows = untouched(balanced, K, solution.accuracy[0])[0]
    best = Distribution(loop, pi, (P * pi[:, None] / pi).mT)
    with np.errstate(all="ignore"):
        if best.doubt(rows) > GOOD:
            other = replace(best, loop=loop.whitened(P))
            best = min(best, other, key=lambda each: each.doubt(rows))
    return best, whole, K
