"""The result of `data svar`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from msopt.arrays import Array
from msopt.empirical.svar.estimation import SvarFit
from msopt.empirical.svar.pattern import Identification
from msopt.empirical.svar.responses import Responses
from msopt.records import named
from msopt.results import Cell, Table
from msopt.results.data import DataResult


@dataclass(frozen=True, kw_only=True)
class SvarResult(DataResult):
    """A structural VAR and its responses.

    Attributes
    ----------
    lags : int
        The number used. If it was chosen, `lag_criteria` has each criterion from one lag on.
    fits : dict
        For the sample 'full', or 'before' and 'after': `a0`, `a0_errors` and `shock_std`.
    responses : dict
        For the same keys and any 'counterfactual': `irf` (shocks, variables, periods), its lower
        and upper `bands`, and the `radius`.
    """

    command = "svar"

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
            "sample": regression.sample,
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
            "sample": self.sample,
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
        columns = ["sample", "shock", "variable", "period", "response", "lower", "upper"]
        return Table("Responses", columns, self._rows())

    def _rows(self) -> Iterator[list[Cell]]:
        for key, found in self.responses.items():
            for (s, v, period), value in np.ndenumerate(found.irf):
                band = [None, None] if found.bands is None else found.bands[:, s, v, period]
                yield [key, self.shocks[s], self.variables[v], period, float(value), *band]
