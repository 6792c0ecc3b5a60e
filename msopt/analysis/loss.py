"""The exact expected loss under a solution."""

import contextlib
from dataclasses import dataclass

import numpy as np

from msopt.analysis.closed_loop import GOOD, NEGLIGIBLE_LOSS, ClosedLoop, reliable
from msopt.analysis.origin import from_origin
from msopt.arrays import Array
from msopt.numerics.batch import EPSILON, diagonal, join, largest, mm, rescaled, solve, take_all
from msopt.numerics.coupled import dominating, expect, lyapunov_slack, sandwich, solve_sylvester
from msopt.numerics.markov import long_run, weighted
from msopt.solvers.boundedness import finite_loss
from msopt.solvers.solution import Solution

_ONE = np.ones((1, 1, 1, 1, 1))


def regime_loss(solution: Solution, W: Array | None = None, discount: Array | None = None) -> Array:
    """The expected discounted loss from each regime, (B, N), by default the model's own.

    Every state starts at zero, `const` at one, and shocks from date 1 (hidden ones from date 0).
    At a discount of 1 it is the long-run mean loss per period. It is infinite where the sum
    diverges, and NaN where there is no solution or rounding leaves it in doubt.
    """
    return loss_and_error(solution, W, discount)[0]


def loss_and_error(
    solution: Solution, W: Array | None = None, discount: Array | None = None
) -> tuple[Array, Array]:
    """`regime_loss`, and an estimate of its numerical error."""
    solution = from_origin(solution)
    space, units = solution.space, solution.balanced_units
    guess = solution.value if W is None and discount is None else None
    W = space.W if W is None else W
    assert W is not None
    discount = space.discount if discount is None else discount
    finite, M = finite_loss(solution, W, discount)
    loop = ClosedLoop.of(solution, M)
    states = units[:, : M.shape[-1] - 1]
    if guess is not None and (states != 1).any():
        guess = rescaled(guess, states, states)
    terms = _Terms(space.P, discount, W * finite[..., None, None], _first_impulse(solution))
    with np.errstate(all="ignore"):
        loss, error = _evaluated(loop, terms, guess)
        if len(points := np.flatnonzero(~(error <= GOOD * np.abs(loss)).all(axis=1))):
            terms = take_all(terms, points)
            again, doubt = _evaluated(take_all(loop, points).whitened(terms.weights), terms, None)
            better = ~(error[points] <= doubt) & np.isfinite(doubt)
            loss[points] = np.where(better, again, loss[points])
            error[points] = np.where(better, doubt, error[points])
    weights = diagonal(W) * (units * loop.shock_sizes())[:, None] ** 2
    scale = largest(np.delete(weights, M.shape[-1] - 1, axis=-1))
    scale = scale / np.where(discount < 1, 1 - discount, 1.0)
    trusted = np.where(reliable(loss, error, NEGLIGIBLE_LOSS * scale[:, None]), loss, np.nan)
    error = error + 2 * solution.accuracy[:, None] * np.where(finite, np.abs(loss), np.nan)
    return np.where(finite, trusted, np.where(solution.solved, np.inf, np.nan)), error


@dataclass(frozen=True, eq=False)
class _Terms:
    """W is zero where the loss is infinite. `first` (B, N, states, shocks) strikes at date 0."""

    P: Array
    discount: Array
    W: Array
    first: Array

    @property
    def weights(self) -> Array:
        return self.discount[:, None, None] * self.P


def _first_impulse(solution: Solution) -> Array:
    """The effect of hidden shocks on the states, which counts from date 0."""
    space = solution.space
    if not space.layout.hidden:
        return np.zeros((1, 1, len(space.layout.states) - 1, 0))
    hidden = np.isin(np.arange(len(space.layout.states) - 1), space.layout.hidden)
    return expect(np.eye(space.P.shape[1])[None], space.C[..., :-1, :]) * hidden[:, None]


