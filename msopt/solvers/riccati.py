"""The coupled Riccati iteration behind both discretion and commitment.

Each period the policymaker takes next period's value V[j] and responses as given, and chooses the
free controls to make w' K[i] w stationary, where K[i] = W[i] + discount * E(T' V[j] T), subject to
the forward-looking equations. The iterate X stacks V over the controls' responses to the core.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import (
    identity,
    join,
    largest,
    mm,
    nearly_singular,
    per_point,
    solve,
    squared_norm,
    take_all,
)
from msopt.numerics.coupled import (
    sandwich,
    series_diverges,
    solve_lyapunov,
    solve_sylvester,
    worth_swapping,
)
from msopt.numerics.fixed_point import TOLERANCE
from msopt.numerics.graphs import pattern
from msopt.numerics.radius import is_below
from msopt.solvers.blocks import Core, Forcing

_RIDGE = 1e-9
_MOST_SWEEPS = 20  # pairs of periods in one step
_FEWEST_TO_SWEEP = 10  # states


@dataclass(frozen=True, eq=False)
class Period:
    """One period's problem. The inner entries of w are (core k, free controls u, determined f)."""

    K: Array
    A: Array  # the constraints A w = 0
    J: Array  # f = J (k, u)
    curvature: Array  # of the loss in u
    X: Array  # today's value over today's responses


def period(core: Core, X: Array, ridge: Array | None = None) -> Period:
    k = core.size
    chosen = len(core.at.inner) - core.S.shape[-2]
    K = _plus(sandwich(core.discounted, core.T.mT, X[..., :k, :], core.T), core.W)
    A = core.constraints(X[..., k:, :])
    reduced, J = K, A[..., :chosen]
    if J.shape[-2]:
        J = solve(-A[..., chosen:], J)
        half = _plus(mm(K[..., chosen:], J), K[..., :chosen])
        reduced = _plus(mm(J.mT, half[..., chosen:, :]), half[..., :chosen, :])
    curvature = reduced[..., k:, k:]
    F = solve(-(curvature if ridge is None else curvature + ridge), reduced[..., k:, :k])
    V = _plus(mm(reduced[..., :k, k:], F), reduced[..., :k, :k])
    if ridge is not None:  # without discounting, its cost would never fade from a unit root
        V -= mm(F.mT, np.diagonal(ridge)[:, None] * F)
    following = np.empty_like(X)
    np.add(V, V.mT, out=following[..., :k, :])
    following[..., :k, :] *= 0.5
    following[..., k:chosen, :] = F
    if J.shape[-2]:
        np.add(mm(J[..., k:], F), J[..., :k], out=following[..., chosen:, :])
    return Period(K, A, J, curvature, following)


def _plus(product: Array, term: Array) -> Array:
    """Add to a fresh product in place. These loops wait on memory more than on arithmetic."""
    product += term
    return product


def warm_up(core: Core, signs: Array) -> int:
    """From V = 0, an instrument with no weight has no effect until its lags have passed."""
    free = slice(core.size, core.size + len(signs))
    weighted = (signs > 0).all() and not nearly_singular(core.W[..., free, free]).any()
    if weighted:
        return 0
    links = pattern(core.T)
    reached, lags = np.any(links[:, core.size :], axis=1), 1
    while ((further := reached | links[:, : core.size] @ reached) != reached).any():
        reached, lags = further, lags + 1
    return min(core.size, lags + 8)


def step(core: Core, X: Array, number: int, signs: Array, warm_up: int) -> Array:
    """One step. `signs` is +1 for each free control that minimises, and -1 for a multiplier."""
    return period(core, X, _RIDGE * np.diag(signs) if number < warm_up else None).X


def worth_sweeping(core: Core) -> bool:
    """With no constraints the admissible solution is unique, so any path to it will do."""
    return not core.S.shape[-2] and core.size >= _FEWEST_TO_SWEEP


def sweeping_step(core: Core, X: Array, number: int, signs: Array, warm_up: int) -> Array:
    """One step, and then the change in V carried through further periods of the same rule.

    Those periods take two products each and nothing else. They only hasten the iteration and do
    not move its fixed point, so single precision, which is twice as fast, loses nothing.
    """
    k = core.size
    following = step(core, X, number, signs, warm_up)
    V = following[..., :k, :]
    change = (V - X[..., :k, :]).astype(np.float32)
    size, first = squared_norm(V), squared_norm(change)
    if number < warm_up or not (first < 0.1 * size).all():
        return following
    # As in Newton's method, the rule is good for about the square of its last relative change.
    enough = np.maximum(first * np.maximum(first / size, 1e-12), (0.1 * TOLERANCE) ** 2 * size)
    earlier = _one_period_earlier(core, following[..., k:, :])
    total, left = np.zeros_like(change), first
    for _ in range(_MOST_SWEEPS):
        if (left <= enough).all() or not (left <= 4 * first).all():
            break
        for _ in range(2):
            change = earlier(change)
            total += change
        left = squared_norm(change)
    V += (total + total.mT) / 2  # rounding that is not symmetric would build up
    return following


def _one_period_earlier(core: Core, controls: Array) -> Callable[[Array], Array]:
    """The map V -> discount * E(M'VM) under some responses, in single precision."""
    P, T, k = core.discounted.astype(np.float32), core.T.astype(np.float32), core.size
    G = join([identity(k), controls], -2).astype(np.float32)
    if worth_swapping(T):
        return lambda V: mm(G.mT, sandwich(P, T.mT, V, T), G)
    M = mm(T, G[:, :, None])
    transposed = M.mT.copy()
    return lambda V: sandwich(P, transposed, V, M)


