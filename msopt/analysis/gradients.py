"""The exact derivative of a closed model's loss by the matrices of its equations.

The loss is tr(G'WG X), where the states' second moments X solve the adjoint of the Lyapunov
equations for the value V. With leads, one more Sylvester equation carries the derivative by G back
through expectations. The cost does not depend on the number of coefficients.
"""

from dataclasses import dataclass

import numpy as np

from msopt.analysis.origin import from_origin, origin_map
from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.numerics.batch import join, mm, per_point, solve
from msopt.numerics.coupled import (
    identities,
    reversed_time,
    sandwich,
    solve_lyapunov,
    solve_sylvester,
)
from msopt.numerics.markov import long_run
from msopt.numerics.trends import UNIT_ROOT
from msopt.solvers.boundedness import finite_loss
from msopt.solvers.solution import Solution

_ONE = np.ones((1, 1, 1, 1, 1))


@dataclass(frozen=True, eq=False)
class Slopes:
    """A value (B,), and its derivatives by S (B, N, rows, nw) and H (B, N, N, rows, leads)."""

    value: Array
    S: Array
    H: Array


def loss_slopes(solution: Solution, objective: str, barrier: Array | None = None) -> Slopes:
    """The loss from 'start' or the 'unconditional' one, at points that all have a solution.

    `barrier` (B,) weighs an added term that is smooth where the equilibrium is stable and
    determinate, and grows like minus the log of the distance to the edge of that region.
    """
    space, layout = solution.space, solution.layout
    counted = space.counted()
    P = space.P * counted[..., None]
    M = solution.M * counted[..., None, None, None]
    states, leads = len(layout.states), list(layout.leads)
    ahead = solution.G[..., leads, :]
    A = space.S - sandwich(P, space.H, ahead, space.T) if leads else space.S
    impact = np.where(counted[..., None, None], A[..., states:], np.eye(A.shape[-2]))
    value, by_G = _loss_by_responses(solution, objective)
    by_S, by_H = np.zeros((1, 1, 1, 1)), np.zeros((1, 1, 1, *space.H.shape[-2:]))
    F = solve(impact[:, :, None], space.H) if leads else space.H

    if barrier is not None:
        patient = not leads and objective == "start"
        limit = np.fmax(1 / space.discount, 1 + UNIT_ROOT) if patient else np.array([1 + UNIT_ROOT])
        wall, by_M = _growth(P / per_point(limit, P), M[..., :-1, :-1], barrier)
        value = value + wall
        by_G[..., :-1] += mm(space.T[..., :-1, :].mT, by_M).sum(axis=2)
    if barrier is not None and leads:
        wall, by_F = _growth(P, F[..., _leads_among_controls(space), :].mT, barrier)
        value = value + wall
        picked = np.eye(len(layout.names))[None, None, None, states:][..., leads]
        by_H = solve(impact.mT[:, :, None], mm(picked, by_F.mT))
        by_impact = -mm(by_H, F.mT).sum(axis=2)
        by_S = join([np.zeros((1, 1, A.shape[-2], states)), by_impact], -1)
        by_H = by_H - _pairs(P, mm(by_S[:, :, None], mm(ahead[:, None], space.T).mT))
        by_G[..., leads, :] -= _pairs(P, mm(space.H.mT, by_S[:, :, None], space.T.mT)).sum(axis=1)

    # The response to hidden shocks is D, which the equations for G do not determine.
    by_G[..., list(layout.hidden)] = 0.0
    by_controls = by_G[..., states:, :]
    if leads:
        back, left = reversed_time(P, F)
        right, at = reversed_time(P, M)[1], _leads_among_controls(space)
        known = sandwich(back, left, by_controls, right)
        by_controls[..., at, :] += solve_sylvester(back, left[..., at], right, known)
    multiplier = solve(impact.mT, by_controls)
    if leads:
        by_H = by_H + _pairs(P, mm(multiplier[:, :, None], mm(ahead[:, None], M).mT))
    return Slopes(value, by_S - mm(multiplier, solution.G.mT), by_H)


def _leads_among_controls(space: StateSpace) -> Array:
    return np.array([lead - len(space.layout.states) for lead in space.layout.leads], int)


def _pairs(P: Array, X: Array) -> Array:
    return P[..., None, None] * X


