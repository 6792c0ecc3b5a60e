"""The optimal rule c = F(p) s of a policymaker who expects beliefs to follow p' = P'p.

Beliefs that ignore the data break the law of iterated expectations, so there is one value matrix
for each true regime. In one period, K[i] = Lagrangian[i] + discount * E(M' V[j] M); the rule makes
the belief-weighted K stationary; and V[i] is K[i] under that rule. This is iterated at the long-run
beliefs, and then stepped back along p, P'p, ... from ever later dates until date 0 settles.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import identity, join, largest, per_point, solve, take, take_all
from msopt.numerics.coupled import expect, sandwich, solve_lyapunov
from msopt.numerics.fixed_point import find_fixed_point
from msopt.numerics.graphs import closure, pattern
from msopt.numerics.markov import long_run, reachable
from msopt.solvers.attempts import status_of
from msopt.solvers.boundedness import finite_loss
from msopt.solvers.iteration import STARTS, Start
from msopt.solvers.learning.model import HiddenModel, believed
from msopt.solvers.solution import Solution, Status, radii
from msopt.solvers.units import loss_size

_FIRST_HORIZON = 32
_SETTLED = 1e-13  # beliefs this close to their limit have reached it
_RIDGE = 1e-9


@dataclass(frozen=True, eq=False)
class SettledRule:
    """The rule F (B, nc, ns) once beliefs have reached their limit, and the economy under it.

    `solution` is by true regime, and so is the Lagrangian's value V (B, N, ns, ns).
    """

    F: Array
    V: Array
    solution: Solution

    @property
    def beliefs(self) -> Array:
        return self.solution.space.start_weights()


@dataclass(frozen=True, eq=False)
class Rules:
    """The rule at each of a batch of beliefs, today and (`following`) next period.

    `values` (B, losses, ns, ns) is the true expected loss as a matrix on s, if it was asked for.
    `horizon` is how far ahead the rule had to look.
    """

    F: Array
    following: Array
    values: Array
    status: Array
    horizon: int
    long_run: SettledRule


@dataclass(frozen=True, eq=False)
class HiddenPeriod:
    """One period's problem. `relevant` is False on the entries of V that cannot affect the rule."""

    discounted: Array
    M: Array
    lagrangian: Array
    relevant: Array
    beliefs: Array

    def form(self, V: Array) -> Array:
        """K: the Lagrangian by true regime as a matrix on v, if V is next period's value."""
        return self.lagrangian + sandwich(self.discounted, self.M.mT, V, self.M)

    def solve(self, V: Array, beliefs: Array, ridge: Array | float = 0.0) -> tuple[Array, ...]:
        """The rule, today's V and the curvature."""
        k, K = V.shape[-1], self.form(V)
        mean = (beliefs[..., None, None] * K[..., k:, :]).sum(axis=1)
        F = -solve(mean[..., k:] + ridge, mean[..., :k])
        V = under(F, K)
        return F, np.where(self.relevant, (V + V.mT) / 2, 0.0), mean[..., k:]


def with_states(F: Array) -> Array:
    """v as a matrix on s, (B, N, nv, ns). F (B, nc, ns) is shared by the regimes."""
    return join([identity(F.shape[-1]), F if F.ndim == 4 else F[:, None]], -2)


def under(F: Array, K: Array) -> Array:
    """Quadratic forms in v, as forms in s when c = F s."""
    both = with_states(F)
    form: Array = both.mT @ (K @ both)
    return form


def responses(model: HiddenModel, F: Array) -> Array:
    """G of a `Solution`: w by true regime, on the seen states and the hidden shocks."""
    layout = model.layout
    on_seen = model.A @ with_states(F)
    G = np.zeros((*on_seen.shape[:-1], len(layout.states)))
    G[..., layout.seen] = on_seen
    if model.space.D is not None:
        G[..., list(layout.hidden)] = model.space.D
    return G


def possible_regimes(model: HiddenModel, beliefs: Array) -> Array:
    """The regimes that can occur, now or later, (B, N)."""
    return np.asarray(((beliefs > 0)[..., None] & reachable(model.space.P)).any(axis=1))


