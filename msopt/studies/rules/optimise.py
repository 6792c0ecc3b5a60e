"""Optimise the free coefficients of a simple rule, at every point of a batch.

The searches run on asinh(coefficient / scale), in which a coefficient that runs away reaches its
limit in a few steps. All starting values come from a fixed seed and are the same for each point,
so that a point's answer does not depend on its batch.
"""

from dataclasses import dataclass, replace

import numpy as np

from msopt.arrays import Array
from msopt.errors import InputError, NoSolutionError, listed
from msopt.policies.observed import SimpleRule
from msopt.policies.problem import ParameterBatch, Problem, Solved
from msopt.solvers.solution import Solution, Status
from msopt.studies.descent import Descent, Function, Stop, descend
from msopt.studies.rules.coefficients import RUNAWAY, FreeCoefficients, at_points

_SPREADS = np.repeat([0.3, 0.7, 1.5, 2.5], 4)  # of the trial starts around the first guess
_STARTS = 5
_STABILISING_ROUNDS = 60
_BARRIERS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)  # relative to the loss
_TIE = 1e-10
_RUNAWAY_TIE = RUNAWAY**-2  # about how far the loss is from its limit where the search stops


@dataclass(frozen=True)
class _Landscape:
    """The loss at each point as a function of z, where the coefficients are scale * sinh(z)."""

    free: FreeCoefficients
    given: ParameterBatch
    scale: Array
    guess: Array
    low: Array
    high: Array

    def vector(self, points: Array, z: Array) -> Array:
        """The coefficients, with one at a bound exactly on it."""
        low, high = self.free.bounds
        vector = np.clip(self.scale[points] * np.sinh(z), low, high)
        vector = np.where((z <= self.low[points]) & np.isfinite(low), low, vector)
        return np.where((z >= self.high[points]) & np.isfinite(high), high, vector)

    def function(self, points: Array, barrier: Array | None = None) -> Function:
        def loss(runs: Array, z: Array) -> tuple[Array, Array]:
            at, weight = points[runs], None if barrier is None else barrier[runs]
            value, gradient = self.free.loss(at_points(self.given, at), self.vector(at, z), weight)
            return value, gradient * self.scale[at] * np.cosh(z)

        return loss

    def values(self, points: Array, z: Array) -> Array:
        return self.function(points)(np.arange(len(points)), z)[0]

    def box(self, points: Array) -> tuple[Array, Array]:
        return self.low[points], self.high[points]

    def around(self, points: Array, centre: Array, moves: Array) -> tuple[Array, Array]:
        """Each point, repeated for each move from its centre, and where the moves end."""
        each = points.repeat(moves.shape[-2])
        return each, np.clip((centre[:, None] + moves).reshape(len(each), -1), *self.box(each))


@dataclass(frozen=True)
class OptimisedRule(SimpleRule):
    """A simple rule with coefficients that are left to choose."""

    def solve(self, problem: Problem, given: ParameterBatch | None, strict: bool) -> Solved:
        return optimise_rule(problem, given or {}, strict=strict)


def optimise_rule(
    problem: Problem, given: ParameterBatch, *, strict: bool = True, near: Array | None = None
) -> Solved:
    """Minimise `problem.policy.objective` over the stable and determinate rules within the bounds.

    `near` is a vector of coefficients close to the answer, which then is the only start.
    """
    free = FreeCoefficients(problem)
    space = problem.space(given, strict=strict)
    if free.slots and space.W is None:
        raise InputError(
            f"optimising {listed(slot.label for slot in free.slots)} needs a 'loss' and a "
            "'discount'; add them, or fix each coefficient with --set",
            problem.compiled.spec.place("rules"),
        )
    count = len(space)
    vector = free.vector(problem.compiled.values(given, strict=False).table, count)
    remarks, failed = [""] * count, np.zeros(count, bool)
    if free.slots:
        vector, remarks, failed = _search(free, given, np.clip(vector, *free.bounds), near)
    if strict and failed.any():
        raise NoSolutionError(
            f"no solution: for the rule '{problem.policy.rule}', {remarks[failed.argmax()]}. "
            "Try other first guesses, wider bounds or further terms in the rule."
        )
    chosen = {**given, **free.given(vector)}
    space = problem.space(chosen, strict=False)
    solution = problem.solve_space(space)
    status = np.where(failed & solution.ok, Status.NO_STABLE_SOLUTION, solution.status)
    table = problem.compiled.values(chosen, strict=False).table
    coefficients = {name: table[name] for name in problem.coefficient_names}
    remarks = [remark if valid else "" for remark, valid in zip(remarks, space.valid, strict=True)]
    return Solved(space, replace(solution, status=status), coefficients, remarks)


