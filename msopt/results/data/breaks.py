"""The result of `data breaks`."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from msopt.empirical.breaks.hypotheses import SUMMARIES, ArchTest, BreakTests
from msopt.empirical.regression import Regression, least_squares
from msopt.records import named
from msopt.results import Cell, Table
from msopt.results.data import DataResult

_FIGURES = ("statistic", "p_value", "critical_value")


@dataclass(frozen=True, kw_only=True)
class BreaksResult(DataResult):
    """Tests for a break at an unknown date.

    Attributes
    ----------
    equations : dict
        For each dependent series, as in the JSON: the tests `sup`, `exp` and `average`, the same
        `by_regressor`, the `coefficients` on each side, `arch`, and the path of `wald` statistics.
    candidate_dates : list of str
        The last date before each break that was tried.
    """

    command = "breaks"

    regression: Regression
    tests: BreakTests
    arch: tuple[ArchTest, ...]

    @cached_property
    def candidate_dates(self) -> list[str]:
        splits = self.tests.splits
        return self.sample.timeline.labels[splits.start - 1 : splits.stop - 1]

    @cached_property
    def equations(self) -> dict[str, dict[str, Any]]:
        return {name: self._equation(k) for k, name in enumerate(self.regression.equations)}

    def _test(self, test: int, equation: int) -> dict[str, dict[str, Any]]:
        tests = self.tests
        figures = np.stack([tests.statistics, tests.p_values, tests.critical_values], axis=-1)
        found = named(figures[test, equation], SUMMARIES, _FIGURES)
        found["sup"]["date"] = self.candidate_dates[tests.paths[test, equation].argmax()]
        return found

    def _equation(self, equation: int) -> dict[str, Any]:
        regression, tests = self.regression, self.tests
        split = tests.splits[int(tests.paths[0, equation].argmax())]
        parts = {"full": regression, "before": regression[:split], "after": regression[split:]}
        return self._test(0, equation) | {
            "by_regressor": {
                name: self._test(test, equation) for test, name in enumerate(tests.regressors, 1)
            },
            "coefficients": {
                name: named(least_squares(part.x, part.y)[:, equation], regression.terms)
                for name, part in parts.items()
            },
            "arch": asdict(self.arch[equation]),
            "wald": tests.paths[0, equation],
        }

    def payload(self) -> dict[str, Any]:
        equations = self.equations
        # One regression has its figures at the top too, where a script looks for them.
        only = next(iter(equations.values())) if len(equations) == 1 else {}
        return {
            "sample": self.sample,
            **{key: value for key, value in only.items() if key != "wald"},
            "candidate_dates": self.candidate_dates,
            "equations": equations,
        }

    def csv(self) -> Table:
        fields = [*_FIGURES, "date"]
        rows: list[list[Cell]] = []
        for name, found in self.equations.items():
            for regressor, test in [("(all)", found), *found["by_regressor"].items()]:
                rows += [[name, regressor, key, *map(test[key].get, fields)] for key in SUMMARIES]
            rows.append([name, None, "arch", *map(found["arch"].get, fields)])
        return Table("Break tests", ["equation", "regressor", "test", *fields], rows)
