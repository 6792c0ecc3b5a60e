"""`solve` with a hidden regime."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from msopt.analysis.moments import state_distribution
from msopt.arrays import Array
from msopt.errors import InputError
from msopt.numerics.coupled import expect
from msopt.results import Cell, Table, named
from msopt.solvers.learning.no_learning import expectation_errors, responses
from msopt.solvers.solution import Solution
from msopt.spec.types import LEARNING
from msopt.studies.hidden import ADAPTIVE, BAYESIAN, GRID, HIDDEN, NONE, Learner
from msopt.studies.problem import Problem, Solved
from msopt.verbs.hidden import remarks
from msopt.verbs.hidden.losses import LearningLosses, learning_losses
from msopt.verbs.hidden.slices import Slices, slices
from msopt.verbs.solve import Responses, SolveResult, stability_table

_RULE_WORDS = {
    NONE: "the rule at the beliefs of date 0, which holds for ever only if they are stationary",
    ADAPTIVE: "the rule at the beliefs of date 0; it changes as they are updated",
    BAYESIAN: "only the best linear fit to a nonlinear policy, at the beliefs of date 0 and over "
    "the usual range of each state; `slices` has the policy itself",
}


@dataclass(frozen=True, kw_only=True)
class HiddenSolveResult(SolveResult):
    """The one regime key is 'hidden', under which `solution` is what everyone expects.

    `solution_by_regime` is what happens in each true regime. `learning` sets the loss beside those
    of the simpler kinds of learning, and `slices` follows the policy across beliefs and states.
    """

    chart = "hidden_solve"

    beliefs: Mapping[str, float]
    loss_error: float
    solution_by_regime: Responses
    expectation_gap: Mapping[str, float] | None
    learning: LearningLosses
    slices: Slices | None = field(repr=False)

    @cached_property
    def multipliers(self) -> Responses:
        layout = self._solution.layout
        return self._responses(
            [f"multiplier[{layout.tags[k]}]" for k in layout.lead_rows], layout.seen
        )

    def payload(self) -> dict[str, Any]:
        data = super().payload() | {"beliefs": self.beliefs, "loss_error": self.loss_error}
        data |= self.learning.payload() | {"solution_by_regime": self.solution_by_regime}
        if self.expectation_gap is not None:
            data["expectation_gap"] = self.expectation_gap
        return data | ({"slices": self.slices.payload()} if self.slices else {})

    def _csv_rows(self, prefix: str = "") -> Iterator[list[Cell]]:
        yield from super()._csv_rows()
        yield from (["belief", regime, None, None, p] for regime, p in self.beliefs.items())
        yield from ([key, HIDDEN, name, None, v] for key, name, v in self.learning.csv_rows())
        for name, gap in (self.expectation_gap or {}).items():
            yield ["expectation_gap", HIDDEN, name, None, gap]

    def attachments(self) -> Mapping[str, Table]:
        return {"solve_policy.csv": self.slices.csv()} if self.slices and self.slices.states else {}

    def tables(self) -> list[Table]:
        kind = self.provenance.options["learning"]
        tables = [replace(self.response_table(), note=f"This is {self.notes['rule']}.")]
        if self.slices and kind == BAYESIAN:
            tables += self.slices.tables(kind)
        tables.append(self.learning.table())
        if self.scores:
            rows: list[list[Cell]] = [[name, each[HIDDEN]] for name, each in self.scores.items()]
            tables.append(Table("Scores", ["", "value"], rows))
        if self.expectation_gap:
            rows = [[name, gap] for name, gap in self.expectation_gap.items()]
            note = f"This is {self.notes['expectation_gap']}."
            tables.append(Table("Gap in expectations", ["equation", "share"], rows, note))
        note = f"This is {self.notes['stability']}."
        return [*tables, replace(stability_table(self.stability), note=note)]


def solve_hidden(problem: Problem, search: bool, knots: int | None) -> SolveResult:
    kind = problem.learning
    if kind in (None, NONE) and knots is not None:
        raise InputError("--knots sets the grid of --learning adaptive or bayesian; leave it out")
    assert kind is not None
    if search:
        raise InputError(
            "--all searches for equilibria with the regime observed; with it hidden there is one "
            "optimal policy, so drop --all, or use --learning observed"
        )
    learner = Learner.of(problem, knots=knots)
    if kind == BAYESIAN:
        learner.require_grid()
    elif knots is not None and learner.obstacle:
        raise InputError(f"--knots has no use here, since {learner.obstacle}; leave it out")
    rules, layout = learner.rules, learner.model.layout
    estimates = {each: learner.losses(each) for each in LEARNING[: LEARNING.index(kind) + 1]}
    learning, estimate = learning_losses(problem, learner, estimates), estimates[kind]
    grids = {
        each: getattr(learner, each)[-1]
        for each, found in estimates.items()
        if found.method == GRID
    }
    G = responses(learner.model, learner.linear_rule(kind, learner.beliefs[None]))
    radius = float(rules.long_run.solution.overall_radius[0])
    notes = {
        "policy": remarks.hidden_policy_words(problem),
        "rule": _RULE_WORDS[kind if learner.learns(kind) else NONE],
        **learning.notes,
        "mean_loss": "the loss again, which already averages over the beliefs",
        "solution": "the mean under the beliefs; `solution_by_regime` has each true regime",
        "stability": "for the rule without learning, once beliefs are at their long-run values",
        "stability.determinacy": "null: the verdict applies to closed models and rules",
    }
    gap = None
    if learner.model.promises and kind != BAYESIAN:
        gap = dict(zip((layout.tags[k] for k in layout.lead_rows), _gaps(learner), strict=True))
        notes["expectation_gap"] = (
            "how far the expectation that the method assigns to each equation is from the mean of "
            "its leads without learning, as a share of its root mean square"
        )
    if not np.isfinite(estimate.value).all():
        notes["null"] = f"a null loss or score has no finite long-run mean (radius {radius:.6g})"
    result = HiddenSolveResult(
        provenance=problem.with_options(**({"knots": learner.knots} if grids else {})),
        warnings=remarks.hidden_warnings(problem, learner, kind)
        + remarks.ignored_start(problem)
        + learning.warnings,
        notes=notes,
        loss={HIDDEN: learning.losses[kind].value},
        mean_loss=learning.losses[kind].value,
        loss_error=learning.losses[kind].error,
        unconditional_loss=None,
        scores={
            name: {HIDDEN: float(value)}
            for name, value in zip(learner.model.space.scores, estimate.value[0, 1:], strict=True)
        },
        start={HIDDEN: 1.0},
        beliefs=named(learner.beliefs, layout.regimes),
        coefficients={},
        residual=float(rules.long_run.solution.residual[0]),
        solution_by_regime=named(
            G[0][:, layout.reported], layout.regimes, layout.variables, layout.states
        ),
        expectation_gap=gap,
        learning=learning,
        slices=slices(learner, grids) if learner.model.regimes > 1 else None,
        _solution=_as_expected(learner, G),
    )
    if not problem.linearised:
        return result
    from msopt.verbs.linearised import with_steady_state

    return with_steady_state(result, problem, Solved(learner.model.space, result._solution))


def _as_expected(learner: Learner, G: Array) -> Solution:
    """The solution as everyone expects it: one regime, with the mean response and forecast."""
    space = learner.model.space

    def mean(by_regime: Array) -> Array:
        return np.tensordot(learner.beliefs, by_regime[0], 1)[None, None]

    forecast = mean(expect(space.P, space.T @ G[:, :, None]))
    T = forecast[None] @ np.eye(*space.T.shape[-2:])
    layout = replace(space.layout, regimes=(HIDDEN,), start=None)
    space = replace(space, layout=layout, P=np.ones((1, 1, 1)), T=T)
    solution = learner.rules.long_run.solution
    return replace(solution, space=space, G=mean(G), radius=solution.overall_radius[:, None])


def _gaps(learner: Learner) -> list[float]:
    """The errors in expectations, measured on the long-run distribution of the state."""
    model, limit = learner.model, learner.rules.long_run
    mean, covariance, _ = state_distribution(limit.solution, limit.beliefs[0])
    mean = np.pad(mean, ((0, 0), (0, 1)), constant_values=1.0)
    moments = np.pad(covariance, ((0, 0), (0, 1), (0, 1))) + mean[:, None] * mean[..., None]
    square = np.tensordot(limit.beliefs[0][limit.beliefs[0] > 0], moments, 1)
    square = square[np.ix_(model.layout.seen, model.layout.seen)]
    z, error = (
        np.sqrt(np.abs((rows @ square * rows).sum(axis=1)))
        for rows in expectation_errors(model, learner.beliefs, learner.rules)
    )
    floor = 1e-9 * np.sqrt(np.diagonal(square)[:-1].max()) + 1e-300
    return [float(share) for share in error / np.maximum(z, floor) * (error > floor)]
