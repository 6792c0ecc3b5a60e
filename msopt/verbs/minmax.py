"""`minmax`: which values to assume when the true ones are unknown."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from msopt import limits
from msopt.analysis.outcome import responses_of
from msopt.errors import InputError, NoSolutionError, one_of, within
from msopt.execution.workers import Execution
from msopt.policies.problem import Problem
from msopt.records import named
from msopt.results.minmax import DirectChoice, KeptPolicy, MinmaxResult, RunnerUp
from msopt.settings import Settings
from msopt.solvers.solution import VERDICTS
from msopt.studies.grid import Axis, axis_values
from msopt.studies.loader import Source, prepare
from msopt.studies.minmax.continuous_search import best_assumption, best_coefficients
from msopt.studies.minmax.diagnosis import (
    blame,
    failure_words,
    points_words,
    policy_warnings,
    quadrature_check,
    study_notes,
    support_warnings,
)
from msopt.studies.minmax.misspecified_policy import AdoptedPolicies, Policymaker
from msopt.studies.minmax.study import Study
from msopt.studies.minmax.uncertainty import (
    Uncertainty,
    defined,
    read_uncertainty,
    require_support,
    rows_of,
)
from msopt.studies.minmax.worst_cases import Criterion, Runner, Standings, best_worst_cases
from msopt.studies.rules.coefficients import INDETERMINATE
from msopt.studies.sweep import grid_warnings
from msopt.verbs.idle import warns_of_idle_options

CRITERIA = ("worst", "regret")
_SEARCH_STARTS = 3


@warns_of_idle_options
def minmax(
    model: Source,
    grid: Mapping[str, Axis] | None = None,
    *,
    assumed: Mapping[str, Axis] | None = None,
    true: Mapping[str, Axis] | None = None,
    prior: Mapping[str, str] | None = None,
    nodes: int | None = None,
    criterion: str | None = None,
    direct: bool = False,
    determinate: bool = False,
    runners_up: int = 5,
    table: bool = False,
    execution: Execution | None = None,
    **settings: Unpack[Settings],
) -> MinmaxResult:
    """Find the assumption whose policy has the least worst-case loss, regret or expected loss.

    Raises NoSolutionError if every assumption has an infinite worst case.

    Parameters
    ----------
    model : path, Spec or StateSpace
        A YAML or Dynare file, a loaded spec, or a model from `from_matrices`.
    grid, assumed, true : dict, optional
        As in {"p": "0:1:0.1"}: both the assumed and the true values, or one of the two.
    prior, nodes : optional
        As in {"p": "beta(2,8)"}, in place of the true values, and the quadrature nodes for each.
    criterion : {'worst', 'regret'}, optional
        What to minimise without a prior.
    direct, table : bool
        Also choose the coefficients themselves, and keep the loss of every pair.
    determinate : bool
        Count an indeterminate equilibrium as an infinite loss, as a `rule` always does.
    runners_up : int
        The number of other assumptions to list.
    execution : Execution, optional
        Where the work runs. By default it stays in this process.
    **settings
        The keywords of `msopt.settings.Settings`, which override the spec.

    Returns
    -------
    MinmaxResult
    """
    if prior and criterion is not None:
        raise InputError("--prior minimises the expected loss, so leave out --criterion")
    kind = "expected" if prior else one_of(criterion or CRITERIA[0], CRITERIA, "criterion")
    count = 1 + within(runners_up, 0, 1000, "--runners-up")
    doubt = read_uncertainty(grid or {}, assumed or {}, true or {}, prior or {}, nodes)
    problem = prepare(model, settings, doubt.true.sample())
    _require_a_choice(problem, doubt)
    maker = Policymaker.of(problem, doubt.names, determinate)
    _require_room(maker, doubt, table or bool(prior))
    provenance = problem.with_options(
        assumed=_typed({**(grid or {}), **(assumed or {})}),
        true=_typed({} if prior else {**(grid or {}), **(true or {})}),
        prior=dict(prior or {}),
        nodes=doubt.nodes,
        criterion=kind,
        direct=direct,
        determinate=maker.determinate,
        runners_up=runners_up,
        table=table,
    )
    study, warnings = _study(Runner(maker, provenance, execution), doubt, kind, count, table)
    runner, goal = study.runner, study.criterion
    ranked = [k for k in study.standings.order()[:count] if np.isfinite(study.standings.value[k])]
    if not ranked:
        raise blame(study)
    best, others, error = study.policies[ranked[:1]], ranked[1:], None
    if prior:
        points = study.policies.assumed
        box = points.min(axis=0), points.max(axis=0)
        starts = study.policies[study.standings.order()[:_SEARCH_STARTS]]
        best = best_assumption(runner, starts, goal, box)
        others = [k for k in ranked if not np.allclose(points[k], best.assumed[0], 1e-6, 0)]
    chosen, value = _kept_policy(study, best, kind)
    warnings += policy_warnings(study, best, chosen.indeterminate, "the best assumption")
    if prior:
        error, doubts = quadrature_check(study, best, value)
        warnings += doubts
    improved = None
    if direct:
        policy = best_coefficients(runner, best, goal)
        kept, least = _kept_policy(study, policy, kind)
        improved = DirectChoice(
            **vars(kept), gain=value - least, relative_gain=_share(value - least, value)
        )
        warnings += policy_warnings(study, policy, kept.indeterminate, "the direct choice")
        warnings += support_warnings(study, policy, "the direct choice") if prior else []
    return MinmaxResult(
        provenance=provenance,
        warnings=(*problem.warnings, *grid_warnings(problem, doubt.true, choosing=True), *warnings),
        notes=study_notes(study, kind),
        **vars(chosen),
        criterion=kind,
        assumed=named(best.assumed[0], doubt.names),
        runners_up=[_runner_up(study, k, value, kind) for k in others[:runners_up]],
        direct=improved,
        quadrature_error=error,
        _study=replace(study, best=best.assumed[0]),
    )


def _typed(axes: Mapping[str, Axis]) -> dict[str, Any]:
    return {k: axis if isinstance(axis, str) else axis_values(k, axis) for k, axis in axes.items()}


def _require_a_choice(problem: Problem, doubt: Uncertainty) -> None:
    spec = problem.compiled.spec
    problem.require("minmax")
    if spec.loss is None:
        raise InputError("minmax needs a 'loss' and a 'discount'", spec.place("instruments"))
    for key in doubt.names:
        if key.rpartition(".")[2] in problem.coefficient_names:
            raise InputError(f"'{key}' is the rule's to choose, so it cannot be uncertain")


def _require_room(maker: Policymaker, doubt: Uncertainty, in_full: bool) -> None:
    layout, pairs = maker.layout, len(doubt.assumed) * len(doubt.true)
    if in_full and pairs > limits.MINMAX_TABLE:
        raise InputError(
            f"--table and --prior score all {pairs:,} pairs, beyond the limit of "
            f"{limits.MINMAX_TABLE:,}; use a smaller grid"
        )
    most = limits.STORED_VALUES // (len(layout.regimes) * len(layout.names) * len(layout.states))
    if max(len(doubt.assumed), len(doubt.true)) > most:
        raise InputError(f"for a model of this size, the limit of a grid is {most:,} points")


def _study(
    runner: Runner, doubt: Uncertainty, kind: str, count: int, table: bool
) -> tuple[Study, list[str]]:
    problem, warnings = runner.maker.problem, []
    assumed, true = rows_of(doubt.assumed), rows_of(doubt.true)
    same = np.array_equal(assumed, true)
    if doubt.priors:
        require_support(problem, doubt)
    else:
        valid = defined(problem, doubt.true)
        if not same:
            defined(problem, doubt.assumed)
        if not valid.all():
            warnings.append(f"{(~valid).sum():,} true points define no model, and are left out")
        true = true[valid]
    policies = runner.adopt(assumed)
    if failed := failure_words(policies):
        warnings.append(f"some of the {len(policies):,} assumptions give no policy: {failed}")
    floor = np.zeros(len(true))
    if kind == "regret":
        floor = runner.floor(true, policies[valid] if same else None)
        if (lost := np.isinf(floor)).all():
            raise NoSolutionError(
                "regret is undefined: no true value has a policy with a finite loss"
            )
        if lost.any():
            raise NoSolutionError(
                "regret is undefined, as even a policymaker who knew the truth has an infinite "
                f"loss at {points_words(doubt, true[lost])}. Narrow the true values."
            )
    goal = Criterion(true, floor, doubt.weights())
    scores = runner.table(policies, true) if table or doubt.priors else None
    if scores is None:
        standings = best_worst_cases(runner, policies, goal, count)
    else:
        standings = Standings.of(goal, scores.loss)
    full = scores if table else None
    return Study(runner.here(), doubt, policies, goal, standings, full, assumed[0]), warnings


def _kept_policy(study: Study, policy: AdoptedPolicies, kind: str) -> tuple[KeptPolicy, float]:
    """One policy under every truth, and its value by the criterion."""
    maker, goal = study.runner.maker, study.criterion
    layout, scores = maker.layout, study.runner.table(policy, goal.true)
    standing = Standings.of(goal, scores.loss)
    worst, value = standing.worst[0], float(standing.value[0])
    G, coefficients = study.law(policy)
    kept = KeptPolicy(
        worst_case=named(goal.true[worst], study.doubt.names),
        loss=value if kind == "expected" else float(scores.loss[0, worst]),
        regret=value if kind == "regret" else None,
        worst_loss=float(scores.loss.max()),
        determinacy=VERDICTS[scores.verdict[0, worst]],
        indeterminate=int((scores.verdict == INDETERMINATE).sum()),
        rule=responses_of(layout, G, layout.instruments),
        multipliers=responses_of(layout, G, layout.multipliers) if layout.multipliers else {},
        coefficients={
            name: named(values, layout.regimes) if len(values) > 1 else float(values[0])
            for name, values in coefficients.items()
        },
    )
    return kept, value


def _runner_up(study: Study, row: int, best: float, kind: str) -> RunnerUp:
    value, worst = float(study.standings.value[row]), study.standings.worst[row]
    gap = max(value - best, 0.0)  # a tie can differ by rounding
    return RunnerUp(
        assumed=named(study.policies.assumed[row], study.doubt.names),
        worst_case=named(study.criterion.true[worst], study.doubt.names),
        loss=value + float(study.criterion.floor[worst]),
        regret=value if kind == "regret" else None,
        gap=gap,
        relative_gap=_share(gap, best),
    )


def _share(part: float, whole: float) -> float:
    return part / abs(whole) if whole else float("nan")
