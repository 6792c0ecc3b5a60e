"""`moments`: exact unconditional moments."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Unpack

import numpy as np

from msopt.analysis.moments import Statistics, exact_moments
from msopt.arrays import Array
from msopt.errors import listed, within
from msopt.model.space import Layout
from msopt.policies.problem import Problem, Solved
from msopt.records import Provenance, named
from msopt.results import Cell, Result, Table
from msopt.settings import Settings
from msopt.solvers.solution import VERDICTS, Solution, Status
from msopt.studies.loader import Source, prepare
from msopt.verbs.idle import warns_of_idle_options
from msopt.verbs.remarks import policy_words, solution_warnings, start_words

SWITCHES = "regime switches"
_CHEAP_SHARES = 1e9  # shocks * regimes * states^3


@dataclass(frozen=True, kw_only=True)
class MomentSet:
    """Moments by variable. `autocorrelation` starts at lag 1, and NaN marks an undefined figure."""

    mean: Mapping[str, float]
    std: Mapping[str, float]
    period_loss: float
    scores: Mapping[str, float]
    correlation: Mapping[str, Mapping[str, float]]
    autocorrelation: Mapping[str, Array]
    variance_shares: Mapping[str, Mapping[str, float]] | None
    numerical_error: Mapping[str, Any] = field(default_factory=dict)

    def figures(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(MomentSet)}

    def csv_rows(self, regime: str | None) -> Iterator[list[Cell]]:
        for quantity in ("mean", "std", "scores"):
            yield from ([quantity, regime, n, None, v] for n, v in getattr(self, quantity).items())
        yield ["period_loss", regime, None, None, self.period_loss]
        for quantity in ("correlation", "autocorrelation", "variance_shares"):
            for name, row in (getattr(self, quantity) or {}).items():
                entries = row.items() if isinstance(row, Mapping) else enumerate(row, 1)
                yield from ([quantity, regime, name, *entry] for entry in entries)


@dataclass(frozen=True)
class Ratios:
    """Figures in one regime over the same figures in a benchmark."""

    std: Mapping[str, float]
    period_loss: float
    scores: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class MomentsResult(MomentSet, Result):
    """Overall moments, with `by_regime` conditional on today's regime.

    `relative_to_absorbing[regime]` divides those by the moments if that regime lasted for ever.
    """

    command = "moments"
    chart = "moments"

    by_regime: Mapping[str, MomentSet]
    regime_shares: Mapping[str, float]
    relative_to_absorbing: Mapping[str, Ratios]
    radius: float

    def payload(self) -> dict[str, Any]:
        return self.figures() | {
            "by_regime": {name: each.figures() for name, each in self.by_regime.items()},
            "regime_shares": self.regime_shares,
            "relative_to_absorbing": {r: vars(x) for r, x in self.relative_to_absorbing.items()},
            "radius": self.radius,
        }

    def csv(self) -> Table:
        def rows() -> Iterator[list[Cell]]:
            yield from self.csv_rows(None)
            for regime, each in self.by_regime.items():
                yield from each.csv_rows(regime)
            for regime, ratios in self.relative_to_absorbing.items():
                yield from (["relative_std", regime, n, None, v] for n, v in ratios.std.items())
                yield ["relative_period_loss", regime, None, None, ratios.period_loss]
                yield from (
                    ["relative_scores", regime, n, None, v] for n, v in ratios.scores.items()
                )

        return Table("", ("quantity", "regime", "variable", "with", "value"), rows())

    def _loss_rows(self, sets: list[MomentSet] | list[Ratios]) -> list[list[Cell]]:
        rows: list[list[Cell]] = [[name, *(s.scores[name] for s in sets)] for name in self.scores]
        has_loss = "no loss" not in self.notes.get("period_loss", "")
        own: list[Cell] = ["loss", *(s.period_loss for s in sets)]
        return [own, *rows] if has_loss else rows

    def tables(self) -> list[Table]:
        split = dict(self.by_regime) if len(self.by_regime) > 1 else {}
        rows: list[list[Cell]] = [
            [
                name,
                self.mean[name],
                std,
                *(s.std[name] for s in split.values()),
                *self.autocorrelation[name][:1],
            ]
            for name, std in self.std.items()
        ]
        columns = ["", "mean", "std", *(f"std in {name}" for name in split), "autocorr."]
        title = f"Unconditional moments under {self.notes['policy']}"
        tables = [Table(title, columns[: len(rows[0])], rows)]
        if losses := self._loss_rows([self, *split.values()]):
            tables.append(Table("Mean loss per period", ["", "overall", *split], losses))
        if shares := self.variance_shares:
            causes = [
                c for c in next(iter(shares.values())) if any(r[c] > 5e-5 for r in shares.values())
            ]
            if len(causes) > 1:
                rows = [[name, *(row[c] for c in causes[:8])] for name, row in shares.items()]
                tables.append(Table("Shares of the variance", ["", *causes[:8]], rows))
        if ratios := list(self.relative_to_absorbing.values()):
            rows = [[f"std of {name}", *(each.std[name] for each in ratios)] for name in self.std]
            title = "Relative to each regime lasting for ever"
            tables.append(
                Table(title, ["", *self.relative_to_absorbing], rows + self._loss_rows(ratios))
            )
        return tables


@warns_of_idle_options
def moments(
    model: Source, *, lags: int = 5, shares: bool | None = None, **settings: Unpack[Settings]
) -> MomentsResult:
    """Exact means, standard deviations, correlations, autocorrelations and variance shares.

    The shares cost one Lyapunov equation for each shock, so by default a very large model goes
    without them.
    """
    problem = prepare(model, settings)
    provenance = problem.with_options(lags=within(lags, 0, 1000, "--lags"), shares=shares)
    if problem.learning is not None:
        from msopt.verbs.hidden.moments import moments_hidden

        return moments_hidden(problem, provenance, lags, shares)
    solved = problem.solve_one()
    result = describe(solved.solution, provenance, lags, shares)
    ratios, reasons = absorbing_ratios(problem, solved, result.by_regime)
    return replace(
        result,
        warnings=solution_warnings(problem, solved) + result.warnings,
        notes={"policy": policy_words(problem), **result.notes, **reasons},
        relative_to_absorbing=ratios,
    )


def describe(
    solution: Solution, provenance: Provenance, lags: int, shares: bool | None
) -> MomentsResult:
    """The moments of one solution, with the reason for each figure that is undefined."""
    layout, radius = solution.layout, float(solution.overall_radius[0])
    notes = {"mean": f"in the long run from {start_words(solution.space)}"}
    if shares is None:
        work = len(layout.shocks) * len(layout.regimes) * len(layout.states) ** 3
        shares = work <= _CHEAP_SHARES
    if not shares:
        notes["variance_shares"] = "null: not computed; ask for them with --shares"
    found = exact_moments(solution, lags, shares=shares)
    overall = _named(found.overall, layout)
    warnings = []
    exists, names = ~np.isnan(found.overall.std_error), np.array(layout.variables)
    if len(undefined := names[~exists]):
        warnings.append(f"the moments of {listed(undefined)} are undefined (radius {radius:.6g})")
    if len(doubtful := names[exists & np.isnan(found.overall.std + found.overall.mean)]):
        warnings.append(
            f"rounding leaves the moments of {listed(doubtful)} in doubt, so they are null; "
            "look for large terms that nearly cancel"
        )
    if warnings:
        notes["null"] = "; ".join(warnings)
    if solution.space.W is None:
        notes["period_loss"] = "null, as the model has no loss"
    elif np.isnan(found.overall.period_loss_error):
        notes["period_loss"] = f"null: a root of one or more touches it (radius {radius:.6g})"
    elif np.isnan(overall.period_loss):
        notes["period_loss"] = "null: rounding leaves it in doubt"
    notes["correlation"] = "correlations and shares are null for a variable that never moves"
    by_regime = {}
    for regime, figures in zip(layout.regimes, found.by_regime, strict=True):
        if figures is None:
            notes[f"by_regime.{regime}"] = "null: the long run never visits this regime"
        by_regime[regime] = _named(figures or _blank(found.overall), layout)
    return MomentsResult(
        provenance=provenance,
        warnings=tuple(warnings),
        notes=notes,
        **overall.figures(),
        by_regime=by_regime,
        regime_shares=named(found.weights, layout.regimes),
        relative_to_absorbing={},
        radius=radius,
    )


def ratios_of(figures: MomentSet, benchmark: MomentSet) -> Ratios:
    """Each figure over the benchmark's, or NaN where that is zero up to rounding."""
    errors = benchmark.numerical_error.get("std", {})

    def over(top: float, bottom: float, least: float = 0.0) -> float:
        return top / bottom if abs(bottom) > least else float("nan")

    return Ratios(
        std={
            name: over(std, benchmark.std[name], 10 * errors.get(name, 0.0))
            for name, std in figures.std.items()
        },
        period_loss=over(figures.period_loss, benchmark.period_loss),
        scores={
            name: over(value, benchmark.scores[name]) for name, value in figures.scores.items()
        },
    )


