"""Find x = step(x) at every point of a batch, with safeguarded Anderson acceleration.

Each point's iterates depend on that point alone, so its answer does not depend on its batch.
"""

from __future__ import annotations

import enum
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import largest, mm, order_of, solve, squared_norm, take, take_all

_Data = TypeVar("_Data")
TOLERANCE = 1e-12
_NOISE = 1e-9  # an error that stalls below this is rounding
_NEAR = (10 * TOLERANCE) ** 2  # the squared relative change in norm that convergence needs
_HUGE = 1e60  # a squared norm
_CHECK_EVERY = 16
_MEMORY = 5


class Ending(enum.IntEnum):
    CONVERGED = 0
    SINGULAR = 1
    DIVERGED = 2
    STALLED = 3


@dataclass(frozen=True)
class Method:
    """Acceleration starts once the relative change is below `accelerate_below` and falling.

    Until then the iteration is the plain one, which decides the fixed point that is reached. It
    gives up after `patience` steps without progress, and cannot end before `warm_up` steps.
    """

    accelerate_below: float = 0.1
    damping: float = 1.0
    patience: int = 300
    warm_up: int = 0
    plain_steps: int = 0  # before which there is neither acceleration nor damping


@dataclass(frozen=True)
class FixedPoint:
    x: Array
    ending: Array
    error: Array  # the last relative change
    steps: Array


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
    watch, history = _Watch.of(points), _History.of(start)
    x, number = start, 0
    with np.errstate(all="ignore"):
        while start.size:
            image = step(data, x, number)
            number += 1
            flat, change = (a.reshape(len(x), -1, order=history.order) for a in (image, image - x))
            size, moved = squared_norm(flat), squared_norm(change)
            # The entry-by-entry test is costly, so it waits until the norms allow it to pass.
            due = number % _CHECK_EVERY == 0
            if due or (watch.running & ~((moved > _NEAR * size) & (size < _HUGE))).any():
                error = _relative_change(
                    change.reshape(x.shape, order=history.order), image, blocks
                )
                converged = (error <= TOLERANCE) & (moved <= _NEAR * size)
                broken = ~(size < _HUGE) & ~history.leapt
                stalled = np.zeros(len(x), bool)
                if due:
                    idle = watch.idle_steps(error, number)
                    converged |= (error <= _NOISE) & (idle > 3 * _MEMORY)
                    stalled = idle > method.patience
                converged &= number > method.warm_up
                if len(done := np.flatnonzero(watch.running & (converged | broken | stalled))):
                    at = watch.index[done]
                    found.x[at], found.error[at], found.steps[at] = (
                        take(image, done),
                        error[done],
                        number,
                    )
                    found.ending[at] = _ending(converged[done], broken[done], take(x, done))
                    watch.running[done] = False
                    if not len(kept := np.flatnonzero(watch.running)):
                        break
                    if len(kept) <= 0.75 * len(x):
                        data, history = take_all(data, kept), take_all(history, kept)
                        watch = take_all(watch, kept)
                        flat, change, size, moved = (
                            take(a, kept) for a in (flat, change, size, moved)
                        )
            if number >= method.plain_steps:
                near = moved < method.accelerate_below**2 * size
                flat = history.advance(flat, change, moved, near, method.damping)
            x = flat.reshape(len(flat), *start.shape[1:], order=history.order)
    return found


def _ending(converged: Array, broken: Array, before: Array) -> Array:
    if converged.all():
        return np.array(Ending.CONVERGED)
    grew = largest(before) > _HUGE**0.2
    endings = [Ending.CONVERGED, Ending.DIVERGED, Ending.SINGULAR]
    return np.select([converged, broken & grew, broken], endings, Ending.STALLED)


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


@dataclass
class _Watch:
    """Which points are still running, and when each last made progress."""

    index: Array
    running: Array
    best: Array
    improved_at: Array

    @classmethod
    def of(cls, points: int) -> _Watch:
        return cls(
            np.arange(points), np.ones(points, bool), np.full(points, np.inf), np.zeros(points)
        )

    def idle_steps(self, error: Array, number: int) -> Array:
        improved = error < 0.9 * self.best
        self.best[improved], self.improved_at[improved] = error[improved], number
        return number - self.improved_at


@dataclass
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
    def of(cls, x: Array) -> _History:
        points, width, order = len(x), x[0].size, order_of(x)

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
