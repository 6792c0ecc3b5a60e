"""The result of `irf`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np

from msopt.analysis.scenario import size_words
from msopt.arrays import Array
from msopt.records import key
from msopt.results import Result, Table

Paths: TypeAlias = Mapping[str, Mapping[str, Array]]


@dataclass(frozen=True)
class PolicyResponses:
    """The responses under one of several policies, with the meanings of `IrfResult`."""

    irf: Paths
    bands: Mapping[str, Paths] | None = key(optional=True)
    standard_errors: Paths | None = key(optional=True)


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
    policies : dict
        With the option of that name, each policy's `irf`, and any `bands` and `standard_errors`.
    """

    command = "irf"

    irf: Paths
    bands: Mapping[str, Paths] | None = key(optional=True)
    no_switching: Mapping[str, Paths | None] = field(default_factory=dict)
    median: Paths | None = key(optional=True)
    constant_coefficients: Paths | None = key(when=lambda result: result.median, default=None)
    standard_errors: Paths | None = key(optional=True)
    policies: Mapping[str, PolicyResponses] = key(optional=True, default_factory=dict)

    @property
    def chart(self) -> str:
        return "irf_policies" if self.policies else "irf"

    @property
    def impulse(self) -> str:
        """The size of the shock in words, such as 'one standard deviation'."""
        return size_words(self.provenance.options.get("size", 1))

    def only(self, names: Sequence[str]) -> Self:
        """The responses of some variables, in the order given."""

        def cut(paths: Any) -> Any:
            return paths and {shock: {n: each[n] for n in names} for shock, each in paths.items()}

        kinds = ("irf", "bands", "median", "constant_coefficients", "standard_errors")
        return replace(
            self,
            **{kind: cut(getattr(self, kind)) for kind in kinds},
            no_switching={regime: cut(paths) for regime, paths in self.no_switching.items()},
            policies={
                name: PolicyResponses(*map(cut, vars(each).values()))
                for name, each in self.policies.items()
            },
        )

    def active_shocks(self) -> list[str]:
        """The shocks that move anything, or all of them if none does."""
        every = [self.irf, *(each.irf for each in self.policies.values())]
        moving = [s for s in self.irf if any(p.any() for irf in every for p in irf[s].values())]
        return moving or list(self.irf)

    def csv(self) -> Table:
        if not self.policies:
            return self._own_csv()
        tables = {
            name: replace(self, irf=each.irf, bands=each.bands, median=None)._own_csv()
            for name, each in self.policies.items()
        }
        columns = ["policy", *max((table.columns for table in tables.values()), key=len)]
        rows = ([name, *row] for name, table in tables.items() for row in table.rows)
        return Table("", columns, (row + [None] * (len(columns) - len(row)) for row in rows))

    def _own_csv(self) -> Table:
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
