"""The result of `minmax`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias

import numpy as np

from msopt.arrays import Array
from msopt.results import Cell, Columns, Result, Table
from msopt.solvers.solution import STATUS_LABELS, VERDICTS, Status
from msopt.studies.minmax.study import Study

Responses: TypeAlias = Mapping[str, Mapping[str, Mapping[str, float]]]
AIMS = {"worst": "worst-case loss", "regret": "worst-case regret", "expected": "expected loss"}
_VERDICTS = np.array([verdict or "" for verdict in VERDICTS])
_BLOCK = 20_000


@dataclass(frozen=True, kw_only=True)
class KeptPolicy:
    """A policy, and how it fares over the true values.

    `loss` is that at `worst_case`, or the expected one under a prior, and `worst_loss` is the
    largest. `determinacy` is the verdict at `worst_case`, and `indeterminate` counts true points.
    """

    worst_case: Mapping[str, float]
    loss: float
    regret: float | None
    worst_loss: float
    determinacy: str | None
    indeterminate: int
    rule: Responses
    multipliers: Responses
    coefficients: Mapping[str, float | Mapping[str, float]]


@dataclass(frozen=True, kw_only=True)
class DirectChoice(KeptPolicy):
    """Coefficients chosen against the criterion. `gain` is over the best assumption's value."""

    gain: float
    relative_gain: float


@dataclass(frozen=True, kw_only=True)
class RunnerUp:
    """Another assumption. `gap` is its value by the criterion, less the best one's."""

    assumed: Mapping[str, float]
    worst_case: Mapping[str, float]
    loss: float
    regret: float | None
    gap: float
    relative_gap: float


