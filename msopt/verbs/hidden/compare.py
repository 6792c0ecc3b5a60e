"""`compare` with a hidden regime: the kinds of learning, beside the observed regime."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msopt.analysis.hidden import LONG_RUN_WORDS, never_settle, simulated_long_run
from msopt.errors import InputError, NoSolutionError, listed
from msopt.policies.learning.estimates import Estimate
from msopt.policies.learning.learner import BAYESIAN, HIDDEN, NONE, Learner, observed_problem
from msopt.policies.problem import Problem
from msopt.records import named
from msopt.results import Table
from msopt.settings import OBSERVED
from msopt.solvers.learning.model import believed
from msopt.spec.types import LEARNING
from msopt.verbs.compare import CompareResult, LongRun, Performance
from msopt.verbs.hidden import remarks
from msopt.verbs.hidden.losses import LearningLosses, estimate_or_failure, learning_losses
from msopt.verbs.moments import MomentSet, describe, ratios_of

KINDS = (OBSERVED, *LEARNING)


@dataclass(frozen=True, kw_only=True)
class HiddenCompareResult(CompareResult):
    """`learning` has each loss with its error, and the value of learning and of experimenting."""

    learning: LearningLosses

    def payload(self) -> dict[str, Any]:
        return super().payload() | self.learning.payload()

    def csv(self) -> Table:
        table = super().csv()
        added = ([name, key, None, None, value] for key, name, value in self.learning.csv_rows())
        return replace(table, rows=[*table.rows, *added])

    def tables(self) -> list[Table]:
        first, *others = super().tables()
        others = [replace(table, note=f"{table.note} {self.notes['overall']}") for table in others]
        return [replace(first, note=""), self.learning.table(), *others]


def compare_hidden(
    problem: Problem, asked: Sequence[str] | None, benchmark: str | None, shown: tuple[str, ...]
) -> HiddenCompareResult:
    names = [asked] if isinstance(asked, str) else list(asked or KINDS)
    names = list(dict.fromkeys([*names, *filter(None, [benchmark])]))
    if unknown := [name for name in names if name not in KINDS]:
        raise InputError(
            f"with a hidden regime the policies to compare are {listed(KINDS)}, not "
            f"'{unknown[0]}'; for the others, add --learning observed"
        )
    learner = Learner.of(problem)
    if BAYESIAN in (*(asked or ()), benchmark, None if asked else problem.learning):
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
    if reason := learning.notes.get(f"losses.{OBSERVED}"):
        failed[OBSERVED] = Performance(status="no solution", reason=reason.removeprefix("null: "))
    found = {
        name: failed.get(name) or _performance(problem, learner, name, learning.estimates[name])
        for name in names
    }
    solved = [name for name in names if name not in failed]
    if not solved:
        reasons = "".join(f"\n  {name}: {each.reason}" for name, each in found.items())
        raise NoSolutionError(f"none of the policies has a solution:{reasons}")
    benchmark = benchmark or solved[0]
    if benchmark in solved:
        found |= {name: _against(found[name], found[benchmark]) for name in solved}
    learnt = any(learner.learns(name) for name in solved if name != OBSERVED)
    return HiddenCompareResult(
        provenance=problem.with_options(policies=names, benchmark=benchmark),
        warnings=remarks.hidden_warnings(problem, learner, BAYESIAN if learnt else NONE)
        + remarks.ignored_start(problem)
        + learning.warnings
        + tuple(f"{name}: {found[name].reason}" for name in names if name in failed),
        notes={
            **learning.notes,
            "mean_loss": learning.notes["loss"],
            "overall": f"Under learning they are {LONG_RUN_WORDS}." if learnt else "All are exact.",
            "null": "a null figure belongs to a policy with a `reason`, or is touched by a root of "
            "one or more, or is in a regime that the long run never visits; `determinacy` applies "
            "only to closed models and rules",
        },
        policies=found,
        benchmark=benchmark,
        variables=shown,
        learning=learning,
    )


def _performance(problem: Problem, learner: Learner, kind: str, estimate: Estimate) -> Performance:
    layout, scores = learner.model.layout, list(learner.model.space.scores)
    solution = learner.long_run
    if kind == OBSERVED or not solution.ok[0]:
        solution = observed_problem(problem).solve().solution
        solution = replace(solution, space=believed(solution.space, learner.beliefs[None]))
    exact = describe(solution, problem.provenance, 0, False)
    sets = [
        LongRun(each.std, each.period_loss, each.scores)
        for each in (exact, *exact.by_regime.values())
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
        blank = LongRun(dict.fromkeys(exact.std, np.nan), np.nan, dict.fromkeys(scores, np.nan))
        sets = [blank] * len(sets)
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


def _against(each: Performance, base: Performance) -> Performance:
    ratio = each.mean_loss / base.mean_loss if 0 < base.mean_loss < np.inf else np.nan
    relative = {
        regime: ratios_of(_as_moments(figures), _as_moments(base.by_regime[regime]))
        for regime, figures in each.by_regime.items()
    }
    return replace(each, relative_loss=ratio, relative=relative)


def _as_moments(figures: LongRun) -> MomentSet:
    return MomentSet(
        **vars(figures), mean={}, correlation={}, autocorrelation={}, variance_shares=None
    )
