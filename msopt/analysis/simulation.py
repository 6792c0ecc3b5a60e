"""Simulate many paths at once, keeping statistics rather than the paths themselves."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from msopt.analysis.draws import QUANTILES, RegimePlan, by_pair, by_regime, quantiles
from msopt.arrays import Array
from msopt.solvers.solution import Solution

CHUNK_PATHS = 2000
_BLOCK_SERIES = 60  # periods times series whose statistics are taken together, in the cache
FAN_PERIODS = 1000  # quantiles are kept for at most this many periods


class Draw(NamedTuple):
    """One date's randomness: each path's last and current regime, and normals (shocks, paths)."""

    before: Array
    now: Array
    normals: Array


def planned_draws(
    plan: RegimePlan, shocks: int, paths: int, periods: int, seed: list[int]
) -> Iterator[Draw]:
    """Each date's draw. The regimes and the shocks have separate streams under one seed."""
    regimes, normals = (np.random.default_rng([*seed, k]) for k in range(2))
    for before, now in plan.paths(paths, periods, regimes):
        yield Draw(before, now, normals.standard_normal((shocks, paths)))


def with_shocks(draws: Iterable[Draw], shocks: Array) -> Iterator[Draw]:
    """The same regimes, with `shocks` (dates, shocks) on every path, and none after them."""
    rows = itertools.chain(shocks, itertools.repeat(np.zeros(shocks.shape[1])))
    for (before, now, _), row in zip(draws, rows, strict=False):
        yield Draw(before, now, np.repeat(row[:, None], len(now), axis=1))


def belief_name(regime: str) -> str:
    return f"belief[{regime}]"


class Economy(Protocol):
    """Anything that turns draws into paths. Two economies given one seed see the same draws."""

    @property
    def series(self) -> tuple[str, ...]: ...

    def run(self, draws: Iterable[Draw]) -> Iterator[tuple[Array, Array]]:
        """For each date, new arrays of the series (series, paths) and the loss (paths,)."""


@dataclass(frozen=True, eq=False)
class ObservedEconomy:
    """One solution, from the state `initial`. Seen shocks strike at date 0 only if `struck`.

    If the later shocks are `foreseen`, the solution itself brings them about.
    """

    solution: Solution
    initial: Array
    struck: bool = False
    foreseen: bool = False

    @property
    def series(self) -> tuple[str, ...]:
        return self.solution.layout.variables

    def run(self, draws: Iterable[Draw]) -> Iterator[tuple[Array, Array]]:
        space, G = self.solution.space, self.solution.G[0]
        layout, count = space.layout, len(self.series)
        W = np.zeros((1, G.shape[1], G.shape[1])) if space.W is None else space.W[0]
        # One product gives the series and the loss's gradient, and another moves the state.
        outputs = np.concatenate([G[:, layout.reported], G.mT @ W @ G], axis=1)
        M, C = self.solution.M[0], space.C[0]
        later = np.zeros_like(C) if self.foreseen else C
        pairs = np.broadcast_shapes(M.shape[:2], C.shape[:2])
        moves = np.concatenate(
            [np.broadcast_to(a, (*pairs, *a.shape[2:])) for a in (M, later)], axis=-1
        )
        x: Array | None = None
        for before, now, normals in draws:
            if x is None:
                x = np.repeat(self.initial[:, None], len(now), axis=1)
                if self.struck:
                    x += by_pair(C, before, now, normals)
                else:
                    hidden = list(layout.hidden)
                    x[hidden] = by_pair(C[..., hidden, :], now, now, normals)
            else:
                x = by_pair(moves, before, now, np.concatenate([x, normals]))
            values = by_regime(outputs, now, x)
            yield values[:count], np.einsum("kp,kp->p", values[count:], x)


@dataclass(frozen=True)
class SomeSeries:
    """An economy of which only some `series` are kept."""

    economy: Economy
    series: tuple[str, ...]

    def run(self, draws: Iterable[Draw]) -> Iterator[tuple[Array, Array]]:
        rows = [self.economy.series.index(name) for name in self.series]
        return ((values[rows], loss) for values, loss in self.economy.run(draws))