def period_of(model: HiddenModel, beliefs: Array) -> HiddenPeriod:
    space, k = model.space, len(model.states)
    links = pattern(model.M)
    moved = closure(links[:, :k]) @ links[:, k:].any(axis=1)
    # The value of a regime that cannot occur, or of exogenous states alone, may well diverge.
    relevant = possible_regimes(model, beliefs)[..., None, None] & (moved[:, None] | moved)
    discounted = space.discount[:, None, None] * space.P
    return HiddenPeriod(discounted, model.M, model.expected(model.lagrangian), relevant, beliefs)


def long_run_rule(model: HiddenModel, beliefs: Array) -> SettledRule:
    """The rule at the limit of each of `beliefs` (B, N); one point if all share their limit."""
    limit = (beliefs[:, None] @ long_run(model.space.P))[:, 0]
    if len(model.space) == 1 and np.abs(limit - limit[:1]).max() <= _SETTLED:
        limit = limit[:1] if ((limit > 0) == (limit[:1] > 0)).all() else limit
    return settled_rule(model, period_of(model, limit))


def settled_rule(model: HiddenModel, period: HiddenPeriod) -> SettledRule:
    """The fixed point of a period's problem, from one starting value after another."""
    first, *others = (start for start in STARTS if not (start.noise or start.evaluate))
    F, V, status, residual, steps = found = _attempt(model, period, first)
    sound = np.broadcast_to(model.space.valid & model.regular.all(axis=1), status.shape)
    for start in others:
        if not len(pending := np.flatnonzero((status != Status.OK) & sound)):
            break
        again = _attempt(_part(model, pending), take_all(period, pending), start)
        better = again[2] < status[pending]
        for best, new in zip(found, again, strict=True):
            best[pending[better]] = new[better]
    status = np.where(model.regular.all(axis=1), status, Status.SINGULAR)
    status = np.where(model.space.valid, status, Status.INVALID_PARAMETERS)
    solution = _solution(model, F, period.beliefs, status)
    return SettledRule(F, V, replace(solution, residual=residual, steps=steps))


def _part(model: HiddenModel, points: Array) -> HiddenModel:
    return model if len(model.space) == 1 else model.take(points)


def _solution(model: HiddenModel, F: Array, beliefs: Array, status: Array) -> Solution:
    space = believed(model.space, beliefs)
    G = responses(model, np.where(per_point(largest(F) < 1e100, F), F, 0.0))
    radius = np.where(beliefs > 0, radii(space, G), np.nan)
    blank = np.full(len(G), np.nan)
    return Solution(space, G, status, radius, blank, blank, np.zeros(len(G), int))


def _attempt(model: HiddenModel, period: HiddenPeriod, start: Start) -> tuple[Array, ...]:
    """F, V, the status, the residual and the steps, from one starting value."""
    k, space, beliefs = len(model.states), model.space, period.beliefs
    assert space.W is not None
    size = loss_size(space)[:, None, None]
    instruments = np.diag(np.arange(model.controls) < len(model.layout.instruments))
    warm_up = 0 if start.value else min(k, 8)

    def step(ridge: Array, period: HiddenPeriod, V: Array, number: int) -> Array:
        # From V = 0, an instrument with no weight has no effect until its lags have passed.
        return period.solve(V, period.beliefs, ridge if number < warm_up else 0.0)[1]

    promised = (np.arange(k) >= k - 1 - model.promises) & (np.arange(k) < k - 1)
    first = start.value * np.where(promised, -1 / size, size) * np.eye(k)
    found = find_fixed_point(
        functools.partial(step, _RIDGE * size.min() * instruments),
        period,
        first[:, None] * period.relevant,
        [slice(None)],
        replace(start.method, warm_up=warm_up),
    )
    with np.errstate(all="ignore"):
        F, V, curvature = period.solve(found.x, beliefs)
        unique, minimum = _second_order(curvature, model.promises)
        status = status_of(
            found.ending, (~unique, Status.NOT_UNIQUE), (~minimum, Status.NOT_A_MINIMUM)
        )
        status[status == Status.SINGULAR] = Status.NOT_UNIQUE
        finite = finite_loss(_solution(model, F, beliefs, status), space.W, space.discount)[0]
    status[(status == Status.OK) & ~(finite | (beliefs == 0)).all(axis=1)] = Status.INFINITE_LOSS
    return F, V, status, found.error, found.steps


