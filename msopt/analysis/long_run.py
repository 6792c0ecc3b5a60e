"""Long-run moments under the user's names, with the reason for each that is undefined."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from msopt.analysis.caveats import from_start
from msopt.analysis.moments import Statistics, exact_moments
from msopt.analysis.outcome import Answer
from msopt.arrays import Array
from msopt.errors import listed
from msopt.model.space import Layout
from msopt.records import internal, key, long_rows, named
from msopt.solvers.solution import VERDICTS, Solution, Status

ABSORBING = "absorbing"  # the benchmark in which each regime lasts for ever
SWITCHES = "regime switches"
_CHEAP_SHARES = 1e9  # shocks * regimes * states^3
_Figure = TypeVar("_Figure")


@dataclass(frozen=True)
class Volatility:
    """Standard deviations, and the mean loss and scores per period, or their ratios to others."""

    row_keys = ("std", "period_loss", "scores")

    std: Mapping[str, float] = key("variable")
    period_loss: float = key()
    scores: Mapping[str, float] = key("variable")
    std_error: Mapping[str, float] = internal(default_factory=dict)

    def over(self, benchmark: Volatility) -> Self:
        """Each figure over the benchmark's, or NaN where that is zero up to rounding."""

        def ratio(top: float, bottom: float, error: float = 0.0) -> float:
            return top / bottom if abs(bottom) > 10 * error else np.nan

        errors = benchmark.std_error
        return type(self)(
            {n: ratio(std, benchmark.std[n], errors.get(n, 0.0)) for n, std in self.std.items()},
            ratio(self.period_loss, benchmark.period_loss),
            {name: ratio(value, benchmark.scores[name]) for name, value in self.scores.items()},
        )

    def blank(self) -> Self:
        nan = np.nan
        return type(self)(dict.fromkeys(self.std, nan), nan, dict.fromkeys(self.scores, nan))


@dataclass(frozen=True, kw_only=True)
class MomentSet:
    """Moments by variable. `autocorrelation` starts at lag 1, and NaN marks an undefined figure."""

    row_keys: ClassVar[Sequence[str]] = (
        *("mean", "std", "scores", "period_loss"),
        *("correlation", "autocorrelation", "variance_shares"),
    )

    mean: Mapping[str, float] = key("variable")
    std: Mapping[str, float] = key("variable")
    period_loss: float
    scores: Mapping[str, float] = key("variable")
    correlation: Mapping[str, Mapping[str, float]] = key("variable with")
    autocorrelation: Mapping[str, Array] = key("variable with")
    variance_shares: Mapping[str, Mapping[str, float]] | None = key("variable with")
    numerical_error: Mapping[str, Any]

    @property
    def volatility(self) -> Volatility:
        return Volatility(self.std, self.period_loss, self.scores, self.numerical_error["std"])

    def figures(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(MomentSet)}

    def csv_rows(self, regime: str | None) -> Iterator[list[Any]]:
        for row in long_rows(MomentSet(**self.figures())):
            yield [row["quantity"], regime, row.get("variable"), row.get("with"), row["value"]]

    def only(self, names: Sequence[str]) -> Self:
        """The moments of some variables, in the order given."""
        errors, shares = self.numerical_error, self.variance_shares
        return replace(
            self,
            mean=picked(self.mean, names),
            std=picked(self.std, names),
            correlation={name: picked(self.correlation[name], names) for name in names},
            autocorrelation=picked(self.autocorrelation, names),
            variance_shares=shares and picked(shares, names),
            numerical_error={**errors, **{k: picked(errors[k], names) for k in ("mean", "std")}},
        )


def picked(figures: Mapping[str, _Figure], names: Sequence[str]) -> dict[str, _Figure]:
    return {name: figures[name] for name in names}


def std_columns(solution: Solution, wanted: Array, names: Sequence[str]) -> dict[str, Array]:
    """A sweep's long-run standard deviations, which are NaN at the points that are not `wanted`."""
    rows = [solution.layout.variables.index(name) for name in names]
    found = np.full((len(names), len(wanted)), np.nan)
    for point in np.flatnonzero(wanted):
        found[:, point] = exact_moments(solution.take(np.array([point]))).overall.std[rows]
    return {f"std.{name}": column for name, column in zip(names, found, strict=True)}


def named_moments(solution: Solution, lags: int, shares: bool | None) -> Answer:
    layout, radius = solution.layout, float(solution.overall_radius[0])
    notes = {"mean": f"in the long run{from_start(solution.space)}"}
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
    fields = vars(overall) | {
        "by_regime": by_regime,
        "regime_shares": named(found.weights, layout.regimes),
        "radius": radius,
        "has_loss": solution.space.W is not None,
    }
    return Answer(fields, notes, warnings)


def absorbing_ratios(by_regime: Mapping[str, MomentSet], each: Mapping[str, Solution]) -> Answer:
    """The moments in each regime, over those of its solution if it lasted for ever."""
    ratios, notes = {}, {}
    for regime, alone in each.items():
        own, name = by_regime[regime].volatility, f"relative_to_absorbing.{regime}"
        if alone.ok[0] and VERDICTS[alone.verdict[0]] != "indeterminate":
            benchmark = _named(exact_moments(alone).overall, alone.layout).volatility
            ratios[regime] = own.over(benchmark)
            if np.isnan(list(benchmark.std.values())).any():
                notes[name] = f"null where undefined alone (radius {alone.radius[0, 0]:.6g})"
        else:
            cause = "indeterminate" if alone.ok[0] else Status(alone.status[0]).label
            notes[name] = f"null: if this regime lasted for ever, the outcome is '{cause}'"
            ratios[regime] = own.blank()
    return Answer({"relative_to_absorbing": ratios}, notes)


@dataclass(frozen=True)
class LongRun(Volatility):
    """The same in a comparison, where `scores` alone would mean the discounted ones."""

    scores: Mapping[str, float] = key("variable", label="period_scores")


@dataclass(frozen=True, kw_only=True)
class Performance:
    """How one policy does. One that fails has a `status` other than 'ok', a `reason` and no more.

    `loss` and `scores` are as in `solve`. `overall` and `by_regime` hold long-run figures, and
    `relative[regime]` divides those of a regime by the benchmark's.
    """

    row_keys = (
        *("status", "determinacy", "mean_loss", "relative_loss", "loss", "scores", "mean_scores"),
        *("coefficients", "overall", "by_regime", "relative"),
    )

    status: str
    reason: str | None = None
    determinacy: str | None = None
    coefficients: Mapping[str, Any] = key("variable regime", default_factory=dict)
    loss: Mapping[str, float] = key("regime", default_factory=dict)
    mean_loss: float = np.nan
    relative_loss: float = np.nan
    scores: Mapping[str, Mapping[str, float]] = key("variable regime", default_factory=dict)
    mean_scores: Mapping[str, float] = key("variable", default_factory=dict)
    overall: LongRun | None = key(label="", default=None)
    by_regime: Mapping[str, LongRun] = key("regime", label="", default_factory=dict)
    relative: Mapping[str, LongRun] = key("regime", label="relative_", default_factory=dict)

    def against(self, base: Performance) -> Performance:
        ratio = self.mean_loss / base.mean_loss if 0 < base.mean_loss < np.inf else np.nan
        relative = {name: own.over(base.by_regime[name]) for name, own in self.by_regime.items()}
        return replace(self, relative_loss=ratio, relative=relative)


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
