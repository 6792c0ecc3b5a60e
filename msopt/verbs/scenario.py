"""The options that say how the regime moves in `irf` and `simulate`."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from msopt import limits
from msopt.analysis.draws import RegimePlan, regime_plan
from msopt.arrays import Array
from msopt.errors import InputError, NoSolutionError, one_of, within
from msopt.model.space import Layout, StateSpace
from msopt.solvers.solution import Solution
from msopt.verbs.remarks import start_words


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


def plan_words(space: StateSpace, hold: bool, forced: tuple[int, ...]) -> str:
    if forced:
        return (
            "along the given regime path, whose last regime is held; agents still expect switches"
        )
    if hold:
        return f"from {start_words(space)}, held there while agents still expect switches"
    return f"over regime paths from {start_words(space)}"


def checked_plan(
    solution: Solution, hold: bool, forced: tuple[int, ...]
) -> tuple[RegimePlan, tuple[str, ...]]:
    """The plan, and a warning if it takes a step that agents think impossible."""
    space = solution.space
    regimes = space.layout.regimes
    if unsolved := [regimes[k] for k in set(forced) if not solution.solved[0, k]]:
        raise NoSolutionError(f"--path visits regime '{unsolved[0]}', which has no solution")
    plan = regime_plan(space, hold=hold, forced=forced)
    held = [(int(k), int(k)) for k in np.flatnonzero(np.diag(plan.first))] if hold else []
    steps = sorted({*itertools.pairwise(forced), *held})
    return plan, tuple(
        f"the step from '{regimes[i]}' to '{regimes[j]}' has probability zero in the model"
        for i, j in steps
        if space.P[0, i, j] == 0
    )


def require_room(values: int, what: str) -> None:
    if values > limits.STORED_VALUES:
        raise InputError(
            f"{what} would hold {values:,} numbers, beyond the limit of {limits.STORED_VALUES:,}; "
            "ask for fewer periods, paths or shocks"
        )


def overflow_warning(*arrays: Array) -> tuple[str, ...]:
    finite = all(np.isfinite(array).all() for array in arrays)
    return () if finite else ("some paths explode past the largest number; their figures are null",)
