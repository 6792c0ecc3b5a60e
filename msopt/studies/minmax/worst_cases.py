"""Score the policy of each assumption under each truth, and find the least bad worst case."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np

from msopt.arrays import Array
from msopt.execution.checkpoints import Chunk
from msopt.execution.workers import Execution, run_chunks
from msopt.policies.demands import chunk_size
from msopt.records import Provenance
from msopt.solvers.solution import Status
from msopt.studies.minmax.misspecified_policy import AdoptedPolicies, Policymaker, Scores

_RULES_IN_A_CHUNK = 128
_PAIRS_IN_A_ROUND = 1_000_000
_MOST_CORNERS = 16


def _adopted(maker: Policymaker, assumed: Array, rows: Array) -> Chunk:
    return vars(maker.adopt(assumed[rows]))


def _scored(
    maker: Policymaker, policies: AdoptedPolicies, true: Array, paired: bool, pairs: Array
) -> Chunk:
    """Every policy is under every truth or, if `paired`, each under its own."""
    rows, columns = (pairs, pairs) if paired else np.divmod(pairs, len(true))
    return vars(maker.score(policies[rows], true[columns]))


def _chunk(work: Callable[[Array], Chunk], items: int, size: int, number: int) -> Chunk:
    return work(np.arange(number * size, min((number + 1) * size, items)))


@dataclass(frozen=True)
class Runner:
    """Runs the stages of one study in chunks. They are numbered, so that it can be resumed."""

    maker: Policymaker
    provenance: Provenance
    execution: Execution | None = None
    _stages: list[str] = field(default_factory=list)

    def here(self) -> Self:
        """A runner for small jobs, which uses no workers and keeps no files."""
        return type(self)(self.maker, self.provenance)

    def adopt(self, assumed: Array) -> AdoptedPolicies:
        size = chunk_size(self.maker.layout)
        size = min(size, _RULES_IN_A_CHUNK) if self.maker.problem.policy.rule else size
        work = partial(_adopted, self.maker, assumed)
        return AdoptedPolicies(**self._run(work, len(assumed), size, "Solving"))

    def table(self, policies: AdoptedPolicies, true: Array, *, paired: bool = False) -> Scores:
        """Scores shaped (policies, truths), or (truths,) if `paired`."""
        work = partial(_scored, self.maker, policies, true, paired)
        shape = (len(true),) if paired else (len(policies), len(true))
        found = self._run(work, math.prod(shape), chunk_size(self.maker.layout), "Scoring")
        return Scores(**{name: array.reshape(shape) for name, array in found.items()})

    def floor(self, true: Array, informed: AdoptedPolicies | None = None) -> Array:
        """The loss of a policymaker who knows each truth, from which regret is measured."""
        policies = self.adopt(true) if informed is None else informed
        return self.table(policies, true, paired=True).loss

    def _run(self, work: Callable[[Array], Chunk], items: int, size: int, stage: str) -> Chunk:
        """The arrays of `work` on the numbers of all the items, done `size` at a time."""
        self._stages.append(label := f"{stage}-{len(self._stages) + 1}")
        job, count = partial(_chunk, work, items, size), math.ceil(items / size)
        memory = self.maker.problem.memory
        chunks = list(run_chunks(job, count, self.execution, self.provenance, label, memory))
        return {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}


@dataclass(frozen=True)
class Criterion:
    """The worst excess of the loss over `floor` at the `true` points or, with weights, its mean."""

    true: Array
    floor: Array
    weights: Array | None = None

    def part(self, columns: Array) -> Self:
        weights = None if self.weights is None else self.weights[columns]
        return type(self)(self.true[columns], self.floor[columns], weights)

    def excess(self, loss: Array) -> Array:
        """Infinite wherever the loss is, even if the floor is too."""
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(loss), np.inf, loss - self.floor)

    def value(self, loss: Array) -> Array:
        excess = self.excess(loss)
        value: Array = excess.max(-1) if self.weights is None else (excess * self.weights).sum(-1)
        return value


@dataclass(frozen=True)
class Standings:
    """Each candidate's value, and the truth at which it does worst.

    Where `exact` is False the candidate was dropped, and its value is only a lower bound.
    """

    value: Array
    worst: Array
    exact: Array

    @classmethod
    def of(cls, criterion: Criterion, loss: Array) -> Self:
        worst = _rounded(criterion.excess(loss)).argmax(axis=1)
        return cls(criterion.value(loss), worst, np.ones(len(loss), bool))

    def order(self) -> Array:
        """The best first. Values that differ only by rounding keep the order of the grid."""
        return np.argsort(_rounded(self.value), kind="stable")


def best_worst_cases(
    runner: Runner, policies: AdoptedPolicies, criterion: Criterion, count: int
) -> Standings:
    """Standings in which the best `count` are exact, and the same as from the full table.

    The worst case over some truths bounds that over all of them from below. The candidates with
    the lowest bounds are scored in full, and their worst truths then raise the others' bounds.
    """
    true, failed = criterion.true, policies.status != Status.OK
    now = Standings(np.where(failed, np.inf, -np.inf), np.zeros(len(failed), int), failed.copy())

    def score(rows: Array, columns: Array) -> None:
        part = criterion.part(columns)
        step = max(1, _PAIRS_IN_A_ROUND // len(columns))
        for block in np.split(rows, range(step, len(rows), step)):
            found = Standings.of(part, runner.table(policies[block], part.true).loss)
            higher = (found.value > now.value[block]) | (len(columns) == len(true))
            now.value[block[higher]] = found.value[higher]
            now.worst[block[higher]] = columns[found.worst[higher]]
        now.exact[rows] = np.isposinf(now.value[rows]) | (len(columns) == len(true))

    def undecided() -> Array:
        """The candidates that are not exact, yet rank above the last of the best exact ones."""
        order = now.order()
        ahead = np.cumsum(now.exact[order]) < count
        return order[ahead & ~now.exact[order]]

    probes, probed, batch = corners(true), np.zeros(0, int), count
    while len(pending := undecided()):
        if len(probes):
            score(pending, probes)
            probed, probes = np.union1d(probed, probes), probes[:0]
        else:
            score(pending[:batch], np.arange(len(true)))
            probes, batch = np.setdiff1d(now.worst[pending[:batch]], probed), 2 * batch
    return now


def corners(points: Array) -> Array:
    """The points at which the most values are extreme, since worst cases tend to lie there."""
    extreme = ((points == points.min(axis=0)) | (points == points.max(axis=0))).sum(axis=1)
    found = np.flatnonzero(extreme == extreme.max())
    return found[evenly(len(found), _MOST_CORNERS)]


def evenly(count: int, most: int) -> Array:
    """At most `most` of `count` positions, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _rounded(values: Array) -> Array:
    mantissa, exponent = np.frexp(values)
    return np.ldexp(mantissa.round(11), exponent)