def natural_units(form: Array) -> Array:
    """Units (..., n) in which each row of a symmetric form has a largest entry of about one."""
    units = np.ones(form.shape[:-1])
    for _ in range(12):
        sizes = units * (np.abs(form) * units[..., None, :]).max(axis=-1, initial=0.0)
        units = units / np.sqrt(np.where(sizes > 0, sizes, 1.0))
    return units


def mean_form(model: HiddenModel, limit: SettledRule) -> Array:
    """For one point, the Lagrangian as a matrix on v, averaged over the regimes."""
    return np.tensordot(limit.beliefs[0], period_of(model, limit.beliefs).form(limit.V)[0], 1)


def units_of(model: HiddenModel, form: Array) -> Array:
    """Moves of each entry of v that weigh about equally in `form`. That of `const` is infinite."""
    const = len(model.states) - 1
    units = natural_units(np.delete(np.delete(form, const, 0), const, 1))
    return np.insert(units, const, np.inf)


def _second_order(curvature: Array, promises: int) -> tuple[Array, Array]:
    """Whether the choice is unique, and whether it is a maximum in the multipliers alone."""
    curvature = np.where(np.isfinite(curvature), curvature, 0.0)
    units = natural_units(curvature)
    roots = np.linalg.eigvalsh(curvature * units[..., None] * units[..., None, :])
    return np.abs(roots).min(axis=-1) > 1e-13, (roots < 0).sum(axis=-1) == promises


def belief_path(P: Array, beliefs: Array, periods: int) -> Array:
    """p, P'p, ..., (periods, B, N)."""
    path = np.empty((periods, *beliefs.shape))
    path[0] = beliefs
    done, power = 1, P
    while done < periods:
        count = min(done, periods - done)
        path[done : done + count] = (path[:count].swapaxes(0, 1) @ power).swapaxes(0, 1)
        done, power = done + count, power @ power
    return path


def rules_at(
    model: HiddenModel, beliefs: Array, *, values: bool = False, rough: bool = False
) -> Rules:
    """The rule at each of `beliefs` (B, N), for one model or for one model a point.

    `values` adds the discounted losses, which mean nothing at a discount of 1. The horizon doubles
    until that changes the answer by less than a tolerance, which leaves about its square.
    `rough` loosens it and gives up sooner, for tables of many beliefs.
    """
    limit = long_run_rule(model, beliefs)
    tolerance, longest = (1e-4, 2**12) if rough else (1e-8, 2**15)

    def spread(array: Array) -> Array:
        return np.broadcast_to(array, (len(beliefs), *array.shape[1:])).copy()

    with np.errstate(all="ignore"):
        last = _long_run_values(model, limit) if values else limit.V[:, None][:, :0]
        F, following, status = spread(limit.F), spread(limit.F), spread(limit.solution.status)
        found = (beliefs[:, None, :, None, None] * last).sum(axis=2)
        moving = np.abs(beliefs - limit.beliefs).max(axis=1) > _SETTLED
        pending, horizon = np.flatnonzero(moving & (status == Status.OK)), _FIRST_HORIZON // 2
        while len(pending) and horizon < longest:
            horizon *= 2
            part, ends = _part(model, pending), (take(limit.V, pending), take(last, pending))
            path, worth = _backwards(part, beliefs[pending], horizon, 2, *ends)
            change = np.maximum(_change(path[0], F[pending]), _change(worth, found[pending]))
            if horizon < longest:  # in other units a small entry could be the largest
                losses = worth[..., -1, -1], found[pending][..., -1, -1]
                change = np.max([change, _own_change(path[0], F[pending]), _own_change(*losses)], 0)
            F[pending], following[pending], found[pending] = *path, worth
            status[pending[np.isnan(change)]] = Status.DIVERGED
            pending = pending[(change > tolerance) | (change >= 0) & (horizon == _FIRST_HORIZON)]
    status[pending] = Status.NOT_CONVERGED
    return Rules(F, following, found, status, horizon, limit)


