"""Grids of parameter values."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from fractions import Fraction
from typing import Self, TypeAlias

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.errors import InputError

Axis: TypeAlias = str | float | Iterable[float]
_NUMBER = re.compile(r"[-+]?([0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})([eE][-+]?[0-9]{1,2})?")


@dataclass(frozen=True)
class Grid:
    """The product of some axes, in which the last varies fastest."""

    axes: Mapping[str, Array]

    @classmethod
    def of(cls, axes: Mapping[str, Axis], most: int = limits.GRID_POINTS) -> Self:
        _require_few(math.prod(_axis_length(name, axis) for name, axis in axes.items()), most)
        grid = cls({name: axis_values(name, axis) for name, axis in axes.items()})
        _require_few(math.prod(grid.shape), most)  # an iterator's length is known only now
        return grid

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def points(self, index: Array) -> dict[str, Array]:
        """The values at the points with these numbers."""
        found = {}
        for name, values in reversed(list(self.axes.items())):
            index, position = np.divmod(index, len(values))
            found[name] = values[position]
        return {name: found[name] for name in self.axes}

    def sample(self) -> dict[str, float]:
        return {name: float(values[0]) for name, values in self.axes.items()}


def _require_few(points: int, most: int) -> None:
    if points > most:
        raise InputError(
            f"the grid has {points:,} points, beyond the limit of {most:,}; "
            "use larger steps or fewer axes"
        )


def _axis_length(name: str, axis: Axis) -> int:
    """The number of values, without making them. An iterator counts as one."""
    if isinstance(axis, str):
        return _range_parts(name, axis)[2] if ":" in axis else axis.count(",") + 1
    if isinstance(axis, np.ndarray):
        return axis.size
    return len(axis) if isinstance(axis, Sized) else 1


def axis_values(name: str, axis: Axis) -> Array:
    """Values from `start:stop:step` (the end included), a comma list, or numbers."""
    if isinstance(axis, str):
        if ":" in axis:
            return _range(name, axis)
        what = f"the values of '{name}'"
        return np.array([float(number(word, what)) for word in axis.split(",")])
    try:
        given = axis if isinstance(axis, Iterable) else [axis]
        values = np.array(list(itertools.islice(given, limits.GRID_POINTS + 1)), float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        raise InputError(f"the values of '{name}' must be one or more finite numbers")
    return values


def number(word: str, what: str) -> Fraction:
    """A decimal or a ratio such as 1/3, exactly."""
    parts = word.strip().replace("−", "-").split("/")
    if len(parts) <= 2 and all(_NUMBER.fullmatch(part) for part in parts):
        top, bottom, *_ = *map(Fraction, parts), Fraction(1)
        if bottom:
            return top / bottom
    fix = "; write decimals with a point" if "," in word else ""
    raise InputError(f"'{word[:40]}' in {what} is not a number{fix}")


def _range_parts(name: str, text: str) -> tuple[Fraction, Fraction, int]:
    """The start, the step and the number of values."""
    what = f"the range of '{name}'"
    if text.count(":") != 2:
        raise InputError(f"{what} must be start:stop:step, as in 0:1:0.05, not '{text[:40]}'")
    start, stop, step = (number(word, what) for word in text.split(":"))
    if not step or (stop - start) / step < 0:
        raise InputError(f"{what}, {text}, is empty; the order is start:stop:step")
    if abs(step) > abs(stop - start) > 0:
        raise InputError(f"{what}, {text}, steps past its end; the order is start:stop:step")
    count = (stop - start) // step + 1
    if count > limits.GRID_POINTS:
        raise InputError(f"{what} has more points than the limit of {limits.GRID_POINTS:,}")
    return start, step, count


def _range(name: str, text: str) -> Array:
    start, step, count = _range_parts(name, text)
    # Whole numbers and a single division give 0.15 where repeated addition drifts.
    scale = math.lcm(start.denominator, step.denominator)
    first, stride = int(start * scale), int(step * scale)
    return np.fromiter(((first + k * stride) / scale for k in range(count)), float, count)
