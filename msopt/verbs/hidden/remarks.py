"""What figures under a hidden regime are conditional on, and the warnings that go with them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from msopt.analysis.draws import RegimePlan, regime_plan
from msopt.studies.hidden import ADAPTIVE, BAYESIAN, NONE, ROUGH, Learner
from msopt.studies.problem import Problem, Solved
from msopt.verbs import scenario
from msopt.verbs.remarks import solution_warnings, start_words

KIND_WORDS = {NONE: "no learning", ADAPTIVE: "adaptive learning", BAYESIAN: "Bayesian learning"}


def hidden_policy_words(problem: Problem) -> str:
    return f"optimal policy with a hidden regime and {KIND_WORDS[problem.learning or NONE]}"


def belief_words(learner: Learner) -> str:
    pairs = zip(learner.model.layout.regimes, learner.beliefs, strict=True)
    return "beliefs " + ", ".join(f"{name} {belief:.4g}" for name, belief in pairs if belief)


def hidden_warnings(problem: Problem, learner: Learner, kind: str) -> tuple[str, ...]:
    """Those of the long-run rule, and of the table that a learner reads the rule from."""
    solution = learner.rules.long_run.solution
    # A regime that the long run never visits has no radius, but is not left unsolved.
    solution = replace(solution, radius=np.nan_to_num(solution.radius))
    space = learner.model.space
    if problem.beliefs is not None:
        space = replace(space, layout=replace(space.layout, start=0))  # nothing was left to choose
    found = solution_warnings(problem, Solved(space, solution))
    if learner.learns(kind):
        own = len(problem.warnings)
        found = found[:own] + tuple(
            f"without learning, {warning}" if "radius" in warning else warning
            for warning in found[own:]
        )
        if learner.table.error > ROUGH:
            found += (
                f"the rule is interpolated between beliefs, and is up to {learner.table.error:.1%} "
                "off the exact one",
            )
    return found


def ignored_start(problem: Problem) -> tuple[str, ...]:
    both = problem.beliefs is not None and problem.layout.start is not None
    warning = "these figures draw the regime at date 0 from --beliefs, so `start` plays no part"
    return (warning,) * both


def hidden_plan(
    problem: Problem, learner: Learner, hold: bool, forced: tuple[int, ...]
) -> tuple[RegimePlan, str, tuple[str, ...]]:
    """How the true regime moves, in numbers and in words, and the warnings about it."""
    space, solution = learner.model.space, learner.rules.long_run.solution
    believed = problem.beliefs is not None and problem.layout.start is None
    plan = regime_plan(
        space, hold=hold, forced=forced, weights=learner.beliefs if believed else None
    )
    anywhere = replace(solution, space=space, radius=np.zeros_like(solution.radius))
    surprises = scenario.checked_plan(anywhere, hold, forced)[1]
    words = scenario.plan_words(space, hold, forced)
    if believed:
        words = words.replace(start_words(space), "a regime drawn from the beliefs")
    return plan, f"starting with {belief_words(learner)}, {words}", surprises
