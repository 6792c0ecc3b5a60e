"""What the policies share under which the regime is seen and the solution is w = G[i] x."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from msopt.analysis import caveats
from msopt.analysis.loss import loss_and_error, regime_loss, start_loss, unconditional_loss
from msopt.analysis.outcome import Answer, Law, Outcome, Stability
from msopt.analysis.terms import solution_terms
from msopt.arrays import Array
from msopt.errors import NoSolutionError
from msopt.numerics.coupled import expect
from msopt.numerics.markov import has_unique_stationary
from msopt.policies.demands import chunk_size
from msopt.policies.problem import ParameterBatch, Policy, Problem, Solved, Task
from msopt.records import named
from msopt.solvers.solution import STATUS_LABELS, VERDICT_LABELS, VERDICTS, Solution, Status

if TYPE_CHECKING:
    from msopt.analysis.draws import RegimePlan
    from msopt.analysis.scenario import Scenario
    from msopt.analysis.simulation import Simulation

NO_GRID = "--knots sets the grid of --learning adaptive or bayesian; leave it out"


class LinearPolicy(Policy):
    """A subclass needs only a `name`, its `words` and `solve_space`."""

    @property
    def reports_unconditional_loss(self) -> bool:
        return self.objective == "unconditional"

    def refusal(self, task: Task, problem: Problem) -> str | None:
        return NO_GRID if task == "solve --knots" else None

    def found_by(self, solution: Solution) -> Array | None:
        """How each point's solution was chosen, if there may be several."""
        return None

    def warnings(self, solved: Solved) -> list[str]:
        return []

    def outcome(self, problem: Problem, solved: Solved | None = None) -> Outcome:
        return LinearOutcome(problem, self, solved or problem.solve_one())

    def plan_sweep(self, problem: Problem, axes: Mapping[str, Array]) -> tuple[int, Answer]:
        rows = (
            "each row is what `solve` gives at that point. A null has its reason in `status`, or "
            "is infinite because discount * radius is not below 1 from that regime. `mean_loss` "
            "starts from `start`, else the stationary distribution, else equal weights"
        )
        size = 64 if problem.optimises_rule else chunk_size(problem.layout)
        return size, Answer(notes={"rows": rows})

    def sweep_columns(
        self, problem: Problem, given: ParameterBatch, std: Sequence[str]
    ) -> dict[str, Array]:
        solved = problem.solve(given, strict=False)
        solution, space = solved.solution, solved.solution.space
        layout, points = space.layout, len(solution)
        columns = {"status": STATUS_LABELS[solution.status]}

        def by_regime(name: str, values: Array) -> None:
            for regime, column in zip(layout.regimes, values.T, strict=True):
                columns[f"{name}.{regime}"] = column

        if space.W is not None:
            by_regime("loss", loss := regime_loss(solution))
            lost = np.any(np.isnan(loss) & solution.solved, axis=1)
            columns["status"][lost] = Status.INACCURATE.label
            columns["mean_loss"] = start_loss(solution, loss)
        for name, W in space.scores.items():
            by_regime(f"scores.{name}", regime_loss(solution, W))
        if std:
            from msopt.analysis.long_run import std_columns

            columns |= std_columns(solution, solution.ok, std)
        columns["stability.radius"] = solution.overall_radius
        columns["stability.mean_square_stable"] = solution.mean_square_stable
        if layout.closed:
            columns["stability.determinacy"] = VERDICT_LABELS[solution.verdict]
            columns["stability.forward_radius"] = solution.forward_radius
        for name, values in solved.coefficients.items():
            values = np.where(solution.ok[:, None], values, np.nan)
            if values.shape[1] > 1:
                by_regime(f"coefficients.{name}", values)
            else:
                columns[f"coefficients.{name}"] = values[:, 0]
        if len(solved.remarks):
            columns["remark"] = np.array(solved.remarks, str)

        kind = "rule" if layout.instruments else "solution"
        G = np.where(solution.solved[..., None, None], solution.G, np.nan)
        for i, regime in enumerate(layout.regimes):
            for name in layout.instruments or [v for v in layout.variables if v in layout.forward]:
                row = G[:, i, layout.names.index(name)]
                columns |= {
                    f"{kind}.{regime}.{name}.{layout.states[k]}": row[:, k] for k in layout.seen
                }
        if (found_by := self.found_by(solution)) is not None:
            columns["found_by"] = found_by
        if layout.closed and len(layout.regimes) > 1:
            from msopt.solvers.equilibrium import first_moment_radius

            columns["stability.first_moment_radius"] = first_moment_radius(solution)
        return {name: np.broadcast_to(column, points) for name, column in columns.items()}


