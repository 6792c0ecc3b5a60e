"""Priors over parameters, and their Gauss quadrature."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from msopt.arrays import Array
from msopt.errors import InputError, did_you_mean
from msopt.studies.grid import number

_FORMS = {
    "beta": "beta(a,b) or beta(a,b,low,high)",
    "uniform": "uniform(low,high)",
    "discrete": "discrete(value:probability,...) or discrete(value,...)",
}
_SHAPES = (1e-2, 1e6)


@dataclass(frozen=True)
class Beta:
    """A beta distribution, stretched to [low, high]."""

    low: float
    high: float
    a: float = 1.0
    b: float = 1.0

    def nodes(self, count: int) -> tuple[Array, Array]:
        """Gauss-Jacobi nodes and weights, by Golub and Welsch's method.

        SciPy's version overflows for a sharp prior, because its weights do not sum to one.
        """
        a, b, k = self.a, self.b, np.arange(1.0, count)
        s = 2 * k + a + b - 2
        diagonal = np.append((a - b) / (a + b), (a - b) * (a + b - 2) / (s * (s + 2)))
        ratio = np.append(1.0, (k[1:] + a + b - 2) / (s[1:] - 1))[: len(k)]
        beside = 2 / s * np.sqrt(k * (k + a - 1) * (k + b - 1) * ratio / (s + 1))
        roots, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
        return self.low + (self.high - self.low) * (roots + 1) / 2, vectors[0] ** 2

    def extremes(self) -> Array:
        """Just inside the ends, which have no probability and may define no model."""
        inset = 1e-9 * (self.high - self.low)
        return np.array([self.low + inset, self.high - inset])


@dataclass(frozen=True)
class Discrete:
    values: Array
    probabilities: Array

    @property
    def low(self) -> float:
        return float(self.values.min())

    @property
    def high(self) -> float:
        return float(self.values.max())

    def nodes(self, count: int) -> tuple[Array, Array]:
        return self.values, self.probabilities

    def extremes(self) -> Array:
        return np.unique([self.low, self.high])


Prior: TypeAlias = Beta | Discrete


def parse_prior(name: str, text: str) -> Prior:
    what = f"the prior of '{name}'"
    found = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", str(text))
    if not found:
        raise InputError(f"{what} must look like beta(2,8), uniform(0,0.5) or discrete(0.1,0.3)")
    kind, words = found[1].lower(), found[2].split(",")
    if kind not in _FORMS:
        raise InputError(
            f"unknown distribution '{kind[:40]}' in {what}{did_you_mean(kind, _FORMS)}"
        )
    parts = [[float(number(part, what)) for part in word.split(":")] for word in words]
    widths = {len(part) for part in parts}
    if kind == "discrete" and widths in ({1}, {2}):
        return _discrete(np.array(parts), what)
    if widths != {1} or len(parts) not in ((2, 4) if kind == "beta" else (2,)):
        raise InputError(f"{what} must be {_FORMS[kind]}")
    flat = [1.0, 1.0] if kind == "uniform" else []
    a, b, low, high = [*flat, *(p[0] for p in parts), 0.0, 1.0][:4]
    if not _SHAPES[0] <= min(a, b) <= max(a, b) <= _SHAPES[1]:
        raise InputError(f"a and b in {what} must lie between {_SHAPES[0]:g} and {_SHAPES[1]:,.0f}")
    if low >= high:
        raise InputError(f"{what} runs from {low:g} to {high:g}; put the lower end first")
    return Beta(low, high, a, b)


def _discrete(parts: Array, what: str) -> Discrete:
    chances = parts[:, 1] if parts.shape[1] == 2 else np.full(len(parts), 1 / len(parts))
    if (chances < 0).any() or abs(chances.sum() - 1) > 1e-9:
        raise InputError(
            f"the probabilities in {what} must not be negative, and must sum to one, "
            "as in discrete(0.1:1/3,0.5:2/3)"
        )
    return Discrete(parts[chances > 0, 0], chances[chances > 0] / chances.sum())


def node_count(priors: Mapping[str, Prior], count: int) -> int:
    return math.prod(len(p.values) if isinstance(p, Discrete) else count for p in priors.values())


def quadrature(priors: Mapping[str, Prior], count: int) -> tuple[Array, Array]:
    """Points (nodes, priors) and weights for independent priors, with `count` nodes for each."""
    nodes, weights = zip(*(prior.nodes(count) for prior in priors.values()), strict=True)
    # An infinite loss must count even where a weight is too small for a float.
    return product(nodes), np.maximum(product(weights).prod(axis=1), 1e-300)


def product(axes: Iterable[Array]) -> Array:
    """Every combination as a row, with the last axis varying fastest."""
    return np.array(list(itertools.product(*axes)), float)
