"""Ways to find the value and the responses of a core: from zero, from restarts and from seeds."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import join, largest, per_point, take_all
from msopt.numerics.coupled import slices
from msopt.numerics.fixed_point import (
    Ending,
    FixedPoint,
    Method,
    find_fixed_point,
    limit_of_iteration,
)
from msopt.solvers import blocks, riccati
from msopt.solvers.blocks import Core

# Finds the core's value and responses at so many points, given the entries of w that maximise.
Finder: TypeAlias = Callable[[Core, int, Array], FixedPoint]
LARGEST_NEWTON = 150  # unknowns, for a Jacobian by differences


@dataclass(frozen=True)
class Start:
    """V starts at `value` times the identity, and the responses at seeded normals times `noise`."""

    value: float
    method: Method = field(default_factory=Method)
    noise: float = 0.0
    evaluate: bool = False  # whether to take `riccati.evaluating_step`
    by_horizons: bool = False  # whether to find the limit of finite horizons, whatever the `method`

    def __call__(self, core: Core, points: int, multipliers: Array) -> FixedPoint:
        signs = curvature_signs(core, multipliers)
        warm_up = riccati.warm_up(core, signs) if self.by_horizons or not self.value else 0
        plain = self.by_horizons or self.value or not riccati.worth_sweeping(core)
        step = functools.partial(
            riccati.step if plain else riccati.sweeping_step, signs=signs, warm_up=warm_up
        )
        value = self.value * np.diag(np.where(np.isin(core.at.core, multipliers), -1.0, 1.0))
        responses = np.zeros((len(core.at.controls), core.size))
        if self.noise:
            responses = self.noise * np.random.default_rng(0).standard_normal(responses.shape)
        start = blocks.spread(np.vstack([value, responses])[None, None], points, core)
        if self.by_horizons:
            return limit_of_iteration(step, core, start, _blocks(core), warm_up)
        method = replace(self.method, warm_up=warm_up, plain_steps=0 if plain else warm_up + 16)
        chosen = riccati.evaluating_step if self.evaluate else step
        return find_fixed_point(chosen, core, start, _blocks(core), method)


# From zero the iteration leaves alone a unit root that the loss ignores. It can also settle on a
# rule that lets a state explode, which a positive definite start rules out. The later starts are
# for slow, cycling and singular iterations.
STARTS = (
    Start(0.0),
    Start(1.0),
    Start(1e8, Method(accelerate_below=1e-3, patience=100), evaluate=True),
    Start(1.0, Method(damping=0.4)),
    Start(1.0, Method(damping=0.7), noise=0.5),
)


def polished(core: Core, found: FixedPoint, points: Array) -> bool:
    """Improve some points by exact policy evaluation, and say whether that moved any of them.

    Under a root very near one, a step changes almost nothing even far from the fixed point.
    """
    before, method = found.x[points], Method(accelerate_below=0.0, most_steps=64)
    after = find_fixed_point(
        riccati.evaluating_step, take_all(core, points), before, _blocks(core), method
    )
    moved = (after.ending == Ending.CONVERGED) & (after.steps > 1)
    found.overwrite(points[moved], after, moved)
    return bool(moved.any())


def from_seeds(
    seed: Sequence[int], newton: bool, shared: bool, core: Core, points: int, _: Array
) -> FixedPoint:
    """Iterate from random values, one for each point unless `shared`, or apply Newton's method."""
    random = np.random.default_rng(seed)

    def normals(rows: int) -> Array:
        count = 1 if shared else points
        sizes = 10.0 ** random.uniform(-1, 1, (count, 1, 1, 1))
        return sizes * random.standard_normal((count, core.P.shape[1], rows, core.size))

    roots = normals(core.size)
    seeds = join([roots @ roots.mT, normals(len(core.at.controls))], -2)
    start = np.array(blocks.spread(seeds, points, core))
    method = Method(accelerate_below=np.inf, patience=100)
    if newton and 0 < start[0].size <= LARGEST_NEWTON:
        hasty = Method(accelerate_below=0.0, patience=15, most_steps=96)
        for part in slices(points, 4 * start[0].size):
            piece = take_all(core, part)
            ends = find_fixed_point(riccati.newton_step, piece, start[part], [slice(None)], hasty).x
            start[part] = np.where(per_point(largest(ends) < 1e12, ends), ends, 0.0)
        method = replace(method, most_steps=32)
    step = functools.partial(riccati.step, signs=np.ones(0), warm_up=0)
    return find_fixed_point(step, core, start, _blocks(core), method)


def _blocks(core: Core) -> list[slice]:
    return [slice(0, core.size), slice(core.size, None)]


def curvature_signs(core: Core, multipliers: Array) -> Array:
    """+1 for each free control that minimises, and -1 for a multiplier."""
    free = core.at.controls[: len(core.at.controls) - core.S.shape[-2]]
    return np.where(np.isin(free, multipliers), -1.0, 1.0)
