"""Many independent quasi-Newton searches in a box, advanced together.

Each round evaluates one trial point of every unfinished search in a single batch, which SciPy's
optimisers cannot do. A search sees only its own values, so its path does not depend on the others.
"""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import solve

# (the numbers of some searches, their points (R, K)) -> values (R,), infinite where a point is
# infeasible, and gradients (R, K)
Function: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
_NOISE = 1e-11  # a relative change in a value that may be rounding
_FIRST_STEP, _LONGEST_STEP = 0.2, 1.0


class Stop(enum.IntEnum):
    RUNNING = 0
    CONVERGED = 1
    BLOCKED = 2  # still falling where it met infeasible points
    UNFINISHED = 3
    INFEASIBLE = 4
    MERGED = 5  # into a better search of its group


@dataclass(frozen=True)
class Descent:
    """Where each search ended. `curvature` (R, K, K) can start the search on a nearby function."""

    x: Array
    value: Array
    stop: Array
    curvature: Array


def descend(
    function: Function,
    start: Array,
    box: tuple[Array, Array],
    *,
    tolerance: float = 1e-10,
    curvature: Array | None = None,
    groups: Array | None = None,
    patience: int = 30,
    rounds: int = 600,
) -> Descent:
    """Minimise from each row of `start` by BFGS with a weak Wolfe line search.

    Coordinates should be of order one. A search ends when its next step is below `tolerance`, or
    when a line search fails `patience` times. Searches with the same number in `groups`, which is
    sorted, minimise the same function, and the worse of two that meet is dropped.
    """
    low, high = (np.broadcast_to(edge, start.shape) for edge in box)
    x, (count, size) = start.copy(), start.shape
    value, gradient = _evaluated(function, np.arange(count), x)
    stop = np.where(np.isfinite(value), Stop.RUNNING, Stop.INFEASIBLE)
    steepness = np.abs(gradient).max(axis=1) + 1e-300
    B = np.eye(size) * steepness[:, None, None] / _FIRST_STEP
    B = B if curvature is None else curvature.copy()
    unscaled = np.full(count, curvature is None)
    direction = np.zeros_like(x)
    step, room, below, above, failures = np.zeros((5, count))
    walled = np.zeros(count, bool)

    def aim(runs: Array) -> None:
        d, pushing = _direction(B[runs], gradient[runs], x[runs], low[runs], high[runs])
        length = np.abs(d).max(axis=1)
        level = pushing <= 1e-13 * np.abs(value[runs])
        # A short step proves nothing while the curvature may be far too large.
        gentle = pushing <= np.sqrt(tolerance) * np.abs(value[runs])
        stop[runs[level | (length <= tolerance) & (gentle | (length < 1e-14))]] = Stop.CONVERGED
        with np.errstate(all="ignore"):
            ends = (np.where(d > 0, high[runs], low[runs]) - x[runs]) / d
            room[runs] = np.where(d != 0, ends, np.inf).min(axis=1)
            step[runs] = np.minimum(np.minimum(1.0, _LONGEST_STEP / length), room[runs])
        direction[runs], below[runs], above[runs], failures[runs] = d, 0.0, np.inf, 0

    aim(np.flatnonzero(stop == Stop.RUNNING))
    for _ in range(rounds):
        if not len(runs := np.flatnonzero(stop == Stop.RUNNING)):
            break
        t, d, before = step[runs], direction[runs], value[runs]
        trial = _snapped(x[runs] + t[:, None] * d, low[runs], high[runs])
        found, slopes = _evaluated(function, runs, trial)
        first, last = (gradient[runs] * d).sum(axis=1), (slopes * d).sum(axis=1)
        # Near the minimum, values differ only by rounding, and the slope must decide.
        within_noise = np.abs(found - before) <= _NOISE * np.abs(before)
        lower = np.where(within_noise, last <= -0.8 * first, found <= before + 1e-4 * t * first)
        done = lower & ((last >= 0.9 * first) | (t >= room[runs]))

        moved = runs[done]
        s, y = trial[done] - x[moved], slopes[done] - gradient[moved]
        B[moved], unscaled[moved] = _updated(B[moved], s, y, unscaled[moved]), False
        x[moved], value[moved], gradient[moved] = trial[done], found[done], slopes[done]
        aim(moved)

        below[runs[lower & ~done]], above[runs[~lower]] = t[lower & ~done], t[~lower]
        walled[runs[~lower]] = np.isinf(found[~lower])
        with np.errstate(all="ignore"):
            vertex = -first * t / (2 * (found - before - first * t))
        shorter = t * np.clip(np.nan_to_num(vertex), 0.2, 0.5)
        between = np.where(below[runs] > 0, (below[runs] + above[runs]) / 2, shorter)
        following = np.where(np.isinf(above[runs]), np.minimum(4 * t, room[runs]), between)
        again = runs[~done]
        step[again], failures[again] = following[~done], failures[again] + 1
        tiny = step[again] * np.abs(direction[again]).max(axis=1) < 1e-2 * tolerance
        flat = -first[~done] <= _NOISE * np.abs(before[~done])
        ending = np.select([walled[again], flat], [Stop.BLOCKED, Stop.CONVERGED], Stop.UNFINISHED)
        stop[again] = np.where(tiny | (failures[again] >= patience), ending, Stop.RUNNING)
        if groups is not None:
            stop[_overtaken(groups, x, value, stop)] = Stop.MERGED
    return Descent(x, value, np.where(stop == Stop.RUNNING, Stop.UNFINISHED, stop), B)


