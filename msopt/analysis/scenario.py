"""The options that say how the regime moves, and which shocks strike, in `irf` and `simulate`."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from msopt import limits
from msopt.analysis.caveats import start_words
from msopt.analysis.draws import RegimePlan, regime_plan
from msopt.arrays import Array
from msopt.errors import InputError, one_of, within
from msopt.model.space import Layout, StateSpace

if TYPE_CHECKING:
    from msopt.analysis.simulation import Economy, Simulation


@dataclass(frozen=True)
class Scenario:
    """What is drawn, and for how long. `forced` has the regimes of `path`, by number.

    `size` is the shock of a response, and `shocks` (dates, shocks) replaces the random ones of a
    simulation. Both are in standard deviations.
    """

    periods: int
    paths: int
    seed: int
    hold: bool
    forced: tuple[int, ...]
    burn_in: int = 0
    initial: Mapping[str, float] = field(default_factory=dict)
    save_paths: bool = False
    size: float = 1.0
    shocks: Array | None = None
    announced: bool = False
    at_rest: bool = False  # whether `initial` is the steady state

    @property
    def origin(self) -> str:
        if self.at_rest:
            return "the steady state"
        return "the given state" if self.initial else "the zero state"

    def plan(
        self, space: StateSpace, beliefs: Array | None = None
    ) -> tuple[RegimePlan, str, list[str]]:
        """How the regime moves, in numbers and in words, and a warning of each impossible step."""
        hold, forced, regimes = self.hold, self.forced, space.layout.regimes
        start = start_words(space) if beliefs is None else "a regime drawn from the beliefs"
        if len(regimes) == 1:
            words = "with constant parameters"
        elif forced:
            words = "along the given regime path, whose last regime is held; agents still expect "
            words += "switches"
        elif hold:
            words = f"from {start}, held there while agents still expect switches"
        else:
            words = f"over regime paths from {start}"
        held = np.flatnonzero(np.diag(regime_plan(space, hold=True).first)).tolist() if hold else []
        surprises = [
            f"the step from '{regimes[i]}' to '{regimes[j]}' has probability zero in the model"
            for i, j in sorted({*itertools.pairwise(forced), *((k, k) for k in held)})
            if space.P[0, i, j] == 0
        ]
        return regime_plan(space, hold=hold, forced=forced, weights=beliefs), words, surprises

    def initial_state(self, layout: Layout) -> Array:
        x: Array = np.eye(len(layout.states))[-1]
        known = [layout.states[k] for k in layout.seen[:-1]]
        for name, value in self.initial.items():
            x[layout.states.index(one_of(name, known, "state"))] = value
        if not np.isfinite(x).all():
            raise InputError("the initial state must be finite")
        return x

    def simulation(self, economy: Economy, plan: RegimePlan, space: StateSpace) -> Simulation:
        from msopt.analysis.simulation import Simulation

        shocks, discount = len(space.layout.shocks), float(space.discount[0])
        draws = self.paths, self.periods, self.burn_in, self.seed, self.save_paths
        return Simulation(economy, plan, shocks, discount, *draws, space.W is not None, self.shocks)


def size_words(size: float) -> str:
    return "one standard deviation" if size == 1 else f"{size:g} standard deviations"


def forced_regimes(
    path: str | Sequence[str] | None, hold: bool, layout: Layout, start: str | None
) -> tuple[int, ...]:
    """The regimes of `path`, in which `calm*4` stands for four periods. `start` is the flag's."""
    if path is None:
        return ()
    if hold:
        raise InputError("give either --hold or --path, not both")
    forced: list[int] = []
    for word in path.split(",") if isinstance(path, str) else path:
        name, star, count = word.strip().partition("*")
        if star and not (count.isascii() and count.isdigit() and len(count) < 9):
            raise InputError(f"'{word[:40]}' in --path must be REGIME or REGIME*COUNT")
        repeats = within(int(count or 1), 1, limits.PERIODS, "a count in --path")
        forced += [layout.regimes.index(one_of(name, layout.regimes, "regime"))] * repeats
        within(len(forced), 1, limits.PERIODS, "the length of --path")
    within(len(forced), 1, limits.PERIODS, "the length of --path")
    if start is not None and start != layout.regimes[forced[0]]:
        raise InputError(f"--path begins at date 0, so it contradicts --start {start}")
    return tuple(forced)


def require_room(values: int, what: str) -> None:
    if values > limits.STORED_VALUES:
        raise InputError(
            f"{what} would hold {values:,} numbers, beyond the limit of {limits.STORED_VALUES:,}; "
            "ask for fewer periods, paths or shocks"
        )
