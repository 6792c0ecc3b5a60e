"""Find x = step(x) at every point of a batch, with safeguarded Anderson acceleration.

Each point's iterates depend on that point alone, so its answer does not depend on its batch.
"""

from __future__ import annotations

import enum
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import largest, mm, order_of, solve, take, take_all

_Data = TypeVar("_Data")
TOLERANCE = 1e-12
_NOISE = 1e-9  # an error that stalls below this is rounding
_HUGE = 1e30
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
    found = FixedPoint(
        np.array(start), np.zeros(points, int), np.zeros(points), np.zeros(points, int)
    )
    index, running = np.arange(points), np.ones(points, bool)
    best, since_best = np.full(points, np.inf), np.zeros(points, int)
    history = _History.of(start)
    x, number = start, 0
    with np.errstate(all="ignore"):
        while start.size:
            image = step(data, x, number)
            number += 1
            change = image - x
            error, size = _relative_change(change, image, blocks)
            improved = error < 0.9 * best
            best = np.where(improved, error, best)
            since_best = np.where(improved, 0, since_best + 1)

            converged = (error <= TOLERANCE) | ((error <= _NOISE) & (since_best > 3 * _MEMORY))
            converged &= number > method.warm_up
            broken = ~(size < _HUGE) & ~history.leapt
            done = running & (converged | broken | (since_best > method.patience))
            if done.any():
                ending = np.where(largest(x) < _HUGE**0.4, Ending.SINGULAR, Ending.DIVERGED)
                ending = np.where(
                    converged, Ending.CONVERGED, np.where(broken, ending, Ending.STALLED)
                )
                where, at = np.flatnonzero(done), index[done]
                found.x[at] = take(image, where)
                found.ending[at], found.error[at], found.steps[at] = (
                    ending[done],
                    error[done],
                    number,
                )
                running = running & ~done
                if not running.any():
                    break
            x = history.advance(image, change, error < method.accelerate_below, method.damping)
            if running.mean() <= 0.7:
                kept = np.flatnonzero(running)
                data, history, x = take_all(data, kept), take_all(history, kept), take(x, kept)
                index, running, best, since_best = (
                    a[kept] for a in (index, running, best, since_best)
                )
    return found


def _relative_change(change: Array, image: Array, blocks: Sequence[slice]) -> tuple[Array, Array]:
    """The largest change relative to its own entry, plus a hundredth of its block's largest."""
    scale = np.abs(image)
    sizes = [scale[..., rows, :].max(axis=(2, 3), keepdims=True, initial=0.0) for rows in blocks]
    size = np.maximum.reduce(sizes)
    for rows, own in zip(blocks, sizes, strict=True):
        # A block of rounding errors has no scale of its own.
        scale[..., rows, :] += 0.01 * own + 1e-8 * np.minimum(size, 1.0) + 1e-300
    return largest(change / scale), size.max(axis=(1, 2, 3))


@dataclass
class _History:
    """The last few differences of images and of changes, each flattened to a row."""

    images: Array
    changes: Array
    gram: Array
    last_image: Array
    last_change: Array
    last_norm: Array
    pause: Array
    leapt: Array
    count: int = 0

    @classmethod
    def of(cls, x: Array) -> _History:
        points, width, order = len(x), x[0].size, order_of(x)

        def zeros(*shape: int) -> Array:
            return np.zeros((points, *shape), order=order)

        return cls(
            *(zeros(_MEMORY, width), zeros(_MEMORY, width), zeros(_MEMORY, _MEMORY)),
            *(zeros(width), zeros(width), np.full(points, np.inf)),
            *(np.full(points, 2), np.zeros(points, bool)),
        )

    def advance(self, image: Array, change: Array, near: Array, damping: float) -> Array:
        """The next iterate: extrapolated where that is safe, and the plain one elsewhere."""
        shape, order = image.shape, order_of(self.images)
        image, change = (a.reshape(len(a), -1, order=order) for a in (image, change))
        if damping != 1:
            image = image - (1 - damping) * change
        norm = np.einsum("bd,bd->b", change, change)
        if (worse := self.leapt & ~(norm <= 10 * self.last_norm)).any():
            # Take back an extrapolation that did harm, and go on plainly for a while.
            image = np.where(worse[:, None], self.last_image, image)
            change = np.where(worse[:, None], self.last_change, change)
            norm = np.where(worse, self.last_norm, norm)
            self.pause = np.where(worse, _MEMORY + 1, self.pause)

        slot = self.count % _MEMORY
        if self.count:
            np.subtract(image, self.last_image, out=self.images[:, slot])
            np.subtract(change, self.last_change, out=self.changes[:, slot])
            products = mm(self.changes, self.changes[:, slot, :, None])[..., 0]
            self.gram[:, slot] = self.gram[:, :, slot] = products
        self.leapt = near & (self.pause <= 0) & (self.leapt | (norm < self.last_norm))
        self.last_image, self.last_change, self.last_norm = image, change, norm
        self.pause = self.pause - 1
        self.count += 1

        if self.leapt.any():
            gram = self.gram.copy(order)
            np.einsum("bii->bi", gram)[...] += 1e-12 * np.einsum("bii->bi", gram) + 1e-300
            weights = solve(gram, mm(self.changes, change[..., None]), definite=True)
            weights[~self.leapt] = 0.0
            image = image - mm(weights.mT, self.images)[:, 0]
        return image.reshape(shape, order=order)