@dataclass(frozen=True)
class Simulation:
    """A simulation cut into chunks of paths, each with its own stream of random numbers.

    Calling it with a chunk's number gives, for each of that chunk's paths, the `mean` and `std`
    of each series and the `period_loss` and `discounted_loss`; `regime_shares` overall; and with
    `keep_paths` the `paths` (periods, series, paths) and `regimes` (periods, paths). The first
    chunk adds `fan` (periods, series, QUANTILES), and its first path as `sample` and
    `sample_regimes`. Shocks that are `given` replace the random ones, and add each date's mean
    and variance over the chunk's paths, as `by_date` (2, periods, series).
    """

    economy: Economy
    plan: RegimePlan
    shocks: int
    discount: float
    paths: int
    periods: int
    burn_in: int
    seed: int
    keep_paths: bool = False
    has_loss: bool = True
    given: Array | None = None

    @property
    def chunks(self) -> int:
        return -(-self.paths // CHUNK_PATHS)

    def draws(self, chunk: int) -> Iterator[Draw]:
        count = min(CHUNK_PATHS, self.paths - chunk * CHUNK_PATHS)
        periods = self.burn_in + self.periods
        draws = planned_draws(self.plan, self.shocks, count, periods, [self.seed, chunk])
        return draws if self.given is None else with_shocks(draws, self.given)

    def _blocks(self, chunk: int) -> Iterator[tuple[int, Array, Array, Array]]:
        """A few periods at a time: the first one's number, the series, losses and regimes."""
        latest: deque[Array] = deque()

        def watched() -> Iterator[Draw]:
            for draw in self.draws(chunk):
                latest.append(draw.now)
                yield draw

        dates = ((values, loss, latest.popleft()) for values, loss in self.economy.run(watched()))
        kept = itertools.islice(dates, self.burn_in, None)
        size = max(1, _BLOCK_SERIES // len(self.economy.series))
        for first in range(0, self.periods, size):
            values, losses, regimes = map(np.array, zip(*itertools.islice(kept, size), strict=True))
            yield first, values, losses, regimes

    def __call__(self, chunk: int) -> dict[str, Array]:
        count = min(CHUNK_PATHS, self.paths - chunk * CHUNK_PATHS)
        series = len(self.economy.series)
        origin, sums, squares = np.zeros((3, series, count))
        total, discounted = np.zeros((2, count))
        visits = np.zeros(len(self.plan.P))
        shown = 0 if chunk else min(self.periods, FAN_PERIODS)
        kept = self.periods if self.keep_paths else 0
        fan, sample = np.empty((shown, series, len(QUANTILES))), np.empty((shown, series))
        sample_regimes = np.empty(shown, np.int8)
        paths, regimes = np.empty((kept, series, count)), np.empty((kept, count), np.int8)
        by_date = np.empty((2, 0 if self.given is None else self.periods, series))
        with np.errstate(all="ignore"):
            for first, values, losses, now in self._blocks(chunk):
                dates = slice(first, first + len(values))
                if drawn := len(fan[dates]):
                    fan[dates], sample[dates] = quantiles(values[:drawn]), values[:drawn, :, 0]
                    sample_regimes[dates] = now[:drawn, 0]
                if kept:
                    paths[dates], regimes[dates] = values, now
                if self.given is not None:
                    by_date[:, dates] = values.mean(axis=-1), values.var(axis=-1)
                if not first:
                    origin = values[0].copy()  # sums about it lose nothing to a large mean
                values -= origin
                sums += values.sum(axis=0)
                squares += np.einsum("tsp,tsp->sp", values, values)
                total += losses.sum(axis=0)
                discounted += self.discount ** np.arange(dates.start, dates.stop) @ losses
                visits += np.bincount(now.ravel(), minlength=len(visits))
            sums /= self.periods
            std = np.sqrt(np.maximum(squares / self.periods - sums**2, 0.0))
        return {
            "mean": origin + sums,
            "std": std,
            "period_loss": total / self.periods,
            "discounted_loss": discounted,
            "regime_shares": visits / self.periods,
            "fan": fan,
            "sample": sample,
            "sample_regimes": sample_regimes,
            "paths": paths,
            "regimes": regimes,
            "by_date": by_date,
        }
