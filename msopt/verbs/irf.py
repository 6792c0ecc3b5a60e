"""`irf`: responses to each shock."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias, Unpack

import numpy as np

from msopt import limits
from msopt.analysis.draws import QUANTILES, regime_plan
from msopt.analysis.responses import mean_responses, response_quantiles
from msopt.arrays import Array
from msopt.errors import InputError, one_of, within
from msopt.model.space import Layout
from msopt.policies.demands import require_drawable
from msopt.policies.problem import Problem, Solved
from msopt.records import named
from msopt.results import Cell, Result, Table
from msopt.settings import Settings
from msopt.solvers.solution import VERDICTS, Status
from msopt.studies.loader import Source, prepare
from msopt.verbs import scenario
from msopt.verbs.idle import warns_of_idle_options
from msopt.verbs.remarks import policy_words, solution_warnings

Paths: TypeAlias = Mapping[str, Mapping[str, Array]]
QUANTILE_NAMES = tuple(f"q{round(100 * level):02d}" for level in QUANTILES)
_SHOWN_PERIODS = (0, 1, 2, 3, 4, 8, 12, 20, 40)


@dataclass(frozen=True, kw_only=True)
class IrfResult(Result):
    """`irf[shock][variable]` runs from the impact period.

    `bands[shock][variable]` has the quantiles q05 to q95, and `no_switching[regime]` the responses
    if that regime lasted for ever and everyone knew it (None where that has no solution).
    """

    command = "irf"
    chart = "irf"

    irf: Paths
    bands: Mapping[str, Paths] | None = None
    no_switching: Mapping[str, Paths | None] = field(default_factory=dict)

    def payload(self) -> dict[str, Any]:
        bands = {} if self.bands is None else {"bands": self.bands}
        return {"irf": self.irf, **bands, "no_switching": self.no_switching}

    def active_shocks(self) -> list[str]:
        """The shocks that move anything, or all of them if none does."""
        moving = [name for name, paths in self.irf.items() if any(p.any() for p in paths.values())]
        return moving or list(self.irf)

    def csv(self) -> Table:
        def rows() -> Iterator[list[Cell]]:
            for shock, paths in self.irf.items():
                for name, path in paths.items():
                    bands = self.bands[shock][name].values() if self.bands else []
                    for period, values in enumerate(np.array([path, *bands]).T.tolist()):
                        yield [shock, name, period, *values]

        columns = ("shock", "variable", "period", "response", *QUANTILE_NAMES * bool(self.bands))
        return Table("", columns, rows())

    def tables(self) -> list[Table]:
        tables = []
        shocks = self.active_shocks()
        for shock in shocks:
            paths = self.irf[shock]
            shown = [k for k in _SHOWN_PERIODS if k < len(next(iter(paths.values())))]
            rows = [[name, *path[shown]] for name, path in paths.items()]
            note = f"Each is {self.notes['irf']}." if shock == shocks[-1] else ""
            columns = ["period", *map(str, shown)]
            tables.append(Table(f"Responses to {shock}", columns, rows, note, one_scale=True))
        return tables


@warns_of_idle_options
def irf(
    model: Source,
    *,
    periods: int = 20,
    shock: str | Sequence[str] | None = None,
    hold: bool = False,
    path: str | Sequence[str] | None = None,
    bands: bool = False,
    paths: int = 2000,
    seed: int = 0,
    **settings: Unpack[Settings],
) -> IrfResult:
    """The exact mean response to one standard deviation of each shock at date 0.

    `hold` keeps the regime fixed and `path` forces it, while agents still expect switches.
    `bands` adds quantiles over `paths` seeded regime paths.
    """
    problem = prepare(model, settings)
    layout = problem.layout
    shocks = chosen_shocks(layout, shock)
    within(periods, 1, limits.PERIODS, "--periods")
    within(paths, 1, limits.PATHS, "--paths")
    within(seed, 0, limits.SEED, "--seed")
    forced = scenario.forced_regimes(path, hold, layout, settings.get("start"))
    copies = 1 + len(layout.regimes) + len(QUANTILES) * bands
    scenario.require_room(copies * len(shocks) * len(layout.variables) * periods, "the responses")
    scenario.require_room(bands * paths * len(layout.names) * len(layout.regimes), "the bands")
    if bands or problem.learning is not None:
        require_drawable(layout, paths * len(shocks), periods, "drawing the responses")
    names = [layout.shocks[k] for k in shocks]
    provenance = problem.with_options(
        periods=periods,
        shock=names,
        hold=hold,
        path=[layout.regimes[k] for k in forced] or None,
        **({"bands": True, "paths": paths, "seed": seed} if bands else {}),
    )
    if problem.learning is not None:
        from msopt.verbs.hidden.irf import irf_hidden

        return irf_hidden(problem, provenance, shocks, forced, paths, seed)

    solved = problem.solve_one()
    solution = solved.solution
    plan, surprises = scenario.checked_plan(solution, hold, forced)
    means = mean_responses(solution, plan, shocks, periods)
    notes = {
        "policy": policy_words(problem),
        "irf": "the exact mean response to one standard deviation at date 0, under "
        f"{policy_words(problem)}, {scenario.plan_words(solution.space, hold, forced)}",
    }
    spread = None
    if bands:
        values = response_quantiles(solution, plan, shocks, periods, paths, seed)
        spread = named(values, names, layout.variables, QUANTILE_NAMES)
        notes["bands"] = f"quantiles over {paths:,} regime paths; they ignore later shocks"
    alone, reasons = _no_switching(problem, solved, shocks, periods)
    return IrfResult(
        provenance=provenance,
        warnings=solution_warnings(problem, solved) + surprises + scenario.overflow_warning(means),
        notes=notes | reasons,
        irf=named(means, names, layout.variables),
        bands=spread,
        no_switching=alone,
    )


def chosen_shocks(layout: Layout, shock: str | Sequence[str] | None) -> list[int]:
    if not layout.shocks:
        raise InputError("the model has no shocks to respond to; declare some under 'shocks'")
    names = shock.split(",") if isinstance(shock, str) else shock or layout.shocks
    return [
        layout.shocks.index(one_of(name, layout.shocks, "shock")) for name in dict.fromkeys(names)
    ]


def _no_switching(
    problem: Problem, solved: Solved, shocks: list[int], periods: int
) -> tuple[dict[str, Paths | None], dict[str, str]]:
    layout = problem.layout
    responses: dict[str, Paths | None] = {}
    reasons = {}
    if len(layout.regimes) > 1:
        batch = problem.solve_absorbing(solved)
        for k, regime in enumerate(layout.regimes):
            alone = batch.take(np.array([k]))
            responses[regime] = None
            if not alone.ok[0]:
                reasons[f"no_switching.{regime}"] = f"null: {Status(alone.status[0]).label}"
                continue
            means = mean_responses(alone, regime_plan(alone.space), shocks, periods)
            responses[regime] = named(means, [layout.shocks[s] for s in shocks], layout.variables)
            if VERDICTS[alone.verdict[0]] == "indeterminate":
                reasons[f"no_switching.{regime}"] = "indeterminate: one minimal-state solution"
    return responses, reasons
