"""The losses under each kind of learning side by side, and what learning is worth."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from msopt.analysis.hidden import LOSS_PATHS, loss_horizon
from msopt.analysis.loss import regime_loss
from msopt.errors import NoSolutionError, listed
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
from msopt.results import Cell, Table
from msopt.settings import OBSERVED
from msopt.solvers.solution import Status
from msopt.verbs.hidden.remarks import belief_words

_GAINS = {
    "learning": (NONE, ADAPTIVE),
    "experimenting": (ADAPTIVE, BAYESIAN),
    "experimenting_like_for_like": (RATIONAL, BAYESIAN),
    "observing": (NONE, OBSERVED),
}
_ORDER = (OBSERVED, NONE, ADAPTIVE, RATIONAL, BAYESIAN)
_LABELS_WITH_LEADS = {
    RATIONAL: "loss, adaptive with a rational public",
    "experimenting": "adaptive - bayesian (not like for like)",
    "experimenting_like_for_like": "value of experimenting, like for like",
}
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
    value: float
    error: float
    method: str


@dataclass(frozen=True)
class LearningLosses:
    """`losses` by kind of learning, and `value_of`, the fall in the loss from each step."""

    losses: Mapping[str, Figure]
    value_of: Mapping[str, Figure]
    notes: Mapping[str, str]
    warnings: tuple[str, ...]
    estimates: Mapping[str, Estimate] = field(repr=False, compare=False)

    def payload(self) -> dict[str, Any]:
        return {
            key: {name: asdict(figure) for name, figure in getattr(self, key).items()}
            for key in ("losses", "value_of")
        }

    def csv_rows(self) -> Iterator[tuple[str, str, float]]:
        for quantity, figures in (("losses", self.losses), ("value_of", self.value_of)):
            for name, figure in figures.items():
                yield quantity, name, figure.value
                yield f"{quantity}.error", name, figure.error

    def table(self) -> Table:
        labels = {name: f"loss, {name}" for name in self.losses}
        labels |= {name: f"value of {name} ({a} - {b})" for name, (a, b) in _GAINS.items()}
        figures = {**self.losses, **self.value_of}
        if "value_of" in self.notes:
            labels |= _LABELS_WITH_LEADS
        else:  # with no public, these would repeat two rows
            figures.pop(RATIONAL, None)
            figures.pop("experimenting_like_for_like", None)
        rows: list[list[Cell]] = [
            [labels[name], figure.value, figure.error or None, figure.method]
            for name, figure in figures.items()
            if figure.method != UNSOLVED or name in self.losses
        ]
        note = f"Each loss is {self.notes['loss']}."
        if "loss_error" in self.notes:
            note += f" The error is {self.notes['loss_error']}."
        if unsolved := [
            k for k, each in figures.items() if each.method == UNSOLVED and k in _ORDER
        ]:
            note += f" No solution was found for {listed(unsolved)}; the JSON's notes say why."
        if "value_of" in self.notes:
            note += f" {self.notes['value_of']}"
        return Table("Loss", ["", "value", "error", "method"], rows, note)


def estimate_or_failure(learner: Learner, kind: str) -> Estimate | NoSolutionError:
    try:
        return learner.losses(kind)
    except NoSolutionError as error:
        return error


def learning_losses(
    problem: Problem, learner: Learner, outcomes: Mapping[str, Estimate | NoSolutionError]
) -> LearningLosses:
    """The table for some kinds of learning, beside the loss with the regime observed."""
    notes = {"loss": _loss_words(learner)}
    solution = observed_problem(problem).solve().solution
    weights = [None, *solution.space.scores.values()]
    observed = weighted(np.stack([regime_loss(solution, W) for W in weights], 1), learner.beliefs)
    if not np.isfinite(observed[0, 0]):
        cause = Status(solution.status[0]).label if not solution.ok[0] else "infinite loss"
        notes[f"losses.{OBSERVED}"] = f"null: with the regime observed, the outcome is '{cause}'"
    outcomes = {OBSERVED: Estimate(EXACT, observed), **outcomes}
    if ADAPTIVE in outcomes and BAYESIAN in outcomes:
        differs = learner.model.promises and isinstance(outcomes[ADAPTIVE], Estimate)
        outcomes[RATIONAL] = (
            estimate_or_failure(learner, RATIONAL) if differs else outcomes[ADAPTIVE]
        )
    found = {}
    for kind in sorted(outcomes, key=_ORDER.index):
        if isinstance(outcome := outcomes[kind], NoSolutionError):
            notes[f"losses.{kind}"] = f"null: {outcome}"
            outcome = Estimate(UNSOLVED, np.full(observed.shape, np.nan))
        found[kind] = outcome
    if found[NONE].method == EXACT and np.isnan(found[NONE].value[0, 0]):
        notes[f"losses.{NONE}"] = "null: the chain is periodic, so these beliefs never settle"
    gains = {
        name: found[first].less(found[second])
        for name, (first, second) in _GAINS.items()
        if first in found and second in found
    }
    if words := _error_words(learner, [each.method for each in found.values()]):
        notes["loss_error"] = words
    if learner.model.promises and learner.model.regimes > 1:
        notes["value_of"] = _PUBLIC_WORDS + (_LIKE_FOR_LIKE_WORDS if RATIONAL in found else "")
    losses = {kind: _figure(each) for kind, each in found.items()}
    warnings = tuple(
        f"the {kind} loss has an error of {each.error / abs(each.value):.1%}; "
        + (
            "paths have heavy tails, or explode"
            if each.method == SIMULATION
            else "try more --knots"
        )
        for kind, each in losses.items()
        if each.value and is_rough(each.value, each.error)
        if kind != RATIONAL or learner.model.promises
    )
    value_of = {name: _figure(gain) for name, gain in gains.items()}
    return LearningLosses(losses, value_of, notes, warnings, found)


def _figure(estimate: Estimate) -> Figure:
    return Figure(float(estimate.value[0, 0]), float(estimate.error[0, 0]), estimate.method)


def _loss_words(learner: Learner) -> str:
    model = learner.model
    if model.space.discount[0] == 1:
        return (
            f"the long-run mean loss per period from {belief_words(learner)}, as the discount is 1"
        )
    promises = " and no past promises" * bool(model.promises)
    hidden = " (hidden ones from date 0)" * bool(model.layout.hidden)
    return (
        f"the true expected discounted loss from {belief_words(learner)}, with every state at "
        f"zero{promises}, and shocks from date 1{hidden}"
    )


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
