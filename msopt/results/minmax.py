"""The result of `minmax`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from msopt.analysis.outcome import Responses
from msopt.arrays import Array
from msopt.records import internal, key
from msopt.results import Columns, Result
from msopt.solvers.solution import STATUS_LABELS, VERDICT_LABELS, Status
from msopt.studies.minmax.study import Study

AIMS = {"worst": "worst-case loss", "regret": "worst-case regret", "expected": "expected loss"}
_BLOCK = 20_000


@dataclass(frozen=True, kw_only=True)
class KeptPolicy:
    """A policy, and how it fares over the true values.

    `loss` is that at `worst_case`, or the expected one under a prior, and `worst_loss` is the
    largest. `determinacy` is the verdict at `worst_case`, and `indeterminate` counts true points.
    """

    worst_case: Mapping[str, float]
    loss: float
    regret: float | None = key(optional=True)
    worst_loss: float
    determinacy: str | None
    indeterminate: int
    rule: Responses
    multipliers: Responses = key(optional=True)
    coefficients: Mapping[str, float | Mapping[str, float]] = key(optional=True)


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
    regret: float | None = key(optional=True)
    gap: float
    relative_gap: float


@dataclass(frozen=True, kw_only=True)
class MinmaxResult(KeptPolicy, Result):
    """The best assumption, with the fields of a `KeptPolicy` for its policy.

    Attributes
    ----------
    criterion : str
        'worst', 'regret' or 'expected'.
    assumed, runners_up
        The values to assume, and the next best ones.
    direct : DirectChoice or None
        The coefficients that were chosen against the criterion itself.
    quadrature_error : float or None
        Under a prior, the change in the expected loss with more nodes.
    """

    command = "minmax"
    chart = "minmax"

    criterion: str
    assumed: Mapping[str, float]
    runners_up: Sequence[RunnerUp]
    direct: DirectChoice | None = key(optional=True)
    quadrature_error: float | None = key(optional=True)
    _study: Study = internal()

    @property
    def table(self) -> Array | None:
        """With `table=True`, the loss [assumed point, true point]; the last name varies fastest."""
        return None if self._study.table is None else self._study.table.loss

    def payload(self) -> dict[str, Any]:
        points = {"assumed": len(self._study.policies), "true": len(self._study.criterion.true)}
        choice = {"criterion": self.criterion, "assumed": self.assumed}
        return choice | super().payload() | {"points": points}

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
        if study.runner.maker.problem.policy.rule:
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
            loss, status, verdict = (
                table.loss[at],
                table.status[at],
                VERDICT_LABELS[table.verdict[at]],
            )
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
