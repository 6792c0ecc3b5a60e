"""`solve` with a hidden regime."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from msopt.arrays import Array
from msopt.errors import InputError
from msopt.numerics.coupled import expect
from msopt.policies.learning.estimates import CORRECTED, GRID
from msopt.policies.learning.learner import ADAPTIVE, BAYESIAN, HIDDEN, NONE, Learner
from msopt.policies.problem import Problem, Solved
from msopt.records import named
from msopt.results import Cell, Table
from msopt.solvers.learning.no_learning import responses
from msopt.solvers.solution import Solution
from msopt.spec.types import LEARNING
from msopt.verbs.hidden import remarks
from msopt.verbs.hidden.losses import LearningLosses, estimate_or_failure, learning_losses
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
    expectation_gap_error: Mapping[str, float] | None
    learning: LearningLosses
    slices: Slices | None = field(repr=False)

    def _where_solved(self, array: Array) -> Array:
        return array  # a Bayesian policy may have no radius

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
            data["expectation_gap_error"] = self.expectation_gap_error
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
        if self.expectation_gap and (errors := self.expectation_gap_error):
            rows = [[name, gap, errors[name] or None] for name, gap in self.expectation_gap.items()]
            note = f"This is {self.notes['expectation_gap']}."
            columns = ["equation", "share", "standard error"]
            tables.append(Table("Gap in expectations", columns, rows, note))
        if np.isnan(self.stability.radius):
            return tables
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
    policies, layout = learner.policies, learner.model.layout
    if kind == ADAPTIVE and knots is not None and policies.obstacle:
        raise InputError(f"--knots has no use here, since {policies.obstacle}; leave it out")
    estimate = learner.losses(kind)
    simpler = {
        each: estimate_or_failure(learner, each) for each in LEARNING[: LEARNING.index(kind)]
    }
    learning = learning_losses(problem, learner, simpler | {kind: estimate})
    gridded = [
        each
        for each, found in learning.estimates.items()
        if each in LEARNING and found.method in (GRID, CORRECTED)
    ]
    G = responses(learner.model, learner.linear_rule(kind))
    radius = float(learner.long_run.overall_radius[0])
    notes = {
        "policy": remarks.hidden_policy_words(problem),
        "rule": _RULE_WORDS[kind if learner.learns(kind) else NONE],
        **learning.notes,
        "mean_loss": "the loss again, which already averages over the beliefs",
        "solution": "the mean under the beliefs; `solution_by_regime` has each true regime",
        "stability": "for the rule without learning, once beliefs are at their long-run values",
        "stability.determinacy": "null: the verdict applies to closed models and rules",
    }
    if not learner.long_run.ok[0]:
        notes["stability"] = "undefined: no rule was found that holds the economy without learning"
    gap = gap_error = None
    if learner.model.promises and kind != BAYESIAN:
        tags = [layout.tags[k] for k in layout.lead_rows]
        gap, gap_error = (named(figures, tags) for figures in learner.expectation_gaps(kind))
        notes["expectation_gap"] = (
            "how far the expectation that the method assigns to each equation is from the mean of "
            f"its leads with {remarks.KIND_WORDS[kind]}, as a share of its root mean square"
        )
    if not np.isfinite(estimate.value).all():
        notes["null"] = f"a null loss or score has no finite long-run mean (radius {radius:.6g})"
    across = slices(learner, gridded) if learner.model.regimes > 1 else None
    if across and gridded:
        notes["slices"] = "`value` is the grid's own, and so is `loss` unless the grid is rough"
    result = HiddenSolveResult(
        provenance=problem.with_options(**({"knots": policies.knots} if gridded else {})),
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
        residual=float(learner.long_run.residual[0]),
        solution_by_regime=named(
            G[0][:, layout.reported], layout.regimes, layout.variables, layout.states
        ),
        expectation_gap=gap,
        expectation_gap_error=gap_error,
        learning=learning,
        slices=across,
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
    radius = learner.long_run.overall_radius[:, None]
    return replace(remarks.as_solved(learner.long_run), space=space, G=mean(G), radius=radius)
