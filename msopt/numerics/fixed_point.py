"""Find x = step(x) at every point of a batch, by plain iteration or with Anderson acceleration.

Each point's iterates depend on that point alone, so its answer does not depend on its batch.
"""

import enum
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeVar

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import EPSILON, largest, mm, order_of, solve, squared_norm, take, take_all

_Data = TypeVar("_Data")
TOLERANCE = 1e-12
_NOISIEST = 1e-6  # a relative change that can pass for rounding
_NEAR = (10 * TOLERANCE) ** 2  # the squared relative change in norm that convergence needs
_HUGE = 1e60  # a squared norm
_NOISE_GAIN = 1000  # how far later steps may magnify the rounding of one
_CHECK_EVERY = 16
_MEMORY = 5
_FIRST_HORIZON, _LAST_HORIZON = 256, 2**15


class Ending(enum.IntEnum):
    CONVERGED = 0
    SINGULAR = 1
    DIVERGED = 2
    STALLED = 3
    UNFINISHED = 4


@dataclass(frozen=True)
class Method:
    """Acceleration starts once the relative change is below `accelerate_below` and falling.

    It can end at any fixed point; `limit_of_iteration` cannot. The iteration gives up after
    `patience` steps without progress, and cannot end before `warm_up` steps or after `most_steps`.
    """

    accelerate_below: float = 0.1
    damping: float = 1.0
    patience: int = 300
    warm_up: int = 0
    plain_steps: int = 0  # before which there is neither acceleration nor damping
    most_steps: int = 20_000


@dataclass(frozen=True, eq=False)
class FixedPoint:
    x: Array
    ending: Array
    error: Array  # the last relative change
    steps: Array

    @property
    def accuracy(self) -> Array:
        """The estimated relative distance to the limit: slow steps leave more of it to go."""
        with np.errstate(all="ignore"):
            error = np.clip(self.error, EPSILON, 0.1)
            left: Array = error * np.maximum(self.steps / -np.log(error), 1.0)
        return left

    def overwrite(self, points: Array, other: Self, chosen: Array | slice) -> None:
        for name, array in vars(self).items():
            array[points] = getattr(other, name)[chosen]


def limit_of_iteration(
    step: Callable[[_Data, Array, int], Array],
    data: _Data,
    start: Array,
    blocks: Sequence[slice],
    warm_up: int = 0,
) -> FixedPoint:
    """The fixed point that plain iteration tends to, where there may be others.

    A slow iteration is extrapolated, but that only proposes a limit. The plain iteration then runs
    for as long again, and must close nine tenths of its distance to the proposal. It stays at a
    distance from any fixed point but its own.
    """
    horizon = _FIRST_HORIZON + warm_up
    plain = Method(accelerate_below=0.0, patience=1000, warm_up=warm_up, most_steps=horizon)
    found = find_fixed_point(step, data, start, blocks, plain)

    def later_step(data: _Data, x: Array, number: int) -> Array:
        return step(data, x, number + horizon)

    while len(slow := np.flatnonzero(found.ending == Ending.UNFINISHED)):
        if horizon >= _LAST_HORIZON:
            break
        part, before = take_all(data, slow), take(found.x, slow)
        eager = Method(accelerate_below=1e-2, patience=100, most_steps=horizon)
        proposed = find_fixed_point(later_step, part, before, blocks, eager)
        plain = replace(plain, warm_up=0, most_steps=horizon)
        after = find_fixed_point(later_step, part, before, blocks, plain)
        found.overwrite(slow, replace(after, steps=after.steps + horizon), slice(None))
        with np.errstate(all="ignore"):
            far, near = (
                _relative_change(x - proposed.x, proposed.x, blocks) for x in (before, after.x)
            )
        confirmed = (proposed.ending == Ending.CONVERGED) & (near <= 0.1 * np.minimum(far, 0.1))
        confirmed &= after.ending == Ending.UNFINISHED
        horizon *= 2
        found.overwrite(
            slow[confirmed], replace(proposed, steps=proposed.steps + horizon), confirmed
        )
    return found


