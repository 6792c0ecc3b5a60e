"""Continuous searches from the best point of a grid: over assumptions, or over coefficients."""

import itertools
from dataclasses import replace

import numpy as np

from msopt.arrays import Array
from msopt.policies.demands import chunk_size
from msopt.progress import listening, report_progress
from msopt.solvers.solution import Status
from msopt.studies.descent import Function, Stop, by_differences, descend
from msopt.studies.minmax.misspecified_policy import AdoptedPolicies
from msopt.studies.minmax.worst_cases import Criterion, Runner, corners
from msopt.studies.rules.coefficients import RUNAWAY

_SOFTNESS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8)  # of the maximum, relative to its value
_LEAST_BARRIER = 1e-6
_EXCHANGES = 12
_NEW_TRUTHS = 8


def best_assumption(
    runner: Runner, starts: AdoptedPolicies, criterion: Criterion, box: tuple[Array, Array]
) -> AdoptedPolicies:
    """The assumption within `box` whose policy does best. `starts` has the best so far first."""
    maker, (low, high) = runner.maker, box
    width = np.where(high > low, high - low, 1.0)
    unit_box = np.zeros(len(low)), np.where(high > low, 1.0, 0.0)
    calls, latest = itertools.count(), starts.vector.copy()

    def assumed(x: Array) -> Array:
        return np.where(x >= 1, high, low + width * x)

    def judged(policies: AdoptedPolicies) -> Array:
        with listening(None):
            return criterion.value(runner.table(policies, criterion.true).loss)

    def values(runs: Array, x: Array) -> Array:
        report_progress("Searching", min(next(calls), 39), 40)
        policies = maker.adopt(assumed(x), latest[runs])
        solved = policies.status == Status.OK
        latest[runs[solved]] = policies.vector[solved]
        return judged(policies)

    found = descend(
        by_differences(values, unit_box, 1e-4),
        (starts.assumed - low) / width,
        unit_box,
        tolerance=1e-6,
        groups=np.zeros(len(starts), int),
        patience=8,
        rounds=80,
    )
    best = maker.adopt(assumed(found.x[[found.value.argmin()]]))
    return best if judged(best)[0] <= judged(starts[[0]])[0] else starts[[0]]


def best_coefficients(
    runner: Runner, start: AdoptedPolicies, criterion: Criterion
) -> AdoptedPolicies:
    """One policy with its coefficients chosen against the criterion, and never worse than `start`.

    A worst case is smoothed to a log-sum-exp that is sharpened in stages, over just those truths
    that have proved dangerous. Each answer is checked under all of them, and adds to that set.
    """
    maker, true = runner.maker, criterion.true
    guess = start.vector[0]
    if not len(guess):
        return start
    scale = np.maximum(1.0, np.abs(guess))
    widest = -RUNAWAY * scale, RUNAWAY * scale
    low, high = maker.free.box(guess) if maker.problem.policy.rule else widest
    box = np.arcsinh(low / scale), np.arcsinh(high / scale)
    walled = maker.determinate and bool(maker.layout.leads)
    smooth = criterion.weights is not None and not walled

    def policy(z: Array) -> AdoptedPolicies:
        vector = np.where(z <= box[0], low, np.where(z >= box[1], high, scale * np.sinh(z)))
        return replace(start, vector=vector)

    def softened(part: Criterion, softness: float) -> Function:
        def function(_: Array, z: Array) -> tuple[Array, Array]:
            barrier = max(softness, _LEAST_BARRIER * unit) if walled else None
            loss, slopes = _slopes(runner, policy(z), part.true, barrier)
            if not np.isfinite(loss).all():
                return np.full(1, np.inf), np.zeros(z.shape)
            value, weights = part.value(loss), part.weights
            if weights is None:
                weights = np.exp((part.excess(loss) - value) / softness)
                value, weights = value + softness * np.log(weights.sum()), weights / weights.sum()
            # A regret can be zero, and the search judges rounding relative to its value.
            return value[None] + 2 * size, weights @ slopes * scale * np.cosh(z)

        return function

    loss = runner.table(start, true).loss[0]
    best, least = start, criterion.value(loss)
    size = float(np.abs(loss).max())
    unit = max(abs(float(least)), 1e-4 * size) or 1.0
    watched = np.union1d(corners(true), np.argsort(-criterion.excess(loss))[:_NEW_TRUTHS])
    watched = watched if criterion.weights is None else np.arange(len(true))
    for exchange in range(_EXCHANGES):
        part, z, curvature = criterion.part(watched), np.arcsinh(best.vector / scale), None
        for stage, softness in enumerate(_SOFTNESS[-1:] if smooth else _SOFTNESS):
            report_progress(f"Choosing-{exchange + 1}", stage, len(_SOFTNESS))
            function, tolerance = softened(part, softness * unit), max(softness / 100, 1e-9)
            found = descend(function, z, box, tolerance=tolerance, curvature=curvature, rounds=200)
            z, curvature = found.x, found.curvature
        loss = runner.table(policy(z), true).loss[0]
        if criterion.value(loss) < least - 1e-12 * size:
            best, least = policy(z), criterion.value(loss)
        excess = criterion.excess(loss)
        worse = np.flatnonzero(excess > excess[watched].max() + 1e-9 * unit)
        if not len(worse):
            break
        worst_first = worse[np.argsort(-excess[worse], kind="stable")]
        watched = np.union1d(watched, worst_first[:_NEW_TRUTHS])

    remarks = []
    if held := int(((best.vector <= low) | (best.vector >= high)).sum()):
        remarks.append(f"{held} of the coefficients are at a bound or running away")
    if len(worse) or found.stop[0] != Stop.CONVERGED:
        remarks.append("the search stopped short of convergence, so a larger gain may be possible")
    return replace(best, remark=np.array(["; ".join(remarks)]))


def _slopes(
    runner: Runner, policy: AdoptedPolicies, true: Array, barrier: float | None
) -> tuple[Array, Array]:
    size = chunk_size(runner.maker.layout)
    found = [
        runner.maker.slopes(
            policy[np.zeros(len(block), int)],
            block,
            None if barrier is None else np.full(len(block), barrier),
        )
        for block in np.split(true, range(size, len(true), size))
    ]
    return np.concatenate([loss for loss, _ in found]), np.concatenate([each for _, each in found])
