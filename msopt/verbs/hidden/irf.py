"""`irf` with a hidden regime."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msopt.analysis.draws import QUANTILES, regime_plan
from msopt.analysis.hidden import exact_responses, simulated_responses
from msopt.analysis.responses import mean_responses
from msopt.numerics.markov import long_run
from msopt.policies.learning.learner import NONE, Learner, observed_problem
from msopt.policies.problem import Problem
from msopt.records import Provenance, named
from msopt.results import Table
from msopt.solvers.learning.policies import DatedRule
from msopt.solvers.solution import Solution, Status
from msopt.verbs import scenario
from msopt.verbs.hidden import remarks
from msopt.verbs.irf import QUANTILE_NAMES, IrfResult, Paths


@dataclass(frozen=True, kw_only=True)
class HiddenIrfResult(IrfResult):
    """`bands` are always there. `standard_errors` is None where the mean is exact.

    `constant_coefficients` has the responses of the model with each parameter at its long-run
    mean, or None if that has no solution.
    """

    chart = "hidden_irf"

    standard_errors: Paths | None
    constant_coefficients: Paths | None

    @property
    def median(self) -> Paths:
        return {
            shock: {name: levels["q50"] for name, levels in paths.items()}
            for shock, paths in (self.bands or {}).items()
        }

    def payload(self) -> dict[str, Any]:
        data = {"median": self.median, "constant_coefficients": self.constant_coefficients}
        errors = {"standard_errors": self.standard_errors} if self.standard_errors else {}
        return super().payload() | data | errors

    def csv(self) -> Table:
        table, constant = super().csv(), self.constant_coefficients
        paths = (
            constant[shock][name] if constant else np.full(len(path), np.nan)
            for shock, by_name in self.irf.items()
            for name, path in by_name.items()
        )
        values = (value for path in paths for value in path.tolist())
        rows = ([*row, value] for row, value in zip(table.rows, values, strict=True))
        return Table("", [*table.columns, "constant_coefficients"], rows)

    def tables(self) -> list[Table]:
        kinds = {"mean": self.irf, "median": self.median, "constant": self.constant_coefficients}
        beside = {
            shock: {
                f"{name}, {kind}": each[shock][name]
                for name in paths
                for kind, each in kinds.items()
                if each
            }
            for shock, paths in self.irf.items()
        }
        *tables, last = IrfResult.tables(replace(self, irf=beside))
        note = f"'mean' is {self.notes['irf']}."
        if self.constant_coefficients:
            note += f" 'constant' is {self.notes['constant_coefficients']}."
        return [*tables, replace(last, note=note)]


def irf_hidden(
    problem: Problem,
    provenance: Provenance,
    shocks: list[int],
    forced: tuple[int, ...],
    paths: int,
    seed: int,
) -> HiddenIrfResult:
    kind, layout, options = problem.learning or NONE, problem.layout, provenance.options
    periods, names = options["periods"], [layout.shocks[k] for k in shocks]
    learner = Learner.of(problem)
    model = learner.model
    copies = len(QUANTILES) + 3
    scenario.require_room(copies * len(shocks) * len(layout.variables) * periods, "the responses")
    scenario.require_room(2 * paths * learner.path_width(kind), "the bands")
    plan, words, surprises = remarks.hidden_plan(problem, learner, options["hold"], forced)
    economy = replace(learner.economy(kind, periods), struck=True)
    means, errors, bands = simulated_responses(economy, plan, shocks, periods, paths, seed)
    exact = isinstance(economy.policy, DatedRule)
    if isinstance(economy.policy, DatedRule):
        means = exact_responses(model, economy.policy, plan, shocks, periods)
    policy = remarks.hidden_policy_words(problem)
    notes = {
        "policy": policy,
        "irf": f"the {'exact' if exact else 'simulated'} mean response to one standard deviation "
        f"at date 0, under {policy}, {words}",
        "bands": f"quantiles over {paths:,} regime paths with no later shocks, each less the same "
        "path without the shock",
        "no_switching": "empty with a hidden regime; see `constant_coefficients`",
        "constant_coefficients": "the model with each switching parameter at its long-run mean",
    }
    if paths == 1 and not exact:
        notes["standard_errors"] = "null, as there is only one path"
    constant, mean_model = None, _mean_model(problem, learner)
    if mean_model.ok[0]:
        found = mean_responses(mean_model, regime_plan(mean_model.space), shocks, periods)
        constant = named(found, names, layout.variables)
    else:
        notes["constant_coefficients"] = f"null: {Status(mean_model.status[0]).label}"
    used: Mapping[str, Any] = {**options, "bands": True, "paths": paths, "seed": seed}
    return HiddenIrfResult(
        provenance=replace(provenance, options=used),
        warnings=remarks.hidden_warnings(problem, learner, kind)
        + surprises
        + scenario.overflow_warning(means),
        notes=notes,
        irf=named(means, names, layout.variables),
        bands=named(bands, names, layout.variables, QUANTILE_NAMES),
        standard_errors=None if exact else named(errors, names, layout.variables),
        constant_coefficients=constant,
    )


def _mean_model(problem: Problem, learner: Learner) -> Solution:
    """The optimal policy if each parameter that is given by regime stayed at its long-run mean."""
    observed = observed_problem(problem)
    spec, values = observed.compiled.spec, observed.compiled.values()
    weights = learner.beliefs @ long_run(learner.model.space.P)[0]
    means = {
        name: (values.of(name, parameter) * weights).sum(axis=1)
        for name, parameter in {**spec.parameters, **spec.shocks}.items()
        if len(parameter.formulas) > 1
    }
    space = observed.space(means, strict=False, absorbing=True).each_regime_alone()
    return observed.solve_space(space.take(np.zeros(1, int)))
