"""The exact expected loss under a solution."""

from __future__ import annotations

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import mm, solve
from msopt.numerics.coupled import (
    expect,
    sandwich,
    solve_factored_lyapunov,
    solve_lyapunov,
    solve_sylvester,
    worth_swapping,
)
from msopt.numerics.markov import long_run, weighted
from msopt.solvers.boundedness import finite_loss
from msopt.solvers.solution import Solution


def regime_loss(solution: Solution, W: Array | None = None, discount: Array | None = None) -> Array:
    """The expected discounted loss from each regime, (B, N), by default the model's own.

    Every state starts at zero, `const` at one, and shocks from date 1 (hidden ones from date 0).
    At a discount of 1 it is the long-run mean loss per period. It is infinite where the sum
    diverges, and NaN where there is no solution.
    """
    space = solution.space
    own = W is None and discount is None
    W = space.W if W is None else W
    assert W is not None
    discount = space.discount if discount is None else discount
    finite, M = finite_loss(solution, W, discount)
    Q = mm(solution.G.mT, W, solution.G) * finite[..., None, None]
    weights = discount[:, None, None] * space.P
    loop, drift, C = M[..., :-1, :-1], M[..., :-1, -1:], space.C[..., :-1, :]

    T, guess = space.T[..., :-1, :], solution.value if own else None
    if guess is None and M is solution.M and worth_swapping(T):
        V = solve_factored_lyapunov(weights, T, solution.G[..., :-1], Q[..., :-1, :-1])
    else:
        V = solve_lyapunov(weights, loop, Q[..., :-1, :-1], guess)
    flow = Q[..., -1, -1] + np.einsum("...kk->...", sandwich(weights, C.mT, V, C))
    if drift.any():
        one = np.ones((1, 1, 1, 1, 1))
        known = Q[..., :-1, -1:] + sandwich(weights, loop.mT, V, drift)
        slope = solve_sylvester(weights, loop.mT, one, known)
        level = sandwich(weights, drift.mT, V, drift) + 2 * sandwich(weights, drift.mT, slope, one)
        flow = flow + level[..., 0, 0]

    loss = _accumulated(space.P, discount, flow * finite)
    if hidden := list(space.layout.hidden):
        first = expect(np.eye(space.P.shape[1])[None], C[..., hidden, :])
        today = np.einsum("...kk->...", mm(first.mT, V[..., hidden, :][..., hidden], first))
        loss = loss + today * (discount[:, None] < 1)
    return np.where(finite, loss, np.where(solution.solved, np.inf, np.nan))


def start_loss(solution: Solution, losses: Array) -> Array:
    """Losses by regime averaged over the distribution at date 0, (B,)."""
    return weighted(losses, solution.space.start_weights())


def period_loss(solution: Solution, W: Array | None = None) -> Array:
    """The unconditional mean of the period loss, (B,)."""
    return start_loss(solution, regime_loss(solution, W, np.ones(1)))


def unconditional_loss(solution: Solution, W: Array | None = None) -> Array:
    """The discounted loss from the states' long-run distribution; per period at discount 1."""
    discount = solution.space.discount
    scaled: Array = period_loss(solution, W) / np.where(discount < 1, 1 - discount, 1.0)
    return scaled


def _accumulated(P: Array, discount: Array, flow: Array) -> Array:
    """The discounted sum of a flow by regime or, without discounting, its long-run mean."""
    patient = discount[:, None, None] >= 1
    total = solve(
        np.eye(P.shape[1]) - np.where(patient, 0.0, discount[:, None, None]) * P, flow[..., None]
    )
    if patient.any():
        total = np.where(patient, long_run(P) @ flow[..., None], total)
    return total[..., 0]