def find_fixed_point(
    step: Callable[[_Data, Array, int], Array],
    data: _Data,
    start: Array,
    blocks: Sequence[slice],
    method: Method,
) -> FixedPoint:
    """Iterate x <- step(data, x, number), dropping points from `data` as they finish.

    x has shape (points, N, rows, columns). `blocks` are groups of rows that share a scale.
    """
    points = len(start)
    found = FixedPoint(np.array(start), *(np.zeros(points, kind) for kind in (int, float, int)))
    watch, history = _Watch.of(points), _History.of(start, method)
    x, number = start, 0
    with np.errstate(all="ignore"):
        while start.size:
            image = step(data, x, number)
            number += 1
            flat, change = (a.reshape(len(x), -1, order=history.order) for a in (image, image - x))
            size, moved = squared_norm(flat), squared_norm(change)
            # The entry-by-entry test is costly, so it waits until the norms allow it to pass.
            last = number >= method.most_steps
            due = last or number % _CHECK_EVERY == 0
            if due or (watch.running & ~((moved > _NEAR * size) & (size < _HUGE))).any():
                error = _relative_change(
                    change.reshape(x.shape, order=history.order), image, blocks
                )
                converged = (error <= TOLERANCE) & (moved <= _NEAR * size)
                broken = ~(size < _HUGE) & ~history.leapt
                stalled = np.zeros(len(x), bool)
                if due:
                    idle = watch.idle_steps(error, number)
                    stalled = idle > method.patience
                    if (stuck := (error <= _NOISIEST) & (idle > 3 * _MEMORY)).any():
                        nudged = step(data, _nudged(x), number - 1)
                        noise = _relative_change(nudged - image, image, blocks)
                        converged |= stuck & (error <= _NOISE_GAIN * noise)
                converged &= number > method.warm_up
                ended = watch.running & (converged | broken | stalled | last)
                if len(done := np.flatnonzero(ended)):
                    ending = _ending(converged, broken, stalled, x)
                    state = FixedPoint(image, ending, error, np.full(len(x), number))
                    found.overwrite(watch.index[done], state, done)
                    watch.running[done] = False
                    if not len(kept := np.flatnonzero(watch.running)):
                        break
                    if len(kept) <= 0.75 * len(x):
                        data, history = take_all(data, kept), take_all(history, kept)
                        watch = take_all(watch, kept)
                        flat, change, size, moved = (
                            take(a, kept) for a in (flat, change, size, moved)
                        )
            if number >= method.plain_steps and (method.accelerate_below or method.damping != 1):
                near = moved < method.accelerate_below**2 * size
                flat = history.advance(flat, change, moved, near, method.damping)
            x = flat.reshape(len(flat), *start.shape[1:], order=history.order)
    return found


def _nudged(x: Array) -> Array:
    """x with its last digits changed. No iteration can settle within the effect of that."""
    nudged = x.copy("K")
    nudged *= 1 + 4 * EPSILON * np.cos(np.arange(x[0].size)).reshape(x.shape[1:])
    return nudged


def _ending(converged: Array, broken: Array, stalled: Array, before: Array) -> Array:
    if converged.all():
        return np.full(len(converged), Ending.CONVERGED)
    grew = largest(before) > _HUGE**0.2
    endings = [Ending.CONVERGED, Ending.DIVERGED, Ending.SINGULAR, Ending.STALLED]
    return np.select([converged, broken & grew, broken, stalled], endings, Ending.UNFINISHED)


