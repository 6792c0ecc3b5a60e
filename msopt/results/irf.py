"""The result of `irf`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from msopt.arrays import Array
from msopt.records import key
from msopt.results import Result, Table

Paths: TypeAlias = Mapping[str, Mapping[str, Array]]


@dataclass(frozen=True, kw_only=True)
class IrfResult(Result):
    """Responses to shocks, each an array that runs from the impact period.

    Attributes
    ----------
    irf, bands : dict
        [shock][variable]: the mean response, and its quantiles q05 to q95.
    no_switching : dict
        The responses if each regime lasted for ever and everyone knew it, or None with no solution.
    median, standard_errors, constant_coefficients : dict or None
        With a hidden regime: the median, the error of a simulated mean, and the responses with each
        parameter at its long-run mean.
    """

    command = "irf"
    chart = "irf"

    irf: Paths
    bands: Mapping[str, Paths] | None = key(optional=True)
    no_switching: Mapping[str, Paths | None] = field(default_factory=dict)
    median: Paths | None = key(optional=True)
    constant_coefficients: Paths | None = key(when=lambda result: result.median, default=None)
    standard_errors: Paths | None = key(optional=True)

    def active_shocks(self) -> list[str]:
        """The shocks that move anything, or all of them if none does."""
        moving = [name for name, paths in self.irf.items() if any(p.any() for p in paths.values())]
        return moving or list(self.irf)

    def csv(self) -> Table:
        def columns(shock: str, name: str) -> dict[str, Array]:
            found = {
                "response": self.irf[shock][name],
                **(self.bands[shock][name] if self.bands else {}),
            }
            if self.median:
                constant, blank = self.constant_coefficients, found["response"] * np.nan
                found["constant_coefficients"] = constant[shock][name] if constant else blank
            return found

        pairs = [(shock, name) for shock, paths in self.irf.items() for name in paths]
        rows: Iterator[list[Any]] = (
            [*pair, period, *values]
            for pair in pairs
            for period, values in enumerate(np.transpose([*columns(*pair).values()]).tolist())
        )
        return Table("", ["shock", "variable", "period", *columns(*pairs[0])], rows)
