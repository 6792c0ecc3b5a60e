"""Look for further solutions from many seeded starts. A search proves no completeness."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.numerics.batch import join, largest, per_point, solve
from msopt.numerics.fixed_point import Method, find_fixed_point
from msopt.progress import report_progress
from msopt.solvers import blocks, riccati
from msopt.solvers.equilibrium import equilibrium_from
from msopt.solvers.optimal import discretion_from, loss_size
from msopt.solvers.solution import Solution

_LARGEST_NEWTON = 150  # unknowns, for a Jacobian by differences


def stable_solutions(space: StateSpace, known: Solution, starts: int, seed: int) -> list[Solution]:
    """The distinct admissible solutions of one closed or discretionary model, by rising radius."""
    found = [known] if known.ok[0] else []
    for batch in _batches(space, starts, np.random.default_rng(seed)) if space.layout.leads else ():
        for point in np.flatnonzero(batch.ok)[:, None]:
            G = batch.G[point] * known.space.counted()[..., None, None]
            if not any(_same(G, other) for other in found):
                found.append(batch.take(point))
    return sorted(found, key=lambda solution: float(solution.overall_radius[0]))


def _same(G: Array, other: Solution) -> bool:
    theirs = other.G * other.space.counted()[..., None, None]
    return bool(np.allclose(G, theirs, rtol=1e-5, atol=1e-6 * np.abs(theirs).max()))


def _batches(space: StateSpace, starts: int, random: np.random.Generator) -> Iterator[Solution]:
    closed = space.layout.closed
    W = None if closed or space.W is None else space.W / per_point(loss_size(space), space.W)
    core = blocks.split(space, W)[0]
    regimes, k = len(space.layout.regimes), core.size
    size = int(np.clip(20_000 // (regimes * len(core.at.inner) ** 2), 1, 40))
    for done in range(0, starts, size):
        report_progress("Searching", done, starts)
        count = min(size, starts - done)
        copies = space.take(np.zeros(count, int))
        scales = 10.0 ** random.uniform(-1, 1, (count, 1, 1, 1))
        responses = scales * random.standard_normal((count, regimes, len(core.at.controls), k))
        if closed:
            yield equilibrium_from(copies, responses)
            continue
        roots = 10.0 ** random.uniform(-1, 1, scales.shape) * random.standard_normal(
            (count, regimes, k, k)
        )
        initial = join([roots @ roots.mT, responses], -2)
        yield discretion_from(copies, initial)
        if 0 < initial[0].size <= _LARGEST_NEWTON:
            # Iteration reaches only the equilibria that attract it, unlike Newton's method.
            method = Method(accelerate_below=0.0, patience=15)
            ends = find_fixed_point(_newton_step, core, initial, [slice(None)], method).x
            yield discretion_from(copies, np.where(per_point(largest(ends) < 1e12, ends), ends, 0))


def _newton_step(core: blocks.Core, X: Array, _: int) -> Array:
    count, unknowns = len(X), X[0].size
    flat = X.reshape(count, 1, unknowns)
    nudges = 1e-7 * (1 + np.abs(flat))
    trials = np.concatenate([flat, flat + nudges * np.eye(unknowns)], axis=1)
    images = riccati.period(core, trials.reshape(-1, *X.shape[1:])).X.reshape(trials.shape)
    slopes = (images[:, 1:] - images[:, :1]).mT / nudges
    return X + solve(np.eye(unknowns) - slopes, (images[:, :1] - flat).mT).reshape(X.shape)