@dataclass(frozen=True, kw_only=True)
class MinmaxResult(KeptPolicy, Result):
    """The best assumption and its policy. `criterion` is 'worst', 'regret' or 'expected'."""

    command = "minmax"
    chart = "minmax"

    criterion: str
    assumed: Mapping[str, float]
    runners_up: Sequence[RunnerUp]
    direct: DirectChoice | None
    quadrature_error: float | None
    _study: Study = field(repr=False, compare=False)

    @property
    def table(self) -> Array | None:
        """With `table=True`, the loss [assumed point, true point]; the last name varies fastest."""
        return None if self._study.table is None else self._study.table.loss

    def payload(self) -> dict[str, Any]:
        data = {"criterion": self.criterion, "assumed": self.assumed, **_keys(self, KeptPolicy)}
        data["runners_up"] = [_keys(other, RunnerUp) for other in self.runners_up]
        if self.direct is not None:
            data["direct"] = _keys(self.direct, DirectChoice)
        if self.quadrature_error is not None:
            data["quadrature_error"] = self.quadrature_error
        study = self._study
        data["points"] = {"assumed": len(study.policies), "true": len(study.criterion.true)}
        return data

    def csv(self) -> Columns:
        """One row for each assumption. One that was dropped has only a lower bound."""
        study = self._study
        policies, standings = study.policies, study.standings
        solved = policies.status == Status.OK
        outcomes = [~solved, np.isinf(standings.value), ~standings.exact]
        labels = [STATUS_LABELS[policies.status], np.array("infinite"), np.array("beaten")]
        worst = np.where(solved[:, None], study.criterion.true[standings.worst], np.nan)
        measure = "regret" if self.criterion == "regret" else "loss"
        columns = {
            **self._points("assumed", policies.assumed),
            "status": np.select(outcomes, labels, "ok"),
            measure: np.where(standings.exact, standings.value, np.nan),
            "at_least": np.where(standings.exact, np.nan, standings.value),
            **self._points("worst_case", worst),
        }
        if study.runner.maker.problem.rule:
            columns["remark"] = policies.remark
        return Columns(tuple(columns), [columns])

    def attachments(self) -> Mapping[str, Columns]:
        if self._study.table is None:
            return {}
        return {"minmax_table.csv": Columns(tuple(next(self._pairs())), self._pairs())}

    def _points(self, side: str, points: Array) -> dict[str, Array]:
        return {f"{side}.{name}": points[:, k] for k, name in enumerate(self.assumed)}

    def _pairs(self) -> Iterator[dict[str, Array]]:
        study, table, goal = self._study, self._study.table, self._study.criterion
        assert table is not None
        for first in range(0, table.loss.size, _BLOCK):
            pairs = np.arange(first, min(first + _BLOCK, table.loss.size))
            rows, columns = at = np.divmod(pairs, len(goal.true))
            loss, status, verdict = table.loss[at], table.status[at], _VERDICTS[table.verdict[at]]
            reason = np.where(verdict == "indeterminate", verdict, Status.INFINITE_LOSS.label)
            block = self._points("assumed", study.policies.assumed[rows])
            block |= self._points("true", goal.true[columns]) | {"loss": loss}
            if self.criterion == "regret":
                block["regret"] = loss - goal.floor[columns]
            if goal.weights is not None:
                block["weight"] = goal.weights[columns]
            unexplained = np.isinf(loss) & (status == Status.OK)
            block["status"] = np.where(unexplained, reason, STATUS_LABELS[status])
            yield block | {"determinacy": verdict}

    def tables(self) -> list[Table]:
        tables = [self._ranking(), self._rule_table(self, "Rule of the best assumption")]
        if self.direct is not None:
            gain = f"a gain of {self.direct.gain:.4g}"
            if np.isfinite(self.direct.relative_gain):
                gain += f" ({self.direct.relative_gain:.2%})"
            note = (
                f"Its {AIMS[self.criterion]} is {_value(self.direct):.6g}, {gain} over the best "
                "assumption."
            )
            tables.append(self._rule_table(self.direct, "Rule chosen directly", note))
        return tables

    def _ranking(self) -> Table:
        names, study = list(self.assumed), self._study
        worst = [] if self.criterion == "expected" else names
        rows: list[list[Cell]] = [
            [
                "best" if each is self else "",
                *each.assumed.values(),
                _value(each),
                100 * each.relative_gap if isinstance(each, RunnerUp) else None,
                *(each.worst_case[name] for name in worst),
            ]
            for each in self._entries()
        ]
        columns = ["", *(f"assumed {name}" for name in names), AIMS[self.criterion], "gap, %"]
        count = len(study.criterion.true)
        note = f"{len(study.policies):,} assumptions, each against {count:,} true points."
        if self.criterion == "expected":
            note = f"Runners-up are from a coarse grid. The prior has {count:,} nodes."
        if study.runner.maker.layout.leads:
            where = f"indeterminate at {self.indeterminate:,}" if self.indeterminate else ""
            note += f" The best one's equilibrium is {where or 'determinate at all'} of them."
        title = f"Least {AIMS[self.criterion]}: {self.notes['policy']}"
        return Table(title, columns + [f"worst at {name}" for name in worst], rows, note)

    def _entries(self) -> list[MinmaxResult | RunnerUp]:
        return [self, *self.runners_up]

    def _rule_table(self, policy: KeptPolicy, title: str, note: str = "") -> Table:
        regimes = list(policy.rule)
        rows: list[list[Cell]] = [
            [name, *(value[r] if isinstance(value, Mapping) else value for r in regimes)]
            for name, value in policy.coefficients.items()
        ]
        if rows:
            return Table(title, ["", *regimes], rows, note)
        for name, terms in policy.rule[regimes[0]].items():
            values = {term: [policy.rule[r][name][term] for r in regimes] for term in terms}
            shown = [term for term in terms if any(abs(v) > 1e-11 for v in values[term])]
            rows += [["" if k else f"{name} =", t, *values[t]] for k, t in enumerate(shown)]
        return Table(title, ["", "term", *regimes], rows, note)


def _value(entry: KeptPolicy | RunnerUp) -> float:
    return entry.loss if entry.regret is None else entry.regret


def _keys(entry: object, kind: type) -> dict[str, Any]:
    """The fields of `kind`, less those that do not apply to this study."""
    data = {each.name: getattr(entry, each.name) for each in fields(kind)}
    optional = ("regret", "multipliers", "coefficients")
    return {k: v for k, v in data.items() if k not in optional or v not in (None, {})}
