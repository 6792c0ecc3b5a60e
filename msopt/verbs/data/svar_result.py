"""The result of `data svar`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from msopt.arrays import Array
from msopt.empirical.reading.sample import Sample
from msopt.empirical.svar.estimation import SvarFit
from msopt.empirical.svar.pattern import Identification
from msopt.records import named
from msopt.results import Cell, Result, Table

COUNTERFACTUAL = "counterfactual"


@dataclass(frozen=True)
class Responses:
    """`irf` is (shocks, variables, periods). `bands` stacks its lower and upper bootstrap band."""

    label: str
    irf: Array
    bands: Array | None
    radius: float


@dataclass(frozen=True, kw_only=True)
class SvarResult(Result):
    """`fits` has the key 'full', or 'before' and 'after'. `responses` may add 'counterfactual'."""

    command = "svar"
    chart = "data_svar"

    sample: Sample
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    lags: int
    lag_criteria: Mapping[str, Array]
    identification: Identification
    fits: Mapping[str, SvarFit]
    responses: Mapping[str, Responses]

    def _fit_keys(self, fit: SvarFit) -> dict[str, Any]:
        regression, variables = fit.regression, self.variables
        return {
            "sample": regression.sample.summary(),
            "A0": named(fit.a0, variables, variables),
            "standard_errors": named(fit.a0_errors, variables, variables),
            "shock_std": named(fit.shock_std, self.shocks),
            "coefficients": named(fit.a0 @ regression.coefficients.T, variables, regression.terms),
            "log_likelihood": fit.log_likelihood,
            "overidentification": {
                "statistic": fit.likelihood_ratio,
                "restrictions": fit.restrictions,
                "p_value": fit.p_value,
            },
            "starts": {"times_found": fit.times_found, "local_maxima": fit.maxima},
        }

    def _response_keys(self, responses: Responses) -> dict[str, Any]:
        paths = {"irf": responses.irf}
        if responses.bands is not None:
            paths["lower"], paths["upper"] = responses.bands
        by_name = {key: named(path, self.shocks, self.variables) for key, path in paths.items()}
        return {"radius": responses.radius, **by_name}

    def payload(self) -> dict[str, Any]:
        parts = {
            key: (self._fit_keys(self.fits[key]) if key in self.fits else {})
            | self._response_keys(responses)
            for key, responses in self.responses.items()
        }
        found = self.identification
        return {
            "sample": self.sample.summary(),
            "variables": self.variables,
            "shocks": self.shocks,
            "lags": self.lags,
            "lag_criteria": self.lag_criteria,
            "identification": {
                "free": found.unknowns,
                "moments": found.moments,
                "verdict": "global" if found.globally else "local",
            },
            **parts.get("full", parts),
        }

    def csv(self) -> Table:
        def rows() -> Iterator[list[Cell]]:
            for key, responses in self.responses.items():
                for s, shock in enumerate(self.shocks):
                    for v, variable in enumerate(self.variables):
                        for period, value in enumerate(responses.irf[s, v].tolist()):
                            bands = responses.bands
                            band = [None, None] if bands is None else bands[:, s, v, period]
                            yield [key, shock, variable, period, value, *band]

        columns = ["sample", "shock", "variable", "period", "response", "lower", "upper"]
        return Table("Responses", columns, rows())

    def tables(self) -> list[Table]:
        tables = []
        if criteria := self.lag_criteria:
            rows = [[n, *row] for n, row in enumerate(zip(*criteria.values(), strict=True), 1)]
            tables.append(Table("Lag choice", ["lags", *criteria], rows, self.notes["lags"]))
        for fit in self.fits.values():
            sample = fit.regression.sample
            figures = zip(self.variables, fit.a0.tolist(), fit.shock_std, strict=True)
            # The fixed entries are shown as whole numbers, so that the pattern stands out.
            rows = [
                [name, *(int(a) if a in (0, 1) else a for a in row), std]
                for name, row, std in figures
            ]
            note = f"{self.lags} lag(s); log likelihood {fit.log_likelihood:.4f}. "
            if fit.restrictions:
                note += (
                    f"Test of the {fit.restrictions} over-identifying restriction(s): "
                    f"{fit.likelihood_ratio:.2f}, p = {fit.p_value:.4f}. "
                )
            columns = ["equation", *self.variables, "shock std"]
            tables.append(Table(f"A0, {sample.span}", columns, rows, note + sample.description))
        found = self.identification
        verdict = [found.unknowns, found.moments, "globally" if found.globally else "locally"]
        columns = ["free entries and variances", "covariances", "identified"]
        tables.append(Table("Identification", columns, [verdict]))
        if len(self.responses) > 1:
            tables.append(self._comparison())
        return tables

    def _comparison(self) -> Table:
        sizes = [np.hypot.reduce(found.irf, axis=(0, 2)) for found in self.responses.values()]
        periods = next(iter(self.responses.values())).irf.shape[-1]
        return Table(
            f"Standard deviation of the forecast error over {periods} period(s)",
            ["variable", *self.responses],
            [[name, *row] for name, *row in zip(self.variables, *sizes, strict=True)],
            self.notes.get(COUNTERFACTUAL, ""),
        )
