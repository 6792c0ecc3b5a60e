"""`data breaks`: did the coefficients of a regression or a VAR change, and when?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Unpack

from msopt import limits
from msopt.empirical.breaks.hypotheses import (
    SUMMARIES,
    ArchTest,
    BreakTests,
    arch_test,
    break_tests,
    candidate_splits,
)
from msopt.empirical.reading.sample import Reading, Source, open_data
from msopt.empirical.regression import Regression, build_regression, largest_root, least_squares
from msopt.errors import within
from msopt.records import named
from msopt.results import Cell, Result, Table
from msopt.verbs.idle import warns_of_idle_options


@dataclass(frozen=True, kw_only=True)
class BreaksResult(Result):
    """`equations[name]` holds the same figures as the JSON result does."""

    command = "breaks"
    chart = "data_breaks"

    regression: Regression
    tests: BreakTests
    arch: tuple[ArchTest, ...]

    @property
    def candidate_dates(self) -> list[str]:
        """The last date before each break that was tried."""
        splits = self.tests.splits
        return self.regression.sample.timeline.labels[splits.start - 1 : splits.stop - 1]

    @property
    def equations(self) -> dict[str, dict[str, Any]]:
        return {name: self._equation(k) for k, name in enumerate(self.regression.equations)}

    def _test(self, test: int, equation: int) -> dict[str, dict[str, Any]]:
        tests = self.tests
        found: dict[str, dict[str, Any]] = {
            name: {
                "statistic": float(tests.statistics[test, equation, k]),
                "p_value": float(tests.p_values[test, equation, k]),
                "critical_value": float(tests.critical_values[test, equation, k]),
            }
            for k, name in enumerate(SUMMARIES)
        }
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
            "sample": self.regression.sample.summary(),
            **{key: value for key, value in only.items() if key != "wald"},
            "candidate_dates": self.candidate_dates,
            "equations": equations,
        }

    def csv(self) -> Table:
        fields = ["statistic", "p_value", "critical_value", "date"]
        rows: list[list[Cell]] = []
        for name, found in self.equations.items():
            for regressor, test in [("(all)", found), *found["by_regressor"].items()]:
                rows += [[name, regressor, key, *map(test[key].get, fields)] for key in SUMMARIES]
            rows.append([name, None, "arch", *map(found["arch"].get, fields)])
        return Table("Break tests", ["equation", "regressor", "test", *fields], rows)

    def tables(self) -> list[Table]:
        equations, draws = self.equations, self.provenance.options["draws"]
        fields = ["statistic", "p_value"] if draws else ["statistic"]
        heads = [head for key in SUMMARIES for head in [f"{key}-Wald", "p"][: len(fields)]]

        def row(name: str, test: dict[str, Any]) -> list[Cell]:
            return [name, test["sup"]["date"], *(test[k][f] for k in SUMMARIES for f in fields)]

        note = f"{self.notes['sample']} {self.notes['p_value']}"
        joint = [row(name, found) for name, found in equations.items()]
        tables = [Table("A break in all coefficients", ["equation", "after", *heads], joint, note)]
        [(_, first), *others] = equations.items()
        if self.tests.regressors and others:
            title = f"A break in one regressor's coefficients: exp-Wald{', p-values' * bool(draws)}"
            rows = [
                [name, *(test["exp"][fields[-1]] for test in found["by_regressor"].values())]
                for name, found in equations.items()
            ]
            tables.append(Table(title, ["equation", *self.tests.regressors], rows))
        elif self.tests.regressors:
            rows = [row(name, test) for name, test in first["by_regressor"].items()]
            title = "A break in one regressor's coefficients"
            tables.append(Table(title, ["regressor", "after", *heads], rows))
        if not others:
            parts, date = first["coefficients"], first["sup"]["date"]
            rows = [[term, *(part[term] for part in parts.values())] for term in parts["full"]]
            columns = ["term", "full sample", f"to {date}", f"after {date}"]
            tables.append(Table("Coefficients", columns, rows))
        rows = [[name, *found["arch"].values()] for name, found in equations.items()]
        return [*tables, Table("ARCH-LM test", ["equation", "statistic", "p", "lags"], rows)]


@warns_of_idle_options
def breaks(
    data: Source,
    y: str | Sequence[str],
    x: str | Sequence[str] = (),
    *,
    lags: int = 0,
    constant: bool = True,
    trim: float = 0.15,
    robust: bool = False,
    draws: int = 999,
    arch_lags: int = 1,
    seed: int = 0,
    **reading: Unpack[Reading],
) -> BreaksResult:
    """Test each series of `y`, regressed on `lags` lags of them all and on `x`, for a break.

    The date of the break is unknown, and outside the share `trim` at each end of the sample.
    `robust` allows for heteroskedasticity. P-values come from `draws` bootstrap samples.
    """
    within(draws, 0, limits.DATA_DRAWS, "--draws")
    within(seed, 0, limits.SEED, "--seed")
    within(arch_lags, 1, limits.SHIFT, "--arch-lags")
    builder = open_data(data, reading)
    dependent, regressors = builder.build(y, "--y"), builder.build(x, "--x")
    regression = build_regression(builder, dependent, regressors, lags, constant, reading)
    sample = regression.sample
    splits = candidate_splits(regression, trim)
    sample.require(2 * arch_lags + 3, f"an ARCH test with {arch_lags} lag(s)")
    tests = break_tests(regression, splits, robust=robust, draws=draws, seed=seed)
    warnings = list(sample.warnings)
    if splits.start > trim * len(sample) + 1:
        warnings.append(
            f"each side of a break needs {splits.start} observations, so --trim was in effect "
            f"{splits.start / len(sample):.2f}"
        )
    if (root := largest_root(regression.lag_matrices(regression.coefficients))) >= 1:
        warnings.append(
            f"the estimated dynamics are explosive (a root of {root:.4f}), and the tests assume "
            "stationary series; consider growth rates or gaps"
        )
    peaks = tests.paths[0].argmax(axis=1)
    warnings += [
        f"the break in '{name}' is at the edge of the dates tried, and may lie beyond; lower --trim"
        for name, peak, p in zip(regression.equations, peaks, tests.p_values[0, :, 0], strict=True)
        if peak in (0, len(splits) - 1) and p <= 0.05
    ]
    bootstrap = f"{draws:,} {'wild' if robust else 'residual'} bootstrap draws"
    notes = {
        "sample": sample.description,
        "date": "The last date before the break.",
        "p_value": f"P-values are from {bootstrap}." if draws else "No p-values without draws.",
        "critical_value": "At the 5% level; null with fewer than 19 bootstrap draws.",
    }
    options = {"y": y, "x": x, "lags": lags, "constant": constant, "trim": trim, "robust": robust}
    options |= {"draws": draws, "arch_lags": arch_lags, "seed": seed}
    return BreaksResult(
        provenance=sample.provenance(options, reading),
        warnings=tuple(warnings),
        notes=notes,
        regression=regression,
        tests=tests,
        arch=tuple(arch_test(residuals, arch_lags) for residuals in regression.residuals.T),
    )
