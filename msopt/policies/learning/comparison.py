"""A comparison of the kinds of learning, beside the observed regime."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from msopt.analysis.hidden import LONG_RUN_WORDS, never_settle, simulated_long_run
from msopt.analysis.long_run import LongRun, Performance, named_moments
from msopt.analysis.outcome import Answer
from msopt.errors import InputError, NoSolutionError, listed
from msopt.policies.learning.estimates import Estimate
from msopt.policies.learning.learner import (
    BAYESIAN,
    HIDDEN,
    NONE,
    Learner,
    ignored_start,
    observed_problem,
)
from msopt.policies.learning.losses import estimate_or_failure, learning_losses
from msopt.policies.learning.outcome import LearningOutcome
from msopt.policies.problem import Problem
from msopt.records import named
from msopt.settings import OBSERVED
from msopt.solvers.learning.model import believed
from msopt.spec.types import LEARNING

KINDS = (OBSERVED, *LEARNING)


def require_kinds(names: Sequence[str]) -> None:
    if unknown := [name for name in names if name not in KINDS]:
        raise InputError(
            f"with a hidden regime the policies to compare are {listed(KINDS)}, not "
            f"'{unknown[0]}'; for the others, add --learning observed"
        )


def kinds_of_learning(
    problem: Problem, asked: Sequence[str] | None, benchmark: str | None
) -> Answer:
    names = [asked] if isinstance(asked, str) else list(asked or KINDS)
    names = list(dict.fromkeys([*names, *filter(None, [benchmark])]))
    require_kinds(names)
    own = problem.outcome()
    assert isinstance(own, LearningOutcome)
    learner = own.learner
    if BAYESIAN in (*(asked or ()), benchmark, None if asked else own.kind):
        learner.policies.require_grid()
    outcomes, failed = {}, {}
    for kind in (name for name in LEARNING if name in (NONE, *names)):
        try:
            outcomes[kind] = estimate_or_failure(learner, kind)
        except InputError as error:
            failed[kind] = Performance(status="too large", reason=str(error))
    for kind, outcome in outcomes.items():
        if isinstance(outcome, NoSolutionError):
            failed[kind] = Performance(status="no solution", reason=str(outcome))
    learning = learning_losses(problem, learner, outcomes)
    if reason := learning.failures.get(OBSERVED):
        failed[OBSERVED] = Performance(status="no solution", reason=reason)
    found = {
        name: failed.get(name) or _performance(problem, learner, name, learning.estimates[name])
        for name in names
    }
    learnt = any(learner.learns(name) for name in names if name not in (*failed, OBSERVED))
    notes = {
        **learning.notes,
        "mean_loss": learning.notes["loss"],
        "overall": f"Under learning they are {LONG_RUN_WORDS}." if learnt else "All are exact.",
        "null": "a null figure belongs to a policy with a `reason`, or is touched by a root of "
        "one or more, or is in a regime that the long run never visits; `determinacy` applies "
        "only to closed models and rules",
    }
    warnings = own.cautions(BAYESIAN if learnt else NONE) + ignored_start(problem)
    warnings += [*learning.warnings, *(f"{n}: {found[n].reason}" for n in names if n in failed)]
    return Answer({"policies": found, **learning.fields()}, notes, warnings)


def _performance(problem: Problem, learner: Learner, kind: str, estimate: Estimate) -> Performance:
    layout, scores = learner.model.layout, list(learner.model.space.scores)
    solution = learner.long_run
    if kind == OBSERVED or not solution.ok[0]:
        solution = observed_problem(problem).solve().solution
        solution = replace(solution, space=believed(solution.space, learner.beliefs[None]))
    exact = named_moments(solution, 0, False).fields
    sets = [
        LongRun(each["std"], each["period_loss"], each["scores"])
        for each in (exact, *map(vars, exact["by_regime"].values()))
    ]
    if kind != OBSERVED and learner.learns(kind):
        economy = replace(
            learner.economy(kind, 0), beliefs=learner.long_run.space.start_weights()[0]
        )
        # What has no long-run value under a linear rule, such as a price level, has none here.
        sets = [
            LongRun(
                named(std + 0 * np.array(list(like.std.values())), layout.variables),
                float(losses[0] + 0 * like.period_loss),
                named(losses[1:] + 0 * np.array(list(like.scores.values())), scores),
            )
            for like, std, losses in zip(sets, *simulated_long_run(economy), strict=True)
        ]
    elif kind == NONE and never_settle(learner.model.space.P, learner.beliefs[None])[0]:
        sets = [each.blank() for each in sets]
    loss, *others = estimate.value[0].tolist()
    return Performance(
        status="ok",
        loss={HIDDEN: loss},
        mean_loss=loss,
        scores={name: {HIDDEN: value} for name, value in zip(scores, others, strict=True)},
        mean_scores=named(others, scores),
        overall=sets[0],
        by_regime=named(sets[1:], layout.regimes),
    )