def by_differences(
    values: Callable[[Array, Array], Array], box: tuple[Array, Array], step: float
) -> Function:
    """A function with gradients by central differences, one-sided at an edge, in one batch."""

    def function(runs: Array, x: Array) -> tuple[Array, Array]:
        size = x.shape[1]
        moves = step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        points = np.clip(x[:, None] + moves, *box)
        found = values(runs.repeat(len(moves)), points.reshape(-1, size)).reshape(len(x), -1)
        usable = np.isfinite(found)
        found = np.where(usable, found, found[:, :1])
        points = np.where(usable[..., None], points, x[:, None])
        width = np.diagonal(points[:, 1 : size + 1] - points[:, size + 1 :], axis1=1, axis2=2)
        with np.errstate(all="ignore"):
            slopes = (found[:, 1 : size + 1] - found[:, size + 1 :]) / width
        return found[:, 0], np.where(width > 0, slopes, 0.0)

    return function


def _evaluated(function: Function, runs: Array, x: Array) -> tuple[Array, Array]:
    value, gradient = function(runs, x)
    usable = np.isfinite(value) & np.isfinite(gradient).all(axis=1)
    return np.where(usable, value, np.inf), np.where(usable[:, None], gradient, 0.0)


def _snapped(x: Array, low: Array, high: Array) -> Array:
    return np.where(x <= low + 1e-14, low, np.where(x >= high - 1e-14, high, x))


def _direction(B: Array, gradient: Array, x: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Newton's step in the coordinates that no edge holds, and their steepest slope."""

    def leaves(d: Array) -> Array:
        return (x <= low) & (d < 0) | (x >= high) & (d > 0)

    held = leaves(-gradient) | (low == high)
    pushing = np.abs(gradient * ~held).max(axis=1)
    while True:
        reduced = np.where(held[:, None] | held[..., None], np.eye(x.shape[1]), B)
        d = -np.nan_to_num(solve(reduced, (gradient * ~held)[..., None])[..., 0]) * ~held
        if not leaves(d).any():
            return d, pushing
        held = held | leaves(d)


def _updated(B: Array, s: Array, y: Array, unscaled: Array) -> Array:
    """The BFGS update after a step s that changed the gradient by y."""
    sy = (s * y).sum(axis=1)[:, None, None]
    with np.errstate(all="ignore"):
        # The first step tells the scale. Too little curvature is mended faster than too much.
        fresh = np.eye(s.shape[1]) * sy / (s * s).sum(axis=1)[:, None, None]
        old = np.where(unscaled[:, None, None], fresh, B)
        Bs = old @ s[..., None]
        new = old - Bs @ Bs.mT / (s[:, None] @ Bs) + y[..., None] / sy * y[:, None]
    return np.where((sy > 0) & np.isfinite(new).all(axis=(1, 2), keepdims=True), new, B)


def _overtaken(groups: Array, x: Array, value: Array, stop: Array) -> Array:
    """The running searches that have come close to a better one, which will do their work."""
    overtaken = np.zeros(len(x), bool)
    alive = (stop == Stop.RUNNING) | (stop == Stop.CONVERGED)
    for gap in range(1, np.bincount(groups).max()):
        near = (groups[gap:] == groups[:-gap]) & alive[gap:] & alive[:-gap]
        near &= np.abs(x[gap:] - x[:-gap]).max(axis=1) < 0.02
        overtaken[gap:] |= near & (value[gap:] >= value[:-gap])
        overtaken[:-gap] |= near & (value[gap:] < value[:-gap])
    running: Array = overtaken & (stop == Stop.RUNNING)
    return running