def absorbing_ratios(
    problem: Problem, solved: Solved, by_regime: Mapping[str, MomentSet]
) -> tuple[dict[str, Ratios], dict[str, str]]:
    ratios, reasons = {}, {}
    if len(by_regime) > 1:
        batch = problem.solve_absorbing(solved)
        for k, (regime, figures) in enumerate(by_regime.items()):
            alone, key = batch.take(np.array([k])), f"relative_to_absorbing.{regime}"
            if alone.ok[0] and VERDICTS[alone.verdict[0]] != "indeterminate":
                benchmark = _named(exact_moments(alone).overall, alone.layout)
                ratios[regime] = ratios_of(figures, benchmark)
                if np.isnan(list(benchmark.std.values())).any():
                    reasons[key] = f"null where undefined alone (radius {alone.radius[0, 0]:.6g})"
                continue
            cause = "indeterminate" if alone.ok[0] else Status(alone.status[0]).label
            reasons[key] = f"null: if this regime lasted for ever, the outcome is '{cause}'"
            blank = (
                dict.fromkeys(figures.std, np.nan),
                np.nan,
                dict.fromkeys(figures.scores, np.nan),
            )
            ratios[regime] = Ratios(*blank)
    return ratios, reasons


def _blank(like: Statistics) -> Statistics:
    blanked: dict[str, Any] = {
        name: value * np.nan
        for name, value in vars(like).items()
        if not isinstance(value, dict | None)
    }
    return replace(like, scores=dict.fromkeys(like.scores, np.nan), **blanked)


def _named(figures: Statistics, layout: Layout) -> MomentSet:
    names = layout.variables
    causes = [*layout.shocks, SWITCHES]
    return MomentSet(
        mean=named(figures.mean, names),
        std=named(figures.std, names),
        period_loss=figures.period_loss,
        scores=figures.scores,
        correlation=named(figures.correlation, names, names),
        autocorrelation=named(figures.autocorrelation, names),
        variance_shares=None if figures.shares is None else named(figures.shares, names, causes),
        numerical_error={
            "mean": named(figures.mean_error, names),
            "std": named(figures.std_error, names),
            "period_loss": figures.period_loss_error,
        },
    )
