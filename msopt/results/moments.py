"""The result of `moments`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from msopt.analysis.long_run import MomentSet, Volatility, picked
from msopt.records import internal, key
from msopt.results import Result


@dataclass(frozen=True, kw_only=True)
class MomentsResult(MomentSet, Result):
    """Exact long-run moments. NaN marks one that is undefined.

    Attributes
    ----------
    mean, std, correlation, autocorrelation, variance_shares : dict
        By variable. The autocorrelations start at lag 1.
    period_loss, scores
        The mean of the loss and of each score, per period.
    by_regime, regime_shares : dict
        The same figures given today's regime, and the time spent in each.
    relative_to_absorbing : dict
        The figures in each regime over those if it lasted for ever.
    """

    command = "moments"
    chart = "moments"
    row_columns = ("quantity", "regime", "variable", "with", "value")
    row_keys = (*MomentSet.row_keys, "by_regime", "relative_to_absorbing")

    by_regime: Mapping[str, MomentSet] = key("regime", label="")
    regime_shares: Mapping[str, float]
    relative_to_absorbing: Mapping[str, Volatility] = key(
        "regime", label="relative_", default_factory=dict
    )
    radius: float
    has_loss: bool = internal()

    def only(self, names: Sequence[str]) -> Self:
        ratios = self.relative_to_absorbing
        return replace(
            super().only(names),
            by_regime={regime: each.only(names) for regime, each in self.by_regime.items()},
            relative_to_absorbing={
                regime: replace(each, std=picked(each.std, names))
                for regime, each in ratios.items()
            },
        )
