"""`moments` with a hidden regime."""

from __future__ import annotations

from dataclasses import replace

from msopt.analysis.hidden import never_settle
from msopt.errors import InputError
from msopt.policies.learning.learner import NONE, Learner
from msopt.policies.problem import Problem
from msopt.records import Provenance
from msopt.verbs.hidden import remarks
from msopt.verbs.moments import MomentsResult, describe


def moments_hidden(
    problem: Problem, provenance: Provenance, lags: int, shares: bool | None
) -> MomentsResult:
    learner = Learner.of(problem)
    if learner.learns(problem.learning or NONE):
        raise InputError(
            f"there are no exact moments under 'learning: {problem.learning}', because beliefs "
            "make the economy nonlinear; use `simulate` with a --burn-in, or --learning none"
        )
    if never_settle(learner.model.space.P, learner.beliefs[None])[0]:
        raise InputError(
            "the chain is periodic, so these beliefs and the rule cycle for ever; "
            "use `simulate`, or start from the stationary distribution"
        )
    result = describe(learner.rules.long_run.solution, provenance, lags, shares)
    notes = {
        "policy": remarks.hidden_policy_words(problem),
        **result.notes,
        "mean": f"in the long run from {remarks.belief_words(learner)}",
        "by_regime": "by the true regime",
        "relative_to_absorbing": "empty with a hidden regime",
    }
    warnings = remarks.hidden_warnings(problem, learner, NONE) + remarks.ignored_start(problem)
    return replace(result, warnings=warnings + result.warnings, notes=notes)
