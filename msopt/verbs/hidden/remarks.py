"""What figures under a hidden regime are conditional on, and the warnings that go with them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from msopt.analysis.draws import RegimePlan, regime_plan
from msopt.numerics.markov import has_unique_stationary
from msopt.policies.learning.estimates import ROUGH
from msopt.policies.learning.learner import ADAPTIVE, BAYESIAN, NONE, Learner
from msopt.policies.problem import Problem, Solved
from msopt.solvers.solution import Solution, Status
from msopt.verbs import scenario
from msopt.verbs.remarks import solution_warnings, start_words

KIND_WORDS = {NONE: "no learning", ADAPTIVE: "adaptive learning", BAYESIAN: "Bayesian learning"}


def hidden_policy_words(problem: Problem) -> str:
    return f"optimal policy with a hidden regime and {KIND_WORDS[problem.learning or NONE]}"


def belief_words(learner: Learner) -> str:
    pairs = zip(learner.model.layout.regimes, learner.beliefs, strict=True)
    return "beliefs " + ", ".join(f"{name} {belief:.4g}" for name, belief in pairs if belief)


def as_solved(solution: Solution) -> Solution:
    """A regime with no radius, because the long run never visits it, is not left unsolved."""
    return replace(solution, status=np.array([Status.OK]), radius=np.nan_to_num(solution.radius))


def hidden_warnings(problem: Problem, learner: Learner, kind: str) -> tuple[str, ...]:
    """Those of the first beliefs, of the long-run rule, and of the table that it is read from."""
    space, policies = learner.model.space, learner.policies
    settled = replace(space, layout=replace(space.layout, start=0))  # beliefs play that part
    found = list(solution_warnings(problem, Solved(settled, as_solved(learner.long_run))))
    if learner.learns(kind):
        own = len(problem.warnings)
        found[own:] = [f"without learning, {w}" if "radius" in w else w for w in found[own:]]
        if policies.has_table and policies.table.error > ROUGH:
            found.append(
                f"the rule is interpolated between beliefs, and is up to "
                f"{policies.table.error:.1%} off the exact one"
            )
    unchosen = problem.beliefs is None and space.layout.start is None
    if unchosen and not has_unique_stationary(space.P)[0]:
        found.append(
            "beliefs at date 0 give the regimes equal weights, as the stationary distribution is "
            "not unique; choose them with --beliefs"
        )
    return tuple(found)


def ignored_start(problem: Problem) -> tuple[str, ...]:
    both = problem.beliefs is not None and problem.layout.start is not None
    warning = "these figures draw the regime at date 0 from --beliefs, so `start` plays no part"
    return (warning,) * both


def hidden_plan(
    problem: Problem, learner: Learner, hold: bool, forced: tuple[int, ...]
) -> tuple[RegimePlan, str, tuple[str, ...]]:
    """How the true regime moves, in numbers and in words, and the warnings about it."""
    space, solution = learner.model.space, as_solved(learner.long_run)
    believed = problem.beliefs is not None and problem.layout.start is None
    plan = regime_plan(
        space, hold=hold, forced=forced, weights=learner.beliefs if believed else None
    )
    anywhere = replace(solution, space=space)
    surprises = scenario.checked_plan(anywhere, hold, forced)[1]
    words = scenario.plan_words(space, hold, forced)
    if believed:
        words = words.replace(start_words(space), "a regime drawn from the beliefs")
    return plan, f"starting with {belief_words(learner)}, {words}", surprises
