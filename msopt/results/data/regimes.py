"""The results that infer regimes from data: those of `data switching` and `data filter`."""

import itertools
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from msopt.arrays import Array
from msopt.empirical.regression import Regression
from msopt.empirical.switching.estimation import OneRegimeFit, SwitchingFit, beta_prior
from msopt.empirical.switching.likelihood import Parameters
from msopt.empirical.switching.spec_block import SpecBlocks, beta_text, error_terms, move_name
from msopt.records import named
from msopt.results import Table
from msopt.results.data import DataResult


@dataclass(frozen=True, kw_only=True)
class RegimeProbabilities(DataResult):
    """`filtered` uses the data up to each date, and `smoothed` all of them: (dates, regimes)."""

    chart = "data.probabilities"

    regimes: tuple[str, ...]
    log_likelihood: float
    filtered: Array
    smoothed: Array

    def _probabilities(self) -> dict[str, Any]:
        return {
            "dates": self.sample.timeline.labels,
            "filtered": named(self.filtered.T, self.regimes),
            "smoothed": named(self.smoothed.T, self.regimes),
        }

    def csv(self) -> Table:
        names = [f"{kind}.{name}" for kind in ("filtered", "smoothed") for name in self.regimes]
        both = np.hstack([self.filtered, self.smoothed])
        return self._by_date("Regime probabilities", names, both)


@dataclass(frozen=True, kw_only=True)
class FilterResult(RegimeProbabilities):
    """The likelihood of a solved model, and which of its regimes held when.

    Attributes
    ----------
    log_likelihood : float
        The sum of each date's `contributions`. It leaves out the `conditioned_on` values that only
        locate a non-stationary state.
    filtered, smoothed : ndarray (dates, regimes)
        The probabilities of `regimes`, given the data up to each date and given all of them.
    forecast_error : dict
        The root mean square of each series' standardised forecast errors.
    """

    command = "filter"

    contributions: Array
    forecast_error: Mapping[str, float]
    conditioned_on: int

    def payload(self) -> dict[str, Any]:
        return {
            "data_hash": self.sample.digest(),
            "sample": self.sample,
            "log_likelihood": self.log_likelihood,
            "conditioned_on": self.conditioned_on,
            "forecast_error": self.forecast_error,
            "regimes": self.regimes,
            **self._probabilities(),
            "contributions": self.contributions,
        }


@dataclass(frozen=True, kw_only=True)
class SwitchingResult(RegimeProbabilities):
    """A Markov-switching regression.

    Attributes
    ----------
    coefficients : dict
        By regime and term. `fit` has every estimate and standard error as an array.
    filtered, smoothed : ndarray (dates, regimes)
        The probabilities of `regimes`, given the data up to each date and given all of them.
    priors : dict
        For each move, the Beta distribution with its probability's mean and standard error.
    regimes_block : str
        The `regimes` and `transition` of a spec, as YAML.
    """

    command = "switching"

    regression: Regression
    fit: SwitchingFit

    @property
    def coefficients(self) -> dict[str, dict[str, float]]:
        return named(self.fit.estimates.coefficients, self.regimes, self.regression.terms)

    @property
    def one_regime(self) -> OneRegimeFit:
        return self.fit.one_regime

    @property
    def priors(self) -> dict[str, tuple[float, float] | None]:
        means, errors = self.fit.estimates.transition, self.fit.errors.transition
        return {
            move_name(*move): beta_prior(float(means[move]), float(errors[move]))
            for move in itertools.permutations(range(len(self.regimes)), 2)
        }

    @property
    def regimes_block(self) -> str:
        return SpecBlocks(self.regression, self.regimes, self.fit.estimates).with_numbers()

    def attachments(self) -> Mapping[str, str]:
        blocks = SpecBlocks(self.regression, self.regimes, self.fit.estimates)
        return {
            "switching_regimes.yaml": blocks.with_numbers(),
            "switching_priors.yaml": blocks.with_parameters(self.priors),
        }

    def _by_name(self, parameters: Parameters, long_run: Array) -> dict[str, Any]:
        terms, kept = self.regression.terms, self.regression.long_run_columns
        return {
            "coefficients": named(parameters.coefficients, self.regimes, terms),
            "long_run": named(long_run[:, kept], self.regimes, [terms[k] for k in kept]),
            "ar": named(parameters.ar, error_terms(len(parameters.ar))),
            "std": named(parameters.std, self.regimes),
            "transition": named(parameters.transition, self.regimes, self.regimes),
        }

    def payload(self) -> dict[str, Any]:
        fit, single = self.fit, self.one_regime
        return {
            "sample": self.sample,
            "log_likelihood": self.log_likelihood,
            "aic": fit.criteria.aic,
            "bic": fit.criteria.bic,
            "one_regime": {
                "coefficients": named(single.coefficients, self.regression.terms),
                "ar": named(single.ar, error_terms(len(single.ar))),
                "std": single.std,
                **asdict(single.criteria),
            },
            "regimes": self.regimes,
            **self._by_name(fit.estimates, fit.long_run),
            "standard_errors": self._by_name(fit.errors, fit.long_run_errors),
            "duration": named(fit.estimates.duration, self.regimes),
            "stationary": named(fit.estimates.stationary, self.regimes),
            "priors": {
                name: prior and {"a": prior[0], "b": prior[1], "prior": beta_text(prior)}
                for name, prior in self.priors.items()
            },
            "starts": {"times_found": fit.times_found, "log_likelihoods": fit.maxima},
            **self._probabilities(),
        }