def _relative_change(change: Array, image: Array, blocks: Sequence[slice]) -> Array:
    """The largest change relative to its own entry, plus a hundredth of its block's largest."""
    scale = np.abs(image)
    sizes = [scale[..., rows, :].max(axis=(2, 3), keepdims=True, initial=0.0) for rows in blocks]
    # A block of rounding errors has no scale of its own.
    floor = 1e-8 * np.minimum(functools.reduce(np.maximum, sizes), 1.0) + 1e-300
    for rows, own in zip(blocks, sizes, strict=True):
        scale[..., rows, :] += 0.01 * own + floor
    np.abs(np.divide(change, scale, out=scale), out=scale)
    error: Array = scale.max(axis=(1, 2, 3))
    return error


@dataclass(eq=False)
class _Watch:
    """Which points are still running, and when each last made progress."""

    index: Array
    running: Array
    best: Array
    improved_at: Array

    @classmethod
    def of(cls, points: int) -> Self:
        return cls(
            np.arange(points), np.ones(points, bool), np.full(points, np.inf), np.zeros(points)
        )

    def idle_steps(self, error: Array, number: int) -> Array:
        improved = error < 0.9 * self.best
        self.best[improved], self.improved_at[improved] = error[improved], number
        return number - self.improved_at


@dataclass(eq=False)
class _History:
    """The last few differences of images and of changes, each flattened to a row.

    `gram` has the products of the differences of changes, and in a last column their products
    with the latest change.
    """

    order: Literal["C", "F"]
    images: Array
    changes: Array
    gram: Array
    last_image: Array
    last_change: Array
    last_moved: Array
    resume_at: Array
    leapt: Array
    count: int = 0

    @classmethod
    def of(cls, x: Array, method: Method) -> Self:
        points, order = len(x), order_of(x)
        width = x[0].size if method.accelerate_below or method.damping != 1 else 0

        def zeros(*shape: int) -> Array:
            return np.zeros((points, *shape), order=order)

        return cls(
            order,
            images=zeros(_MEMORY, width),
            changes=zeros(_MEMORY, width),
            gram=zeros(_MEMORY, _MEMORY + 1) + 1e-300 * np.eye(_MEMORY, _MEMORY + 1),
            last_image=zeros(width),
            last_change=zeros(width),
            last_moved=np.full(points, np.inf),
            resume_at=np.full(points, 2),
            leapt=np.zeros(points, bool),
        )

    def advance(
        self, image: Array, change: Array, moved: Array, near: Array, damping: float
    ) -> Array:
        """The next iterate: extrapolated where that is safe, and the plain one elsewhere."""
        if damping != 1:
            image = image - (1 - damping) * change
        if (worse := self.leapt & ~(moved <= 10 * self.last_moved)).any():
            # Take back an extrapolation that did harm, and go on plainly for a while.
            image[worse], change[worse] = self.last_image[worse], self.last_change[worse]
            moved[worse], self.resume_at[worse] = self.last_moved[worse], self.count + _MEMORY + 1

        if self.count:
            slot, gram = self.count % _MEMORY, self.gram
            np.subtract(image, self.last_image, out=self.images[:, slot])
            newest = np.subtract(change, self.last_change, out=self.changes[:, slot])
            products = mm(self.changes, newest[..., None])[..., 0]
            gram[:, slot, :-1] = gram[:, :, slot] = products
            gram[:, slot, slot] += 1e-12 * products[:, slot] + 1e-300
            gram[:, :, -1] += products
            gram[:, slot, -1] = mm(newest[:, None], change[..., None])[:, 0, 0]
        falling = self.leapt | (moved < self.last_moved)
        self.leapt = near & falling & (self.resume_at <= self.count)
        self.last_image, self.last_change, self.last_moved = image, change, moved
        self.count += 1
        if not self.leapt.any():
            return image
        weights = solve(self.gram[..., :-1], self.gram[..., -1:], definite=True)
        if not self.leapt.all():
            weights[~self.leapt] = 0.0
        leap = mm(weights.mT, self.images)[:, 0]
        return np.subtract(image, leap, out=leap)