def _evaluated(loop: ClosedLoop, terms: _Terms, guess: Array | None) -> tuple[Array, Array]:
    """The loss, and a bound on what rounding and the solver's residual do to it.

    The computed value is exact for slightly different weights, so the loss from the largest
    such difference bounds its error.
    """
    Q = mm(loop.G.mT, terms.W, loop.G)
    loss, V = _summed(loop, terms, Q, guess)
    const = np.eye(V.shape[-1])[None, None, None, -1:]
    M, gross = (join([array, const], -2) for array in (loop.M, loop.gross_M))
    slack = lyapunov_slack(terms.weights, M, gross, Q, V)
    # The constant's own entry is summed directly, so it has rounding but no residual.
    rounding = sandwich(terms.weights, gross[..., -1:].mT, np.abs(V), np.abs(M[..., -1:]))
    slack[..., -1, -1] = EPSILON * rounding[..., 0, 0]
    slack += EPSILON * mm(loop.gross_G.mT, np.abs(terms.W), np.abs(loop.G))
    if not loop.M[..., -1].any():
        slack[..., -1, :-1] = slack[..., :-1, -1] = 0.0  # the states' mean stays at zero
    D = dominating(slack)
    if not slack[..., -1].any():
        # Where every state has weight, D is a share of Q, and the error that share of the loss.
        with contextlib.suppress(np.linalg.LinAlgError):
            np.linalg.cholesky((GOOD / 10 * Q - D)[..., :-1, :-1])
            return loss, GOOD / 10 * loss
    # The first period's share stands in if the bound's own equation was solved badly too.
    first = diagonal(sandwich(terms.weights, loop.C.mT, D[..., :-1, :-1], loop.C)).sum(axis=-1)
    return loss, np.maximum(np.abs(_summed(loop, terms, D, None)[0]), first)


def _summed(loop: ClosedLoop, terms: _Terms, Q: Array, guess: Array | None) -> tuple[Array, Array]:
    """The loss from period weights Q on (z, 1), and its matrix on (z, 1) but for the constant."""
    weights, M, drift, C = terms.weights, loop.M[..., :-1], loop.M[..., -1:], loop.C
    V = loop.value(weights, Q[..., :-1, :-1], guess)
    flow = Q[..., -1, -1] + diagonal(sandwich(weights, C.mT, V, C)).sum(axis=-1)
    slope = np.zeros((1, 1, V.shape[-1], 1))
    if drift.any():
        known = Q[..., :-1, -1:] + sandwich(weights, M.mT, V, drift)
        slope = solve_sylvester(weights, M.mT, _ONE, known)
        level = sandwich(weights, drift.mT, V, drift) + 2 * sandwich(weights, drift.mT, slope, _ONE)
        flow = flow + level[..., 0, 0]
    loss = _accumulated(terms.P, terms.discount, flow)
    if terms.first.size:
        first = np.linalg.solve(loop.basis, terms.first)
        loss = loss + diagonal(mm(first.mT, V, first)).sum(axis=-1) * (terms.discount[:, None] < 1)
    return loss, join([join([V, slope], -1), join([slope.mT, np.zeros((1, 1, 1, 1))], -1)], -2)


def start_loss(solution: Solution, losses: Array) -> Array:
    """Losses by regime averaged over the distribution at date 0, (B,)."""
    return weighted(losses, solution.space.start_weights())


def period_loss(solution: Solution, W: Array | None = None) -> Array:
    """The unconditional mean of the period loss, (B,)."""
    return start_loss(solution, regime_loss(solution, W, np.ones(1)))


def unconditional_loss(solution: Solution, W: Array | None = None) -> Array:
    """The discounted loss from the states' long-run distribution; per period at discount 1."""
    discount = solution.space.discount
    return period_loss(solution, W) / np.where(discount < 1, 1 - discount, 1.0)


def _accumulated(P: Array, discount: Array, flow: Array) -> Array:
    """The discounted sum of a flow by regime or, without discounting, its long-run mean."""
    patient = discount[:, None, None] >= 1
    weights = np.where(patient, 0.0, discount[:, None, None]) * P
    total = solve(np.eye(P.shape[1]) - weights, flow[..., None])
    if patient.any():
        total = np.where(patient, long_run(P) @ flow[..., None], total)
    return total[..., 0]