class LinearOutcome(Outcome):
    """One solved point. Each analysis is imported when it is asked for, to save start-up time."""

    def __init__(self, problem: Problem, policy: LinearPolicy, solved: Solved) -> None:
        self.problem, self.policy, self.solved = problem, policy, solved

    def cautions(self) -> list[str]:
        solved, space = self.solved, self.solved.space
        found = [*self.problem.warnings, *filter(None, solved.remarks)]
        if self.problem.linearised:
            found += self.problem.compiled.warnings(solved.coefficients)
        if space.layout.start is None and not has_unique_stationary(space.P)[0]:
            words = caveats.start_words(space)
            found.append(f"averages over date 0 use {words}; choose one with --start")
        found += self.policy.warnings(solved) + caveats.accuracy_warnings(solved.solution)
        return found + caveats.stability_warnings(solved.solution)

    def _conditions(self) -> Answer:
        return Answer(notes={"policy": self.policy.words}, warnings=self.cautions())

    def solution(self) -> Answer:
        solution, space = self.solved.solution, self.solved.solution.space
        layout, regimes, notes = space.layout, space.layout.regimes, {}
        G, found_by = _where_solved(solution, solution.G), self.policy.found_by(solution)
        if VERDICTS[solution.verdict[0]] is None:
            notes["stability.determinacy"] = (
                "null: the verdict applies to closed models and rules; `solve --all` looks for "
                "other equilibria under discretion"
                if layout.leads
                else "null: the path is unique, but not mean-square stable"
            )
        fields = {
            "start": named(space.start_weights()[0], regimes),
            "coefficients": {
                name: named(value[0], regimes) if value.shape[1] > 1 else float(value[0, 0])
                for name, value in self.solved.coefficients.items()
            },
            "residual": float(solution.residual[0]),
            "found_by": None if found_by is None else str(found_by[0]),
            "law": Law(
                layout,
                G,
                partial(_forecast, solution),
                partial(Stability.of, solution),
                partial(solution_terms, solution),
            ),
        }
        answer = self._conditions() | self._losses() | Answer(fields, notes)
        if not self.problem.linearised:
            return answer
        from msopt.policies.linearised import steady_state

        return answer | steady_state(self.problem, self.solved.coefficients)

    def _losses(self) -> Answer:
        solution, space = self.solved.solution, self.solved.solution.space
        regimes, notes = space.layout.regimes, {"loss": "null, as the model has no loss"}
        loss, overall = np.full((1, len(regimes)), np.nan), None
        errors: dict[str, Any] = {"solution": float(solution.accuracy[0])}
        if space.W is not None:
            loss, error = loss_and_error(solution)
            errors["loss"] = named(error[0], regimes)
            if np.isnan(loss[solution.solved]).any():
                raise NoSolutionError(
                    "a solution was found, but rounding leaves its loss in doubt by up to "
                    f"{np.fmax.reduce(error[0]):.2g} (radius {solution.overall_radius[0]:.10g}). "
                    "Look for large terms that nearly cancel, such as a target far from zero"
                )
            start = " from that regime" if len(regimes) > 1 else ""
            notes["loss"] = (
                "the long-run mean loss per period, as the discount is 1"
                if space.discount[0] == 1
                else f"the expected discounted loss{start}, {caveats.origin_words(space)}"
            )
            notes["mean_loss"] = f"over {caveats.start_words(space)}"
            if self.policy.reports_unconditional_loss or self.problem.linearised:
                overall = float(unconditional_loss(solution)[0])
                notes["unconditional_loss"] = (
                    "the same loss from the long-run distribution of states and promises; "
                    "null if a root of one or more touches it"
                )
        scores = {name: regime_loss(solution, W)[0] for name, W in space.scores.items()}
        finite = all(np.isfinite(score).all() for score in scores.values())
        if not (finite and (space.W is None or np.isfinite(loss).all())):
            notes["null"] = (
                "a null loss or score is infinite, as discount * radius is not below 1 from that "
                f"regime (radius {solution.overall_radius[0]:.6g}), or that regime has no "
                "solution, or rounding leaves the figure in doubt"
            )
        fields = {
            "has_loss": space.W is not None,
            "loss": named(loss[0], regimes),
            "mean_loss": float(start_loss(solution, loss)[0]),
            "unconditional_loss": overall,
            "scores": {name: named(score, regimes) for name, score in scores.items()},
            "numerical_error": errors,
        }
        return Answer(fields, notes)

    def _plan(self, scenario: Scenario) -> tuple[RegimePlan, str, list[str]]:
        solution, regimes = self.solved.solution, self.problem.layout.regimes
        if unsolved := [regimes[k] for k in set(scenario.forced) if not solution.solved[0, k]]:
            raise NoSolutionError(f"--path visits regime '{unsolved[0]}', which has no solution")
        return scenario.plan(solution.space)

    def _each_regime_alone(self) -> dict[str, Solution]:
        """The solution if each regime lasted for ever, unless there is only one."""
        if len(regimes := self.problem.layout.regimes) == 1:
            return {}
        space = self.problem.space(self.solved.coefficients, absorbing=True)
        batch = self.problem.solve_space(space.each_regime_alone())
        return {regime: batch.take(np.array([k])) for k, regime in enumerate(regimes)}

    def responses(self, scenario: Scenario, shocks: list[int], bands: bool) -> Answer:
        from msopt.analysis.draws import QUANTILE_NAMES
        from msopt.analysis.responses import mean_responses, response_quantiles, responses_alone
        from msopt.analysis.scenario import size_words

        solution, layout, periods = self.solved.solution, self.problem.layout, scenario.periods
        axes = [layout.shocks[k] for k in shocks], layout.variables
        plan, words, surprises = self._plan(scenario)
        means, spread = mean_responses(solution, plan, shocks, periods, scenario.size), None
        notes = {
            "irf": f"the exact mean response to {size_words(scenario.size)} at date 0, under "
            f"{self.policy.words}, {words}"
        }
        if bands:
            paths, values = scenario.paths, response_quantiles(solution, plan, shocks, scenario)
            spread = named(values, *axes, QUANTILE_NAMES)
            notes["bands"] = f"quantiles over {paths:,} regime paths; they ignore later shocks"
        no_switching = {}
        for regime, alone in self._each_regime_alone().items():
            no_switching[regime] = responses_alone(alone, shocks, scenario)
            if not alone.ok[0]:
                notes[f"no_switching.{regime}"] = f"null: {Status(alone.status[0]).label}"
            elif VERDICTS[alone.verdict[0]] == "indeterminate":
                notes[f"no_switching.{regime}"] = "indeterminate: one minimal-state solution"
        fields = {"irf": named(means, *axes), "bands": spread, "no_switching": no_switching}
        warnings = surprises + caveats.overflow_warnings(means)
        return self._conditions() | Answer(fields, notes, warnings)

    def moments(self, lags: int, shares: bool | None) -> Answer:
        from msopt.analysis.long_run import named_moments

        return self._conditions() | named_moments(self.solved.solution, lags, shares)

    def against_absorbing(self, moments: Answer) -> Answer:
        from msopt.analysis.long_run import absorbing_ratios

        return absorbing_ratios(moments.fields["by_regime"], self._each_regime_alone())

    def paths(self, scenario: Scenario, run: Callable[[Simulation], Answer]) -> Answer:
        from msopt.analysis.simulation import ObservedEconomy

        solution, space = self.solved.solution, self.solved.solution.space
        plan, words, surprises = self._plan(scenario)
        if self.problem.linearised:
            from msopt.policies.linearised import started_at_rest

            scenario = started_at_rest(self.problem, self.solved.coefficients, scenario, plan)
        initial, given = scenario.initial_state(space.layout), scenario.shocks
        if given is not None and scenario.announced:
            from msopt.policies.announced import foreseeing

            if VERDICTS[solution.verdict[0]] == "indeterminate":
                surprises.append(
                    "without determinacy, the response to news is only one of many, and can be "
                    "the larger the further off the shock is"
                )
            solution, initial = foreseeing(self.problem, self.solved, given, initial)
        economy = ObservedEconomy(solution, initial, given is not None, scenario.announced)
        job = scenario.simulation(economy, plan, space)
        notes = {"mean": f"under {self.policy.words}, from {scenario.origin}, {words}"}
        answer = Answer(notes=notes, warnings=self.cautions() + surprises) | run(job)
        if not self.problem.linearised:
            return answer
        from msopt.policies.linearised import approximation_error

        return answer | approximation_error(self.problem, self.solved, scenario, job)


def _where_solved(solution: Solution, array: Array) -> Array:
    return np.where(solution.solved[0, :, None, None], array[0], np.nan)


def _forecast(solution: Solution) -> Array:
    return _where_solved(solution, expect(solution.space.P, solution.M))