def _search(
    free: FreeCoefficients, given: ParameterBatch, guess: Array, near: Array | None
) -> tuple[Array, list[str], Array]:
    """The best coefficients, a remark on each point, and where none is admissible."""
    scale = np.maximum(1.0, np.abs(guess))
    low, high = (np.arcsinh(edge / scale) for edge in free.box(guess))
    # The coefficient of a regime that cannot be reached has no effect, and keeps its guess.
    counted = free.problem.space(given, strict=False).counted()
    idle = np.stack([~counted[:, slot.regimes].any(axis=1) for slot in free.slots], axis=1)
    first = np.arcsinh(guess / scale)
    low, high = np.where(idle, first, low), np.where(idle, first, high)
    land = _Landscape(free, given, scale, first, low, high)
    if near is None:
        points, starts = _starts(land)
    else:
        points, starts = np.arange(len(guess)), np.clip(np.arcsinh(near / scale), low, high)

    vector, failed = guess.copy(), np.ones(len(guess), bool)
    none = "no coefficients were found that give a finite loss in a stable, determinate equilibrium"
    remarks = [none] * len(guess)
    if not len(points):
        return vector, remarks, failed
    found = _minima(land, points, starts, None if near is None else _curvature(land, starts))
    ends = land.vector(points, found.x)
    finished = np.isfinite(found.value) & (found.stop != Stop.MERGED)
    for point in np.unique(points[finished]).tolist():
        runs = np.flatnonzero(finished & (points == point))
        best, tied = _best_run(land, point, found, runs)
        vector[point], failed[point] = ends[best], False
        rivals = np.abs(found.x[tied] - found.x[best]).max(axis=0, initial=0.0) > 1e-2
        remarks[point] = _remark(land, point, found.x[best], found.stop[best], idle[point], rivals)
    return vector, remarks, failed


def _best_run(land: _Landscape, point: int, found: Descent, runs: Array) -> tuple[int, Array]:
    """Of the runs that are equally good, the one that keeps most of the first guess's signs.

    A coefficient that runs away often has the same limit on both sides.
    """

    def least(among: Array, tie: float) -> Array:
        values = found.value[among]
        equal: Array = among[values <= values.min() + tie * abs(values.min())]
        return equal

    z, (low, high) = found.x[least(runs, 0.0)[0]], land.free.bounds
    away = ((z <= land.low[point]) & np.isinf(low)) | ((z >= land.high[point]) & np.isinf(high))
    away &= land.low[point] < land.high[point]
    tied = least(runs, _RUNAWAY_TIE if away.any() else _TIE)
    flips = (found.x[tied] * land.guess[point] < 0).sum(axis=1)
    return int(least(tied[flips == flips.min()], _TIE)[0]), tied


def _starts(land: _Landscape) -> tuple[Array, Array]:
    """For each point, the first guess and the best and most widely spread admissible trials."""
    count, size = land.guess.shape
    moves = _SPREADS[:, None] * np.random.default_rng(0).standard_normal((len(_SPREADS), size))
    points, z = land.around(np.arange(count), land.guess, np.vstack([np.zeros(size), moves]))
    values = land.values(points, z).reshape(count, -1)
    usable = np.isfinite(values)
    chosen = usable & (values.argsort(axis=1, kind="stable").argsort(axis=1) < 2)
    chosen[:, 0] = usable[:, 0]
    others = usable & ~chosen
    chosen |= others & (others[:, ::-1].cumsum(axis=1)[:, ::-1] <= _STARTS - chosen.sum(1)[:, None])
    z = z.reshape(count, -1, size)
    valid = land.free.problem.space(land.given, strict=False).valid
    if len(lacking := np.flatnonzero(~usable.any(axis=1) & valid)):
        z[lacking, 0], chosen[lacking, 0] = _stabilised(land, lacking), True
    return points[chosen.ravel()], z[chosen]


def _stabilised(land: _Landscape, points: Array) -> Array:
    """Lower the radius that makes the rule inadmissible, by an adaptive random search."""
    random = np.random.default_rng(1)
    centre, least = land.guess[points], np.full(len(points), np.inf)
    spread, pending = np.ones(len(points)), np.arange(len(points))
    for _ in range(_STABILISING_ROUNDS):
        moves = random.standard_normal((24, centre.shape[1])) * np.geomspace(0.05, 3, 24)[:, None]
        each, z = land.around(points[pending], centre[pending], spread[pending, None, None] * moves)
        solution = land.free.solution(at_points(land.given, each), land.vector(each, z))
        excess = _excess(solution, land.free.problem.policy.objective).reshape(len(pending), -1)
        best = excess.argmin(axis=1) + len(moves) * np.arange(len(pending))
        better = excess.ravel()[best] < least[pending] * (1 - 1e-6)
        centre[pending[better]] = z[best[better]]
        least[pending[better]] = excess.ravel()[best[better]]
        spread[pending] *= np.where(better, 1.0, np.where(np.isinf(least[pending]), 1.1, 0.2))
        searching = (spread[pending] > 1e-5) & np.isinf(
            land.values(points[pending], centre[pending])
        )
        if not len(pending := pending[searching]):
            break
    return centre


