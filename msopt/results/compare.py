"""The result of `compare`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from msopt.analysis.long_run import ABSORBING, Performance
from msopt.records import internal, key
from msopt.results import Result

if TYPE_CHECKING:
    from msopt.policies.learning.losses import Figure, LearningLosses


@dataclass(frozen=True, kw_only=True)
class CompareResult(Result):
    """Policies side by side.

    Attributes
    ----------
    policies, benchmark
        The `Performance` of each policy by name, and what its ratios are relative to.
    variables : tuple of str
        Those whose volatility the tables and charts show.
    losses, value_of : dict or None
        With a hidden regime: each loss with its error, and what each step of learning is worth.
    """

    command = "compare"
    chart = "compare"
    row_columns = ("policy", "quantity", "regime", "variable", "value")
    row_keys = ("policies", "losses", "value_of")

    benchmark: str
    policies: Mapping[str, Performance] = key("policy", label="")
    losses: Mapping[str, Figure] | None = key("policy", optional=True)
    value_of: Mapping[str, Figure] | None = key("policy", optional=True)
    learning: LearningLosses | None = internal(default=None)
    variables: tuple[str, ...] = internal(repr=True)

    @property
    def against(self) -> str:
        return "each regime lasting for ever" if self.benchmark == ABSORBING else self.benchmark
