"""The losses under each kind of learning side by side, and what learning is worth."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from msopt.analysis.hidden import LOSS_PATHS, loss_horizon
from msopt.analysis.loss import regime_loss
from msopt.numerics.markov import weighted
from msopt.results import Cell, Table
from msopt.solvers.solution import Status
from msopt.studies.hidden import (
    ADAPTIVE,
    BAYESIAN,
    EXACT,
    GRID,
    NONE,
    Estimate,
    Learner,
    is_rough,
    observed_problem,
)
from msopt.studies.hidden_grids import coarser, dimensions
from msopt.studies.problem import Problem
from msopt.studies.settings import OBSERVED
from msopt.verbs.hidden.remarks import belief_words

_GAINS = {
    "learning": (NONE, ADAPTIVE),
    "experimenting": (ADAPTIVE, BAYESIAN),
    "observing": (NONE, OBSERVED),
}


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
        rows: list[list[Cell]] = [
            [labels[name], figure.value, figure.error or None, figure.method]
            for name, figure in {**self.losses, **self.value_of}.items()
        ]
        note = f"Each loss is {self.notes['loss']}."
        if "loss_error" in self.notes:
            note += f" The error is {self.notes['loss_error']}."
        return Table("Loss", ["", "value", "error", "method"], rows, note)


def learning_losses(
    problem: Problem, learner: Learner, estimates: Mapping[str, Estimate]
) -> LearningLosses:
    """The table for some kinds of learning, beside the loss with the regime observed."""
    notes = {"loss": _loss_words(learner)}
    solution = observed_problem(problem).solve().solution
    weights = [None, *solution.space.scores.values()]
    observed = weighted(np.stack([regime_loss(solution, W) for W in weights], 1), learner.beliefs)
    if not np.isfinite(observed[0, 0]):
        cause = Status(solution.status[0]).label if not solution.ok[0] else "infinite loss"
        notes[f"losses.{OBSERVED}"] = f"null: with the regime observed, the outcome is '{cause}'"
    if np.isnan(estimates[NONE].value[0, 0]):
        notes[f"losses.{NONE}"] = "null: the chain is periodic, so these beliefs never settle"
    found = {OBSERVED: Estimate(EXACT, observed), **estimates}
    gains = {
        name: _difference(found[first], found[second])
        for name, (first, second) in _GAINS.items()
        if first in found and second in found
    }
    if words := _error_words(learner, [each.method for each in estimates.values()]):
        notes["loss_error"] = words
    losses = {kind: _figure(each) for kind, each in found.items()}
    warnings = tuple(
        f"the {kind} loss has an error of {each.error / abs(each.value):.1%}; "
        + ("try more --knots" if each.method == GRID else "paths have heavy tails, or explode")
        for kind, each in losses.items()
        if each.value and is_rough(each.value, each.error)
    )
    value_of = {name: _figure(gain) for name, gain in gains.items()}
    return LearningLosses(losses, value_of, notes, warnings, found)


def _figure(estimate: Estimate) -> Figure:
    return Figure(float(estimate.value[0, 0]), float(estimate.error[0, 0]), estimate.method)


def _difference(first: Estimate, second: Estimate) -> Estimate:
    """Two figures from the same grids share much of their error."""
    method = first.method if second.method == EXACT else second.method
    shift, noise = first.shift - second.shift, first.noise + second.noise
    return Estimate(method, first.value[:, :1] - second.value[:, :1], shift, noise)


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
    words = []
    if GRID in methods:
        words.append(
            f"the change from a grid of {coarser(learner.knots)} to one of {learner.knots} knots "
            f"on each of {dimensions(learner.model)} axes"
        )
    if set(methods) - {GRID, EXACT}:
        periods = loss_horizon(float(learner.model.space.discount[0]))
        words.append(
            f"one standard error over {LOSS_PATHS:,} simulated paths of {periods:,} periods, as "
            + (learner.obstacle or "the grid was not accurate")
        )
    return ", or ".join(words)
