"""`simulate` with a hidden regime."""

from __future__ import annotations

from dataclasses import dataclass, replace

from msopt.analysis.simulation import CHUNK_PATHS, Simulation
from msopt.arrays import Array
from msopt.execution.workers import Execution
from msopt.policies.learning.learner import NONE, Learner
from msopt.policies.problem import Problem
from msopt.records import Provenance
from msopt.results import Table
from msopt.verbs import scenario
from msopt.verbs.hidden import remarks
from msopt.verbs.simulate import SimulateResult, initial_state, run_simulation


@dataclass(frozen=True, kw_only=True)
class HiddenSimulateResult(SimulateResult):
    """The series end with `belief[REGIME]` for each regime, and the belief in the true one."""

    chart = "hidden_simulate"

    @property
    def variables(self) -> list[str]:
        """The series that are not beliefs."""
        return list(self.std)[: -len(self.regime_shares) - 1]

    def by_path(self) -> tuple[dict[str, Array], Array]:
        """Each series' standard deviation, and the period loss, on the paths of `distribution`."""
        first = self._chunks[0]
        return dict(zip(self.std, first["std"], strict=True)), first["period_loss"]

    def tables(self) -> list[Table]:
        spreads = {f"std of {name}": self.distribution["std"][name] for name in self.variables}
        spreads["period loss"] = self.distribution["period_loss"]
        rows = [[name, *levels.values()] for name, levels in spreads.items()]
        columns = ["", *spreads["period loss"]]
        return [*super().tables(), Table("Quantiles over paths", columns, rows)]


def simulate_hidden(
    problem: Problem, provenance: Provenance, forced: tuple[int, ...], execution: Execution | None
) -> HiddenSimulateResult:
    kind, options = problem.learning or NONE, provenance.options
    paths, periods, burn_in = options["paths"], options["periods"], options["burn_in"]
    learner = Learner.of(problem)
    space, layout = learner.model.space, learner.model.layout
    initial = initial_state(layout, options["initial"])[layout.seen]
    series = len(layout.variables) + len(layout.regimes) + 1
    scenario.require_room(options["save_paths"] * paths * periods * series, "the paths")
    scenario.require_room(min(paths, CHUNK_PATHS) * learner.path_width(kind), "each period")
    plan, words, surprises = remarks.hidden_plan(problem, learner, options["hold"], forced)
    job = Simulation(
        replace(learner.economy(kind, burn_in + periods), initial=initial),
        plan,
        len(layout.shocks),
        float(space.discount[0]),
        paths,
        periods,
        burn_in,
        options["seed"],
        options["save_paths"],
    )
    result = run_simulation(job, layout.regimes, provenance, execution)
    origin = "the given state" if options["initial"] else "the zero state"
    words = f"under {remarks.hidden_policy_words(problem)}, from {origin}, {words}"
    warnings = remarks.hidden_warnings(problem, learner, kind) + surprises + result.warnings
    result = replace(result, warnings=warnings, notes={"mean": words, **result.notes})
    return HiddenSimulateResult(**vars(result))