def evaluating_step(core: Core, X: Array, _: int) -> Array:
    """One step, after which V is the exact value of the new rule wherever that is finite.

    With no leads this is Newton's method, so even a root very near one takes few steps.
    """
    k = core.size
    X = period(core, X).X
    G = join([identity(k), X[..., k:, :]], -2)
    M = mm(core.T, G[:, :, None])
    stable = per_point(is_below(core.discounted, M, 1 - 1e-9), X)
    V = solve_lyapunov(core.discounted, np.where(stable[..., None], M, 0.0), mm(G.mT, core.W, G))
    X[..., :k, :] = np.where(stable, V, X[..., :k, :])
    return X


def newton_step(core: Core, X: Array, _: int) -> Array:
    """One step of Newton's method, which also reaches equilibria that repel the iteration."""
    count, unknowns = len(X), X[0].size
    flat = X.reshape(count, 1, unknowns)
    nudges = 1e-7 * (1 + np.abs(flat))
    trials = np.concatenate([flat, flat + nudges * np.eye(unknowns)], axis=1)
    copies = take_all(core, np.arange(count).repeat(unknowns + 1))
    images = period(copies, trials.reshape(-1, *X.shape[1:])).X.reshape(trials.shape)
    slopes = (images[:, 1:] - images[:, :1]).mT / nudges
    return X + solve(np.eye(unknowns) - slopes, (images[:, :1] - flat).mT).reshape(X.shape)


def second_order(core: Core, now: Period, signs: Array) -> tuple[Array, Array]:
    """Whether each point's choice is unique, and whether its curvature has the right signs."""
    k, chosen = core.size, now.J.shape[-1]
    if chosen == k:
        return np.ones(len(now.X), bool), np.ones(len(now.X), bool)
    # Scale by the terms that were summed, so that neither units nor cancellation can mislead.
    moves = np.abs(join([identity(chosen - k), now.J[..., k:]], -2))
    terms = mm(moves.mT, np.abs(now.K[..., k:, k:]), moves)
    scaled = np.where(np.isfinite(terms), now.curvature, 0.0)
    terms = np.where(np.isfinite(terms), terms, 0.0)
    for _ in range(1 if chosen - k == 1 else 6):
        sizes = np.sqrt(terms.max(axis=-1, keepdims=True)) + 1e-150
        terms, scaled = terms / sizes / sizes.mT, scaled / sizes / sizes.mT
    roots = scaled[..., 0] if chosen - k == 1 else np.linalg.eigvalsh(scaled)
    unique = np.abs(roots).min(axis=(1, 2)) > 1e-13
    return unique, np.all((roots < 0).sum(axis=-1) == (signs < 0).sum(), axis=1)


def exogenous_response(core: Core, forcing: Forcing, now: Period) -> tuple[Array, Array]:
    """The controls' response to the exogenous states, given the converged core.

    The second array says where, with leads, that response has no limit over finite horizons.
    """
    k, leads = core.size, core.at.leads
    V, controls = now.X[..., :k, :], now.X[..., k:, :]
    shift = forcing.S - sandwich(core.P, core.H, controls[..., leads, :], forcing.T)
    pull = forcing.W + sandwich(core.discounted, core.T.mT, V, forcing.T)
    if not (largest(shift).any() or largest(pull).any()):
        return np.zeros((1, 1, controls.shape[-2], forcing.R.shape[-1])), np.zeros(1, bool)

    # The unknowns are the value's cross terms and the leads' responses, stacked.
    unknown = np.concatenate([np.arange(k), k + leads])
    discount = core.discounted[:, :1].sum(axis=-1)[..., None, None, None]
    shifts = join([np.zeros((1, 1, 1, core.H.shape[-2], k)), -core.H], -1)
    pulls = join([discount * core.T.mT, np.zeros((1, 1, 1, len(core.at.inner), len(leads)))], -1)
    ahead = _respond(now, k, shifts, pulls)
    direct = _respond(now, k, shift[:, :, None], pull[:, :, None])[:, :, 0]
    found = solve_sylvester(core.P, ahead[..., unknown, :], forcing.R, direct[..., unknown, :])
    response = direct[..., k:, :] + sandwich(core.P, ahead[..., k:, :], found, forcing.R)
    if not len(leads):
        return response, np.zeros(1, bool)
    return response, series_diverges(core.P, ahead[..., unknown, :], forcing.R, found)


def _respond(now: Period, k: int, shift: Array, pull: Array) -> Array:
    """The value's cross terms and the controls, if A w + shift = 0 and the loss gains 2w'pull."""
    K, A, J, curvature, X = (a[:, :, None] for a in (now.K, now.A, now.J, now.curvature, now.X))
    chosen = J.shape[-1]
    f = -solve(A[..., chosen:], shift)
    slope = pull + mm(K[..., chosen:], f)
    u = -solve(curvature, slope[..., k:chosen, :] + mm(J[..., k:].mT, slope[..., chosen:, :]))
    controls = join([u, f + mm(J[..., k:], u)], -2)
    slope = pull + mm(K[..., k:], controls)
    return join([slope[..., :k, :] + mm(X[..., k:, :].mT, slope[..., k:, :]), controls], -2)
