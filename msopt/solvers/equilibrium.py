"""The minimal-state solution of a closed model, and whether it is the only stable equilibrium."""

import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.numerics.batch import identity, join, mm, nearly_singular, per_point, solve, take_all
from msopt.numerics.coupled import sandwich, solve_sylvester
from msopt.numerics.fixed_point import Ending, FixedPoint, Method, find_fixed_point
from msopt.numerics.radius import is_large, radius
from msopt.numerics.roots import largest_root
from msopt.numerics.trends import STABLE, UNIT_ROOT
from msopt.solvers import blocks
from msopt.solvers.attempts import BALANCED, RESIDUAL_LIMIT, Attempt, first_success, status_of
from msopt.solvers.blocks import Core
from msopt.solvers.levels import without_levels
from msopt.solvers.solution import Solution, Status, radii
from msopt.solvers.units import in_units, units_of

Finder = Callable[[Core, int], FixedPoint]
_NEWTON = Method(accelerate_below=0.0, patience=20)
_NEWTON_STARTS = 16


def equilibrium(space: StateSpace, attempts: int | None = None) -> Solution:
    """Solve E(H w') = S w for w = G[i] x.

    The answer is the limit of forward iteration if that is stable, and otherwise the first stable
    root that restarts find. It is the only stable equilibrium if the second-moment radius of
    expected deviations from it, `forward_radius`, is at most one (Cho 2016). `attempts` limits the
    restarts, for a search that can afford to miss a root and needs only the verdict: in a large
    model a forward radius below STABLE is then given as STABLE.
    """
    units = units_of(space)
    balanced = units.balanced(space)
    ways = itertools.islice(_attempts(balanced, STABLE if attempts else 0.0), attempts)
    return first_success(balanced, ways).in_user_units(space, units.variables)


def equilibrium_from(space: StateSpace, G: Array) -> Solution:
    """The roots that Newton's method reaches from the responses w = G x."""
    units = units_of(space)

    def find(core: Core, points: int) -> FixedPoint:
        start = core.on_core(in_units(G, units.variables))
        return _newton(core, blocks.spread(start, points, core))

    return _attempt(find, units.balanced(space))[0].in_user_units(space, units.variables)


def first_moment_radius(solution: Solution) -> Array:
    """The radius of mean deviations by regime, d[i] = sum of P[i,j] F[i,j] d[j], at each point.

    Below one it is Davig and Leeper's (2007) long-run Taylor principle. Its square is at most
    `forward_radius`, which is the same figure for second moments, and it is NaN where that is.
    """
    found = np.where(np.isfinite(solution.forward_radius), 0.0, np.nan)
    if not solution.layout.leads or not len(known := np.flatnonzero(found == 0)):
        return found
    part = solution.take(known)
    units = units_of(part.space)
    space = units.balanced(part.space)
    core = blocks.split(without_levels(space), moved=blocks.movable(space))[0]
    F = _deviations(core, core.constraints(core.on_core(in_units(part.G, units.variables))))
    weighted = (core.P * space.counted()[..., None])[..., None, None] * F[..., core.at.leads, :]
    size = weighted.shape[1] * weighted.shape[-1]
    found[known] = largest_root(weighted.swapaxes(2, 3).reshape(-1, size, size))
    return found


def _attempts(space: StateSpace, floor: float) -> Iterator[Attempt]:
    def seeded(seed: int, scale: float, method: Callable[[Core, Array], FixedPoint]) -> Attempt:
        def find(core: Core, points: int) -> FixedPoint:
            layout = space.layout
            start = np.zeros((1, len(layout.regimes), len(layout.names), len(layout.states)))
            if scale:
                start = scale * np.random.default_rng(seed).standard_normal(start.shape)
            start = start[..., core.at.controls[:, None], core.at.core]
            return method(core, blocks.spread(start, points, core))

        return functools.partial(_attempt, find, floor=floor)

    yield seeded(0, 0.0, _iterate)
    if not space.layout.leads:
        return
    if len(space.layout.regimes) == 1:
        yield _by_eigenvalues
    # From zero, a block that the rest ignores stays ignored, even if it explodes.
    yield from (seeded(seed, scale, _iterate) for seed, scale in enumerate((0.3, 3.0)))
    yield from (seeded(seed, 3.0 ** (seed % 3 - 1), _newton) for seed in range(_NEWTON_STARTS))


def _forward_step(core: Core, G: Array, _: int) -> Array:
    A = core.constraints(G)
    following = -solve(A[..., core.size :], A[..., : core.size])
    return following + np.zeros_like(G) if following.shape != G.shape else following


def _deviations(core: Core, A: Array) -> Array:
    """F[i,j] such that a deviation d from the solution obeys d = E(F d'[leads])."""
    return solve(A[:, :, None, :, core.size :], core.H)


def _newton_step(core: Core, G: Array, number: int) -> Array:
    F = _deviations(core, core.constraints(G))
    M = mm(core.T, join([identity(core.size), G], -2)[:, :, None])
    following, leads = _forward_step(core, G, number), core.at.leads
    change = solve_sylvester(core.P, F[..., leads, :], M, (following - G)[..., leads, :])
    # Unit roots can make Newton's equation singular even at the root. A plain step still works.
    return following + sandwich(core.P, F, np.nan_to_num(change), M)


def _newton(core: Core, start: Array) -> FixedPoint:
    return find_fixed_point(_newton_step, core, start, [slice(None)], _NEWTON)