def _loss_by_responses(solution: Solution, objective: str) -> tuple[Array, Array]:
    """The loss, and its derivative by G as if G could be chosen freely."""
    if solution.space.origin is not None:
        value, by_G = _loss_by_responses(from_origin(solution), objective)
        return value, mm(by_G, origin_map(solution).mT)
    space, G = solution.space, solution.G
    assert space.W is not None
    discount = space.discount if objective == "start" else np.ones(1)
    finite, M = finite_loss(solution, space.W, discount)
    pull = mm(space.W, G) * finite[..., None, None]
    Q = mm(G.mT, pull)
    weights = discount[:, None, None] * space.P
    loop, drift = M[..., :-1, :-1], M[..., :-1, -1:]

    V = solve_lyapunov(weights, loop, Q[..., :-1, :-1])
    known = Q[..., :-1, -1:] + sandwich(weights, loop.mT, V, drift)
    V = join([V, solve_sylvester(weights, loop.mT, _ONE, known)], -1)
    X = _second_moments(solution, discount, finite, M)
    by_G = 2 * mm(pull + sandwich(weights, space.T[..., :-1, :].mT, V, M), X)

    bounded = (finite | (space.start_weights() == 0)).all(axis=1)
    value = np.where(bounded, (Q * X).sum(axis=(1, 2, 3)), np.inf)
    scale = np.where((discount == 1) & (space.discount < 1), 1 - space.discount, 1.0)
    return value / scale, by_G / per_point(scale, by_G)


def _second_moments(solution: Solution, discount: Array, finite: Array, M: Array) -> Array:
    """X[i], the discounted sum of E(x x' if the regime is i), or its mean at a discount of 1."""
    space, start = solution.space, solution.space.start_weights()
    patient = discount[:, None, None] >= 1
    weights = discount[:, None, None] * space.P
    visits = solve(np.eye(start.shape[1]) - (weights * ~patient).mT, start[..., None])
    if patient.any():
        visits = np.where(patient, long_run(space.P).mT @ start[..., None], visits)
    visits = (visits * space.counted()[..., None] * finite[..., None])[..., None]

    back, moves = reversed_time(weights, M[..., :-1, :])
    loop, drift, C = moves[..., :-1, :], moves[..., -1:, :], space.C[..., :-1, :]
    mean = solve_sylvester(back, loop.mT, _ONE, sandwich(back, drift.mT, visits, _ONE))
    noise = mm(C, C.mT)
    known = _pairs(weights * visits[..., 0], noise).sum(axis=1)
    if hidden := list(space.layout.hidden):
        first = _pairs(np.eye(start.shape[1]) * start[..., None] * ~patient, noise).sum(axis=1)
        marked = np.isin(np.arange(noise.shape[-1]), hidden)
        known = known + first * marked * marked[:, None]

    with np.errstate(invalid="ignore"):
        trending = (finite & (discount[:, None] * solution.radius > 1 - UNIT_ROOT)).any()
    # M leaves out a unit root that the loss ignores, but its covariance with the rest counts.
    whole = solution.M[..., :-1, :] * finite[..., None, None, None]
    right = reversed_time(weights, whole)[1] if trending else moves
    if drift.any():
        edge = join([np.zeros((1, 1, *noise.shape[-2:])), mean], -1)
        means = join([edge, join([mean.mT, visits], -1)], -2)
        known = known + sandwich(back, moves.mT, means, right)
    if trending:
        spread = solve_sylvester(back, loop.mT, right[..., :-1, :], known)
    else:
        spread = solve_lyapunov(back, loop, known)
    return join([join([spread, mean], -1), join([mean.mT, visits], -1)], -2)


def _growth(P: Array, M: Array, weight: Array) -> tuple[Array, Array]:
    """Weight times the log of all future second moments of x' = M x, and its derivative by M."""
    ones = identities(P, M)
    later, earlier = solve_lyapunov(P, M, ones), solve_lyapunov(*reversed_time(P, M), ones)
    total = np.einsum("bikk->b", later) if M.shape[-1] else np.ones(1)
    slope = 2 * _pairs(P, mm(later[:, None], M, earlier[:, :, None]))
    with np.errstate(all="ignore"):
        return weight * np.log(total), slope * per_point(weight / total, slope)
