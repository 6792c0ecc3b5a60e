"""What optimal policy leads to when the regime is hidden."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from msopt.analysis import caveats
from msopt.analysis.draws import QUANTILE_NAMES, QUANTILES, RegimePlan
from msopt.analysis.hidden import exact_responses, never_settle, simulated_responses
from msopt.analysis.long_run import named_moments
from msopt.analysis.outcome import Answer, Law, Outcome, Stability
from msopt.analysis.responses import responses_alone
from msopt.analysis.scenario import Scenario, require_room, size_words
from msopt.analysis.simulation import CHUNK_PATHS, Simulation
from msopt.analysis.terms import idle_promises, independent_terms
from msopt.arrays import Array
from msopt.errors import InputError
from msopt.numerics.coupled import expect
from msopt.numerics.markov import has_unique_stationary, long_run
from msopt.policies.learning.estimates import CORRECTED, GRID, ROUGH
from msopt.policies.learning.learner import (
    ADAPTIVE,
    BAYESIAN,
    HIDDEN,
    KIND_WORDS,
    NONE,
    STABILITY_NOTE,
    Learner,
    ignored_start,
    observed_problem,
)
from msopt.policies.learning.losses import estimate_or_failure, learning_losses
from msopt.policies.learning.slices import slices
from msopt.policies.linear import LinearPolicy
from msopt.policies.problem import Problem, Solved
from msopt.records import named
from msopt.solvers.learning.no_learning import responses
from msopt.solvers.learning.policies import DatedRule
from msopt.solvers.solution import Solution, Status
from msopt.spec.types import LEARNING

_RULE_WORDS = {
    NONE: "the rule at the beliefs of date 0, which holds for ever only if they are stationary",
    ADAPTIVE: "the rule at the beliefs of date 0; it changes as they are updated",
    BAYESIAN: "only the best linear fit to a nonlinear policy, at the beliefs of date 0 and over "
    "the usual range of each state; `slices` has the policy itself",
}


@dataclass(frozen=True)
class LearningOutcome(Outcome):
    """One `kind` of learning. `informed` is the policy if the regime were seen."""

    problem: Problem
    informed: LinearPolicy
    kind: str
    learner: Learner

    def cautions(self, kind: str | None = None) -> list[str]:
        """Those of the long-run rule, of the table that it is read from, and of the beliefs."""
        learner, space, policies = self.learner, self.learner.model.space, self.learner.policies
        learns = learner.learns(kind or self.kind)
        settled = self._settled(np.nan_to_num(learner.long_run.radius))
        found = [*self.problem.warnings, *self.informed.warnings(Solved(space, settled))]
        found += caveats.accuracy_warnings(settled)
        subject = "without learning, " if learns else ""
        found += [subject + warning for warning in caveats.stability_warnings(settled)]
        if learns and policies.has_table and policies.table.error > ROUGH:
            found.append(
                f"the rule is interpolated between beliefs, and is up to "
                f"{policies.table.error:.1%} off the exact one"
            )
        unchosen = self.problem.policy.beliefs is None and space.layout.start is None
        if unchosen and not has_unique_stationary(space.P)[0]:
            found.append(
                "beliefs at date 0 give the regimes equal weights, as the stationary distribution "
                "is not unique; choose them with --beliefs"
            )
        return found

    def _settled(self, radius: Array) -> Solution:
        """The long run, in which a regime that is never visited does not count as unsolved."""
        solution = self.learner.long_run
        radius = np.broadcast_to(radius, solution.radius.shape)
        return replace(solution, status=np.array([Status.OK]), radius=radius)

    def solution(self) -> Answer:
        problem, learner, kind = self.problem, self.learner, self.kind
        policies, model, layout = learner.policies, learner.model, learner.model.layout
        if kind == ADAPTIVE and policies.asked_knots is not None and policies.obstacle:
            raise InputError(f"--knots has no use here, since {policies.obstacle}; leave it out")
        estimate = learner.losses(kind)
        simpler = {k: estimate_or_failure(learner, k) for k in LEARNING[: LEARNING.index(kind)]}
        learning = learning_losses(problem, learner, simpler | {kind: estimate})
        gridded = [
            each
            for each, found in learning.estimates.items()
            if each in LEARNING and found.method in (GRID, CORRECTED)
        ]
        G, loss = responses(model, learner.linear_rule(kind)), learning.losses[kind]
        scores = zip(model.space.scores, estimate.value[0, 1:].tolist(), strict=True)
        fields = {
            "loss": {HIDDEN: loss.value},
            "mean_loss": loss.value,
            "loss_error": loss.error,
            "scores": {name: {HIDDEN: value} for name, value in scores},
            "start": {HIDDEN: 1.0},
            "beliefs": named(learner.beliefs, layout.regimes),
            "residual": float(learner.long_run.residual[0]),
            "solution_by_regime": named(
                G[0][:, layout.reported], layout.regimes, layout.variables, layout.states
            ),
            **learning.fields(),
            "law": self._expected_law(G),
        }
        notes = {
            "policy": problem.policy.words,
            "rule": _RULE_WORDS[kind if learner.learns(kind) else NONE],
            **learning.notes,
            "mean_loss": "the loss again, which already averages over the beliefs",
            "solution": "the mean under the beliefs; `solution_by_regime` has each true regime",
            "stability": STABILITY_NOTE
            if learner.long_run.ok[0]
            else "undefined: no rule was found that holds the economy without learning",
            "stability.determinacy": "null: the verdict applies to closed models and rules",
        }
        if model.promises and kind != BAYESIAN:
            tags = [layout.tags[k] for k in layout.lead_rows]
            gap, error = (named(figures, tags) for figures in learner.expectation_gaps(kind))
            fields |= {"expectation_gap": gap, "expectation_gap_error": error}
            notes["expectation_gap"] = (
                "how far the expectation that the method assigns to each equation is from the mean "
                f"of its leads with {KIND_WORDS[kind]}, as a share of its root mean square"
            )
        if not np.isfinite(estimate.value).all():
            radius = f"radius {learner.long_run.overall_radius[0]:.6g}"
            notes["null"] = f"a null loss or score has no finite long-run mean ({radius})"
        if model.regimes > 1:
            fields["slices"] = slices(learner, gridded)
        if model.regimes > 1 and gridded:
            notes["slices"] = "`value` is the grid's own, and so is `loss` unless the grid is rough"
        warnings = [*self.cautions(), *ignored_start(problem), *learning.warnings]
        answer = Answer(fields, notes, warnings, {"knots": policies.knots} if gridded else {})
        if not problem.linearised:
            return answer
        from msopt.policies.linearised import steady_state

        return answer | steady_state(problem, {})

    def _expected_law(self, G: Array) -> Law:
        """The law of motion as everyone expects it: one regime, with the mean response."""
        space, layout = self.learner.model.space, self.learner.model.layout
        mean = partial(np.tensordot, self.learner.beliefs[None], axes=1)
        multipliers = tuple(layout.multipliers[k] for k in layout.lead_rows)
        forecast = expect(space.P, space.T @ G[:, :, None])[0]
        return Law(
            replace(layout, regimes=(HIDDEN,), multipliers=multipliers),
            mean(G[0]),
            partial(mean, forecast),
            partial(Stability.of, self._settled(self.learner.long_run.overall_radius)),
            partial(independent_terms, space, idle_promises(layout, forecast), seen=False),
        )

    def _plan(self, scenario: Scenario) -> tuple[RegimePlan, str, list[str]]:
        learner = self.learner
        believed = self.problem.policy.beliefs is not None and self.problem.layout.start is None
        weights = learner.beliefs if believed else None
        plan, words, surprises = scenario.plan(learner.model.space, weights)
        return plan, f"starting with {learner.belief_words}, {words}", surprises

    def responses(self, scenario: Scenario, shocks: list[int], bands: bool) -> Answer:
        learner, layout, policy = self.learner, self.problem.layout, self.problem.policy.words
        periods, paths, seed = scenario.periods, scenario.paths, scenario.seed
        axes = [layout.shocks[k] for k in shocks], layout.variables
        size = len(shocks) * len(layout.variables) * periods
        require_room((len(QUANTILES) + 3) * size, "the responses")
        require_room(2 * paths * learner.path_width(self.kind), "the bands")
        plan, words, surprises = self._plan(scenario)
        economy = replace(learner.economy(self.kind, periods), struck=True)
        means, errors, spread = simulated_responses(
            economy, plan, shocks, periods, paths, seed, scenario.size
        )
        exact = isinstance(economy.policy, DatedRule)
        if isinstance(economy.policy, DatedRule):
            means = scenario.size * exact_responses(
                learner.model, economy.policy, plan, shocks, periods
            )
        constant = self._mean_model()
        notes = {
            "policy": policy,
            "irf": f"the {'exact' if exact else 'simulated'} mean response to "
            f"{size_words(scenario.size)} at date 0, under {policy}, {words}",
            "bands": f"quantiles over {paths:,} regime paths with no later shocks, each less the "
            "same path without the shock",
            "no_switching": "empty with a hidden regime; see `constant_coefficients`",
            "constant_coefficients": "the model with each switching parameter at its long-run mean"
            if constant.ok[0]
            else f"null: {Status(constant.status[0]).label}",
        }
        if paths == 1 and not exact:
            notes["standard_errors"] = "null, as there is only one path"
        fields = {
            "irf": named(means, *axes),
            "bands": named(spread, *axes, QUANTILE_NAMES),
            "median": named(spread[:, :, QUANTILE_NAMES.index("q50")], *axes),
            "standard_errors": None if exact else named(errors, *axes),
            "constant_coefficients": responses_alone(constant, shocks, scenario),
        }
        warnings = self.cautions() + surprises + caveats.overflow_warnings(means)
        return Answer(fields, notes, warnings, {"bands": True, "paths": paths, "seed": seed})

    def _mean_model(self) -> Solution:
        """The optimal policy if each parameter that switches stayed at its long-run mean."""
        observed = observed_problem(self.problem)
        spec, values = observed.compiled.spec, observed.compiled.values()
        weights = self.learner.beliefs @ long_run(self.learner.model.space.P)[0]
        means = {
            name: (values.of(name, parameter) * weights).sum(axis=1)
            for name, parameter in {**spec.parameters, **spec.shocks}.items()
            if len(parameter.formulas) > 1
        }
        space = observed.space(means, strict=False, absorbing=True).each_regime_alone()
        return observed.solve_space(space.take(np.zeros(1, int)))

    def moments(self, lags: int, shares: bool | None) -> Answer:
        learner = self.learner
        if never_settle(learner.model.space.P, learner.beliefs[None])[0]:
            raise InputError(
                "the chain is periodic, so these beliefs and the rule cycle for ever; "
                "use `simulate`, or start from the stationary distribution"
            )
        found = named_moments(learner.rules.long_run.solution, lags, shares)
        warnings = self.cautions(NONE) + ignored_start(self.problem)
        conditions = Answer(notes={"policy": self.problem.policy.words}, warnings=warnings)
        mean = f"in the long run from {learner.belief_words}"
        return conditions | found | Answer(notes={"mean": mean, "by_regime": "by the true regime"})

    def against_absorbing(self, moments: Answer) -> Answer:
        return Answer(notes={"relative_to_absorbing": "empty with a hidden regime"})

    def paths(self, scenario: Scenario, run: Callable[[Simulation], Answer]) -> Answer:
        learner, layout = self.learner, self.learner.model.layout
        plan, words, surprises = self._plan(scenario)
        if self.problem.linearised:
            from msopt.policies.linearised import started_at_rest

            scenario = started_at_rest(self.problem, {}, scenario, plan)
        initial = scenario.initial_state(layout)[layout.seen]
        if scenario.save_paths:
            series = len(layout.variables) + len(layout.regimes) + 1
            require_room(scenario.paths * scenario.periods * series, "the paths")
        at_once = min(scenario.paths, CHUNK_PATHS)
        require_room(at_once * learner.path_width(self.kind), "each period")
        economy = learner.economy(self.kind, scenario.burn_in + scenario.periods)
        economy = replace(economy, initial=initial, struck=scenario.shocks is not None)
        found = run(scenario.simulation(economy, plan, learner.model.space))
        notes = {"mean": f"under {self.problem.policy.words}, from {scenario.origin}, {words}"}
        return Answer(notes=notes, warnings=self.cautions() + surprises) | found
