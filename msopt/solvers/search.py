"""Look for further solutions from many seeded starts. A search proves no completeness."""

from collections.abc import Iterator

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.progress import report_progress
from msopt.solvers.equilibrium import equilibrium_from
from msopt.solvers.optimal import discretion_from_seeds
from msopt.solvers.solution import Solution
from msopt.solvers.units import in_units, units_of


def stable_solutions(space: StateSpace, known: Solution, starts: int, seed: int) -> list[Solution]:
    """The distinct admissible solutions of one closed or discretionary model, by rising radius."""
    units = units_of(space)
    found = [known] if known.ok[0] else []

    def responses(solution: Solution) -> Array:
        return in_units(solution.G, units.variables) * space.counted()[..., None, None]

    for batch in _batches(units.balanced(space), starts, seed) if space.layout.leads else ():
        for point in np.flatnonzero(batch.ok)[:, None]:
            solution = batch.take(point).in_user_units(space, units.variables)
            if not any(_same(responses(solution), responses(other)) for other in found):
                found.append(solution)
    return sorted(found, key=lambda solution: float(solution.overall_radius[0]))


def _same(G: Array, other: Array) -> bool:
    return bool(np.allclose(G, other, rtol=1e-5, atol=1e-6 * np.abs(other).max()))


def _batches(space: StateSpace, starts: int, seed: int) -> Iterator[Solution]:
    layout, random = space.layout, np.random.default_rng(seed)
    shape = (len(layout.regimes), len(layout.names), len(layout.states))
    size = int(np.clip(40_000 // (shape[0] * shape[1] ** 2), 1, 40))
    for done in range(0, starts, size):
        report_progress("Searching", done, starts)
        count = min(size, starts - done)
        copies = space.take(np.zeros(count, int))
        if layout.closed:
            scales = 10.0 ** random.uniform(-1, 1, (count, 1, 1, 1))
            yield equilibrium_from(copies, scales * random.standard_normal((count, *shape)))
        else:
            yield discretion_from_seeds(copies, [seed, done], newton=False)
            yield discretion_from_seeds(copies, [seed, done], newton=True)