def rule_path(model: HiddenModel, beliefs: Array, rules: Rules, periods: int) -> Array:
    """For one point, F at each date, (dates, nc, ns). It stops early once beliefs have settled."""
    path = belief_path(model.space.P, beliefs[None], periods)[:, 0]
    moving = np.flatnonzero(np.abs(path - rules.long_run.beliefs).max(axis=1) > _SETTLED)
    if not len(moving):
        return rules.F
    dates, V = min(periods, int(moving[-1]) + 2), rules.long_run.V
    with np.errstate(all="ignore"):
        found = _backwards(model, beliefs[None], dates + rules.horizon, dates, V, V[:, None][:, :0])
    return found[0][:, 0]


def _change(new: Array, old: Array) -> Array:
    return largest(new - old) / (largest(new) + 1e-300)


def _own_change(new: Array, old: Array) -> Array:
    """The largest change relative to the entry itself, short of what rounding can cause."""
    return largest((new - old) / (np.abs(new) + per_point(1e-6 * largest(new), new) + 1e-300))


def _backwards(
    model: HiddenModel, beliefs: Array, horizon: int, dates: int, V: Array, values: Array
) -> tuple[Array, Array]:
    """The rules of the first `dates` dates and the losses at date 0, from those at `horizon`."""
    period = period_of(model, beliefs)
    possible = possible_regimes(model, beliefs)[..., None, None]
    flows = [model.expected(W) for W in model.losses()[: values.shape[1]]]
    by_loss = list(values.swapaxes(0, 1))
    discounted = period.discounted * (model.space.discount[:, None, None] < 1)
    rules = []
    path = belief_path(model.space.P, beliefs, horizon)
    for date in reversed(range(horizon)):
        F, V, _ = period.solve(V, path[date])
        if date < dates:
            rules.append(F)
        for k, (flow, later) in enumerate(zip(flows, by_loss, strict=True)):
            now = under(F, flow + sandwich(discounted, model.M.mT, later, model.M))
            now[..., -1, -1] += _cost_of_noise(model, discounted, later)
            by_loss[k] = np.where(possible, now, 0.0)
    worth = np.zeros((len(beliefs), len(flows), *V.shape[2:]))
    for k, value in enumerate(by_loss):
        worth[:, k] = (beliefs[..., None, None] * value).sum(axis=1)
    return np.array(rules[::-1]), worth


def _cost_of_noise(model: HiddenModel, discounted: Array, V: Array) -> Array:
    cost: Array = np.einsum("...kk->...", sandwich(discounted, model.noise.mT, V, model.noise))
    return cost


def _long_run_values(model: HiddenModel, limit: SettledRule) -> Array:
    """Each true loss by regime under the long-run rule, (B, losses, N, ns, ns)."""
    space = model.space
    counted = limit.solution.solved & (space.discount[:, None] < 1)
    discounted = space.discount[:, None, None] * space.P * counted[..., None]
    F = np.where(per_point(limit.solution.ok, limit.F), limit.F, 0.0)
    loop = model.M @ with_states(F)[:, None]
    found = []
    for W in model.losses():
        flow = under(F, model.expected(W)) * counted[..., None, None]
        V = np.array(solve_lyapunov(discounted, loop, flow))
        noise = _cost_of_noise(model, discounted, V)[..., None]
        V[..., -1, -1] += solve(np.eye(model.regimes) - discounted, noise)[..., 0]
        found.append(V)
    return np.stack(found, axis=1)


def expectation_errors(model: HiddenModel, beliefs: Array, rules: Rules) -> tuple[Array, Array]:
    """For one point, each z and how far it is from the mean of its leads, as rows on s."""
    leads = model.leads @ with_states(rules.following)
    moves = model.M @ with_states(rules.F)[:, None]
    ahead = expect(model.space.P, leads[:, None] @ moves)[0]
    mean = np.tensordot(beliefs, np.broadcast_to(ahead, (len(beliefs), *ahead.shape[1:])), 1)
    z = rules.F[0, model.expectations]
    return z, z - mean
