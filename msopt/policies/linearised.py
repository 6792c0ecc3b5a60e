"""What an outcome adds to its answers for a spec with `linearize`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from msopt.analysis.approximation import gaps, obstacle
from msopt.analysis.outcome import Answer
from msopt.arrays import Array
from msopt.errors import listed
from msopt.model.expansion import steady_name
from msopt.policies.problem import ParameterBatch, Problem, Solved
from msopt.records import named

if TYPE_CHECKING:
    from msopt.analysis.draws import RegimePlan
    from msopt.analysis.scenario import Scenario
    from msopt.analysis.simulation import Simulation

# A Newton solve for each path and period is slow, so the error is measured on at most this much.
_MOST_PATHS = _MOST_PERIODS = 1000
_JACOBIAN_ENTRIES = 50_000  # over the paths of one period
_FEWEST_PATHS = 4


def steady_state(problem: Problem, coefficients: ParameterBatch) -> Answer:
    advice = "compare policies by the unconditional loss"
    warnings = zero_start_warning(problem, coefficients, advice)
    fields = {"steady_state": _steady_state(problem, coefficients)}
    return Answer(fields, problem.compiled.notes(coefficients), warnings)


def zero_start_warning(problem: Problem, given: ParameterBatch, advice: str) -> tuple[str, ...]:
    """A warning if, at any point of `given`, a discounted loss starts off the steady state."""
    space = problem.space(given, strict=False)
    counted = space.valid & (space.discount < 1) & (space.origin is None)
    if space.W is None or not (counted & _off_zero(problem, given)).any():
        return ()
    if problem.policy.objective == "start" and problem.optimises_rule:
        advice = "choose the rule's coefficients with --objective unconditional"
    return (f"the loss starts with every state at zero, not at the steady state; {advice}",)


def started_at_rest(
    problem: Problem, coefficients: ParameterBatch, scenario: Scenario, plan: RegimePlan
) -> Scenario:
    """Given shocks have no burn-in, so without an initial state they strike the steady state.

    It is that of the regime of date 0, or the mean of several if that regime is drawn.
    """
    if scenario.shocks is None or scenario.initial:
        return scenario
    model, layout, weights = problem.compiled, problem.layout, plan.first.sum(axis=0)
    levels = weights[:, None] * model.steady_states(model.values(coefficients))[0, ..., 0]
    initial = {layout.states[k]: float(levels[:, k].sum()) for k in layout.seen[:-1]}
    return replace(scenario, initial=initial, at_rest=True)


def approximation_error(
    problem: Problem, solved: Solved, scenario: Scenario, job: Simulation
) -> Answer:
    warnings: tuple[str, ...] = ()
    names, placed = problem.layout.variables, scenario.burn_in or scenario.initial
    if not placed and _off_zero(problem, solved.coefficients)[0]:
        warnings += (
            "the paths start with every state at zero, not at the steady state; "
            "add --burn-in 200, or --initial",
        )
    errors = np.full(len(names), np.nan)
    reason = "the nonlinear simulation does not cover news" if scenario.announced else None
    if reason := reason or obstacle(problem.compiled):
        note = f"null: {reason}"
    else:
        room = int(np.clip(_JACOBIAN_ENTRIES // len(names) ** 2, _FEWEST_PATHS, _MOST_PATHS))
        job = replace(
            job,
            paths=min(job.paths, room),
            periods=min(job.periods, _MOST_PERIODS),
            burn_in=min(job.burn_in, _MOST_PERIODS),
        )
        found = gaps(
            problem.compiled, solved.coefficients, solved.solution, job.draws(0), job.burn_in
        )
        if lost := int((~found.completed).sum()):
            note = (
                f"null: on {lost:,} of {job.paths:,} paths the nonlinear equations came to have no "
                "solution, so the shocks or switches are too large for the approximation"
            )
            warnings += (f"the approximation error is {note}",)
        else:
            errors = found.mean_square.mean(axis=1)
            note = (
                "the mean square gap from the nonlinear model under the same shocks and regimes, "
                f"over {job.paths:,} paths of {job.periods:,} periods from the steady state"
                + _units(problem)
            )
    fields = {"approximation_error": named(errors, names)}
    return Answer(fields, {"approximation_error": note}, warnings)


def _steady_state(problem: Problem, coefficients: ParameterBatch) -> dict[str, dict[str, float]]:
    layout, table = problem.layout, problem.compiled.values(coefficients).table
    count = len(layout.regimes)
    columns = [np.broadcast_to(table[steady_name(name)][0], count) for name in layout.variables]
    return named(np.array(columns).T, layout.regimes, layout.variables)


def _off_zero(problem: Problem, given: ParameterBatch) -> Array:
    """At each point, whether the zero state differs from some regime's steady state."""
    values = problem.compiled.values(given, strict=False)
    off = np.zeros(len(values.valid), bool)
    for term in problem.compiled.structure.terms[: len(problem.layout.states)]:
        if term.name in problem.layout.variables:
            off |= (np.abs(values.table[steady_name(term.name)]) > 1e-9).any(axis=1)
    return off


def _units(problem: Problem) -> str:
    logs = problem.compiled.spec.logs
    return f"; every figure for {listed(logs)} is a log" if logs else ""