def _excess(solution: Solution, objective: str) -> Array:
    """The larger of the two radii that must be below one."""
    patient = objective == "start" and not solution.layout.leads
    radius = solution.counted_radius * (solution.space.discount if patient else 1.0)
    excess = np.maximum(radius, solution.forward_radius)
    return np.where(np.isfinite(excess) & solution.space.valid, excess, np.inf)


def _curvature(land: _Landscape, z: Array) -> Array:
    """A positive definite Hessian at each point, from differences of the gradient."""
    (count, size), step = z.shape, 1e-6
    moves = step * np.vstack([np.zeros(size), np.eye(size)])
    points, moved = land.around(np.arange(count), z, moves)
    slopes = land.function(points)(np.arange(len(points)), moved)[1].reshape(count, -1, size)
    hessian = np.nan_to_num(slopes[:, 1:] - slopes[:, :1]) / step
    roots, vectors = np.linalg.eigh((hessian + hessian.mT) / 2)
    roots = np.abs(roots) + 1e-8 * np.abs(roots).max(axis=1, keepdims=True) + 1e-300
    curvature: Array = vectors * roots[:, None] @ vectors.mT
    return curvature


def _minima(land: _Landscape, points: Array, starts: Array, curvature: Array | None) -> Descent:
    function, box = land.function(points), land.box(points)
    found = descend(function, starts, box, curvature=curvature, groups=points, patience=12)
    again = np.flatnonzero(np.isin(found.stop, [Stop.BLOCKED, Stop.UNFINISHED]))
    if not len(again):
        return found
    # A search that meets the edge of the admissible rules stops wherever it first touches. A
    # fading barrier leads along that edge to the best point on it.
    at, z, curvature = points[again], starts[again], None
    size, kept = np.abs(found.value[again]), np.arange(len(again))
    for weight in _BARRIERS:
        stage = descend(
            land.function(at[kept], weight * size[kept]),
            z[kept],
            land.box(at[kept]),
            tolerance=1e-11 if weight == _BARRIERS[-1] else 1e-2 * weight,
            curvature=curvature,
            groups=at[kept],
        )
        going = stage.stop != Stop.MERGED
        z[kept] = stage.x
        kept, curvature = kept[going], stage.curvature[going]
        size[kept] = np.abs(land.values(at[kept], z[kept]))
    inside = descend(land.function(at[kept]), z[kept], land.box(at[kept]), patience=12)
    settled = inside.stop == Stop.CONVERGED
    blocked = (inside.stop == Stop.BLOCKED) & (stage.stop[going] != Stop.INFEASIBLE)
    x, value, stop = found.x.copy(), found.value.copy(), found.stop.copy()
    stop[again], runs = Stop.MERGED, again[kept]
    x[runs] = np.where(blocked[:, None], z[kept], inside.x)
    value[runs] = land.values(at[kept], x[runs])
    stop[runs] = np.select([settled, blocked], [Stop.CONVERGED, Stop.BLOCKED], Stop.UNFINISHED)
    return Descent(x, value, stop, found.curvature)


def _remark(land: _Landscape, point: int, z: Array, stop: int, idle: Array, rivals: Array) -> str:
    free, at = land.free, np.array([point])
    vector = land.vector(at, z[None])
    remarks = []
    edges = (z <= land.low[point]) | (z >= land.high[point])
    for slot, value, low, high, edge, unused in zip(
        free.slots, vector[0], *free.bounds, edges, idle, strict=True
    ):
        if unused:
            remarks.append(f"{slot.label} keeps its first guess, as its regime cannot be reached")
        elif value in (low, high):
            side = "lower" if value == low else "upper"
            remarks.append(f"{slot.label} is at its {side} bound of {value:g}")
        elif edge:
            remarks.append(
                f"{slot.label} is running away: the loss still falls at {value:g}, where the "
                "search stops, so give it bounds or put the instrument in the loss"
            )
    if stop == Stop.BLOCKED:
        forward = free.solution(at_points(land.given, at), vector).forward_radius[0]
        kind = "determinacy" if forward > 0.99 else "stability"
        remarks.append(f"the rule is on the {kind} boundary, and the loss still falls towards it")
    elif stop != Stop.CONVERGED:
        remarks.append("the search did not converge, so better coefficients may exist")
    elif rivals.any() and not (edges & ~idle).any():
        loose = listed(slot.label for slot, rival in zip(free.slots, rivals, strict=True) if rival)
        remarks.append(f"other values of {loose} give the same loss")
    return "; ".join(remarks)
