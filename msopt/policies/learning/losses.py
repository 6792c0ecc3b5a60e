"""The losses under each kind of learning side by side, and what learning is worth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from msopt.analysis.caveats import origin_words
from msopt.analysis.hidden import LOSS_PATHS, loss_horizon
from msopt.analysis.loss import regime_loss
from msopt.errors import NoSolutionError
from msopt.numerics.markov import weighted
from msopt.policies.learning.estimates import (
    CORRECTED,
    EXACT,
    GRID,
    SIMULATION,
    STANDARD_ERRORS,
    UNSOLVED,
    Estimate,
    is_rough,
)
from msopt.policies.learning.grids import coarser, dimensions
from msopt.policies.learning.learner import (
    ADAPTIVE,
    BAYESIAN,
    NONE,
    RATIONAL,
    Learner,
    observed_problem,
)
from msopt.policies.problem import Problem
from msopt.records import key
from msopt.settings import OBSERVED
from msopt.solvers.solution import Status

GAINS = {
    "learning": (NONE, ADAPTIVE),
    "experimenting": (ADAPTIVE, BAYESIAN),
    "experimenting_like_for_like": (RATIONAL, BAYESIAN),
    "observing": (NONE, OBSERVED),
}
_ORDER = (OBSERVED, NONE, ADAPTIVE, RATIONAL, BAYESIAN)
_PUBLIC_WORDS = (
    "Under none and adaptive the public expects never to learn again, so its expectations are off, "
    "and a difference from those losses includes the effect of that error."
)
_LIKE_FOR_LIKE_WORDS = (
    " The like-for-like value is the adaptive rule's loss with a rational public, less the "
    "Bayesian loss."
)


@dataclass(frozen=True)
class Figure:
    row_keys = ("value", "error")

    value: float = key(label="")
    error: float = key(label=".error")
    method: str = key()


@dataclass(frozen=True)
class LearningLosses:
    """`losses` by kind of learning, and `value_of`, the fall in the loss from each step.

    `failures` says why a loss is missing, and `has_public` whether expectations can be off.
    """

    losses: Mapping[str, Figure]
    value_of: Mapping[str, Figure]
    notes: Mapping[str, str]
    warnings: tuple[str, ...]
    failures: Mapping[str, str]
    has_public: bool
    estimates: Mapping[str, Estimate] = field(repr=False, compare=False)

    def fields(self) -> dict[str, Any]:
        """What it adds to a result."""
        return {"learning": self, "losses": self.losses, "value_of": self.value_of}


def estimate_or_failure(learner: Learner, kind: str) -> Estimate | NoSolutionError:
    try:
        return learner.losses(kind)
    except NoSolutionError as error:
        return error


def learning_losses(
    problem: Problem, learner: Learner, outcomes: Mapping[str, Estimate | NoSolutionError]
) -> LearningLosses:
    """The table for some kinds of learning, beside the loss with the regime observed."""
    failures = {}
    solution = observed_problem(problem).solve().solution
    weights = [None, *solution.space.scores.values()]
    observed = weighted(np.stack([regime_loss(solution, W) for W in weights], 1), learner.beliefs)
    if not np.isfinite(observed[0, 0]):
        cause = Status(solution.status[0]).label if not solution.ok[0] else "infinite loss"
        failures[OBSERVED] = f"with the regime observed, the outcome is '{cause}'"
    outcomes = {OBSERVED: Estimate(EXACT, observed), **outcomes}
    if ADAPTIVE in outcomes and BAYESIAN in outcomes:
        differs = learner.model.promises and isinstance(outcomes[ADAPTIVE], Estimate)
        outcomes[RATIONAL] = (
            estimate_or_failure(learner, RATIONAL) if differs else outcomes[ADAPTIVE]
        )
    found = {}
    for kind in sorted(outcomes, key=_ORDER.index):
        if isinstance(outcome := outcomes[kind], NoSolutionError):
            failures[kind] = str(outcome)
            outcome = Estimate(UNSOLVED, np.full(observed.shape, np.nan))
        found[kind] = outcome
    if found[NONE].method == EXACT and np.isnan(found[NONE].value[0, 0]):
        failures[NONE] = "the chain is periodic, so these beliefs never settle"
    notes = {"loss": _loss_words(learner)}
    notes |= {f"losses.{kind}": f"null: {reason}" for kind, reason in failures.items()}
    gains = {
        name: found[first].less(found[second])
        for name, (first, second) in GAINS.items()
        if first in found and second in found
    }
    if words := _error_words(learner, [each.method for each in found.values()]):
        notes["loss_error"] = words
    if has_public := bool(learner.model.promises) and learner.model.regimes > 1:
        notes["value_of"] = _PUBLIC_WORDS + (_LIKE_FOR_LIKE_WORDS if RATIONAL in found else "")
    losses = {kind: _figure(each) for kind, each in found.items()}
    advice = {SIMULATION: "paths have heavy tails, or explode"}
    warnings = tuple(
        f"the {kind} loss has an error of {each.error / abs(each.value):.1%}; "
        + advice.get(each.method, "try more --knots")
        for kind, each in losses.items()
        if each.value and is_rough(each.value, each.error)
        if kind != RATIONAL or learner.model.promises
    )
    value_of = {name: _figure(gain) for name, gain in gains.items()}
    return LearningLosses(losses, value_of, notes, warnings, failures, has_public, found)


def _figure(estimate: Estimate) -> Figure:
    return Figure(float(estimate.value[0, 0]), float(estimate.error[0, 0]), estimate.method)


def _loss_words(learner: Learner) -> str:
    space, beliefs = learner.model.space, learner.belief_words
    if space.discount[0] == 1:
        return f"the long-run mean loss per period from {beliefs}, as the discount is 1"
    return f"the true expected discounted loss from {beliefs}, {origin_words(space)}"


def _error_words(learner: Learner, methods: Sequence[str]) -> str:
    words, policies = [], learner.policies
    if GRID in methods:
        words.append(
            f"the change from a grid of {coarser(policies.knots)} to one of {policies.knots} knots "
            f"on each of {dimensions(policies.model)} axes, or the grid's error along simulated "
            "paths if that is larger"
        )
    if CORRECTED in methods:
        words.append(
            f"{STANDARD_ERRORS} standard errors where simulated paths corrected the grid (plus the "
            "change from a coarser grid, if Bayesian)"
        )
    if SIMULATION in methods:
        periods = loss_horizon(float(learner.model.space.discount[0]))
        words.append(
            f"one standard error over {LOSS_PATHS:,} simulated paths of {periods:,} periods, as "
            + (policies.obstacle or "the grid was not accurate")
        )
    return "; or ".join(words)