def _iterate(core: Core, start: Array) -> FixedPoint:
    found = find_fixed_point(_forward_step, core, start, [slice(None)], Method(patience=100))
    if len(slow := np.flatnonzero(found.ending == Ending.STALLED)):
        finished = _newton(take_all(core, slow), found.x[slow])
        done = finished.ending == Ending.CONVERGED
        found.overwrite(slow[done], finished, done)
    return found


def _by_eigenvalues(space: StateSpace) -> tuple[Solution, Array]:
    """One regime: start from the smallest roots, and count the stable ones (Blanchard-Kahn)."""
    surplus = np.zeros(len(space), int)

    def find(core: Core, points: int) -> FixedPoint:
        start = np.zeros((points, 1, len(core.at.controls), core.size))
        for point in range(points):
            start[point, 0], surplus[point] = _smallest_roots(take_all(core, np.array([point])))
        return _newton(core, start)

    solution, final = _attempt(find, space)
    counted = np.where(surplus > 0, Status.NO_MINIMAL_STATE_SOLUTION, Status.NO_STABLE_SOLUTION)
    status = np.where(solution.ok | final | (surplus == 0), solution.status, counted)
    return replace(solution, status=status), final | (surplus < 0)


def _smallest_roots(core: Core) -> tuple[Array, int]:
    """Responses from the smallest roots, and how many more stable roots there are than states."""
    from scipy.linalg import ordqz

    k, width = core.size, len(core.at.inner)
    ahead = np.diag(np.arange(width) < k) * 1.0
    ahead[k:, k + core.at.leads] = core.H[0, 0, 0]
    now = np.vstack([core.T[0, 0, 0], core.S[0, 0]])
    failed = np.zeros((width - k, k)), 0
    if nearly_singular(now - 0.7310585 * ahead):  # singular at an arbitrary root, so at every one
        return failed

    def smallest(alpha: Array, beta: Array) -> Array:
        return np.argsort(np.argsort(np.arctan2(np.abs(alpha), np.abs(beta)))) < k

    try:
        _, _, alpha, beta, _, Z = ordqz(now, ahead, sort=smallest, output="complex")
    except (ValueError, np.linalg.LinAlgError):
        return failed
    stable = int((np.abs(alpha) ** 2 <= (1 + UNIT_ROOT) * np.abs(beta) ** 2).sum())
    return (Z[k:, :k] @ np.linalg.pinv(Z[:k, :k])).real, stable - k


def _attempt(find: Finder, space: StateSpace, floor: float = 0.0) -> tuple[Solution, Array]:
    reduced = without_levels(space) if space.layout.leads else space
    core, forcing = blocks.split(reduced, moved=blocks.movable(space))
    found = find(core, len(space))
    converged, leads = found.ending == Ending.CONVERGED, core.at.leads
    with np.errstate(all="ignore"):
        on_core = np.where(converged[:, None, None, None], found.x, np.nan)
        A = core.constraints(on_core)
        F = _deviations(core, A)
        shift = forcing.S - sandwich(core.P, core.H, on_core[..., leads, :], forcing.T)
        direct = -solve(A[..., core.size :], shift)
        ahead = solve_sylvester(core.P, F[..., leads, :], forcing.R, direct[..., leads, :])
        G = blocks.full_response(core, on_core, direct + sandwich(core.P, F, ahead, forcing.R))
        singular = nearly_singular(A[..., core.size :]).max(axis=1)
    error = blocks.equation_error(space, G)
    G = blocks.with_hidden_shocks(space, G)
    status = status_of(
        found.ending, (singular, Status.SINGULAR), (~(error <= RESIDUAL_LIMIT), Status.INACCURATE)
    )
    radius_from = radii(space, G * per_point(status == Status.OK, G), BALANCED)
    counted = space.counted()
    P = core.P if counted.all() else core.P * counted[..., None]
    deviations = F[..., leads, :].mT
    floor = floor if is_large(P, deviations) else 0.0
    forward = np.broadcast_to(radius(P, deviations, floor), len(space))
    unknown = np.isnan(forward) | np.any(np.isnan(radius_from) & counted, axis=1)
    status = np.where((status == Status.OK) & unknown, Status.INACCURATE, status)
    solution = Solution(
        space=space,
        G=G,
        status=status,
        radius=np.where((status == Status.OK)[:, None], radius_from, np.nan),
        forward_radius=np.where(status == Status.OK, forward, np.nan),
        residual=np.where(converged, error, found.error),
        steps=found.steps,
        accuracy=np.fmax(error, found.accuracy),
    )
    return _judged(solution, core)


def _judged(solution: Solution, core: Core) -> tuple[Solution, Array]:
    """Mark the unstable roots, and say where one proves that there is no stable root."""
    space, limit, failure = solution.space, 1 + UNIT_ROOT, Status.NO_STABLE_SOLUTION
    stable = solution.counted_radius <= limit
    if space.layout.instruments and space.W is not None and not space.layout.leads:
        stable |= space.discount * solution.counted_radius < 1
        failure = Status.INFINITE_LOSS
    unstable = solution.ok & ~stable
    final = np.zeros(len(space), bool)
    if unstable.any():
        # If radius * forward_radius < 1, no other root has a smaller radius (Cho 2021). Nor can
        # any root tame an exogenous state.
        P, z = space.P * space.counted()[..., None], core.at.exogenous[:-1]
        exogenous = radius(P, space.T[..., z[:, None], z]) > limit
        final = unstable & (exogenous | (solution.counted_radius * solution.forward_radius < 1))
    return replace(solution, status=np.where(unstable, failure, solution.status)), final
