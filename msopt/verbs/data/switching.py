"""`data switching`: a Markov-switching regression, and the regimes that it gives a spec."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass
from typing import Any, Unpack

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.empirical.reading.sample import Reading, Source, open_data
from msopt.empirical.reading.series import split_terms
from msopt.empirical.regression import Regression, build_regression
from msopt.empirical.switching import spec_block
from msopt.empirical.switching.estimation import (
    OneRegimeFit,
    SwitchingFit,
    beta_prior,
    fit_one_regime,
    fit_switching,
)
from msopt.errors import InputError, one_of, within
from msopt.records import named
from msopt.results import Cell, Table
from msopt.spec.types import CONST
from msopt.verbs.data.probabilities import RegimeProbabilities
from msopt.verbs.idle import warns_of_idle_options

_STD = "std"


@dataclass(frozen=True, kw_only=True)
class SwitchingResult(RegimeProbabilities):
    """`fit` holds the arrays, with regimes in the order of `regimes`."""

    command = "switching"

    regression: Regression
    fit: SwitchingFit

    @property
    def coefficients(self) -> dict[str, dict[str, float]]:
        return named(self.fit.estimates.coefficients, self.regimes, self.regression.terms)

    @property
    def one_regime(self) -> OneRegimeFit:
        return fit_one_regime(self.regression)

    @property
    def priors(self) -> dict[str, tuple[float, float] | None]:
        """The Beta distribution with the mean and standard error of each move's probability."""
        means, errors = self.fit.estimates.transition, self.fit.errors.transition
        return {
            spec_block.move_name(*move): beta_prior(float(means[move]), float(errors[move]))
            for move in self._moves()
        }

    @property
    def regimes_block(self) -> str:
        """The `regimes` and `transition` of a spec, as YAML."""
        return spec_block.regimes_block(self.regression, self.regimes, self.fit.estimates)

    def _moves(self) -> list[tuple[int, int]]:
        return list(itertools.permutations(range(len(self.regimes)), 2))

    def _long_run_terms(self) -> list[int]:
        lags = {feed.column for feed in self.regression.feedback}
        return [k for k in range(len(self.regression.terms)) if lags and k not in lags]

    def _by_name(self, coefficients: Array, std: Array, transition: Array, far: Array) -> Any:
        terms, kept = self.regression.terms, self._long_run_terms()
        return {
            "coefficients": named(coefficients, self.regimes, terms),
            "long_run": named(far[:, kept], self.regimes, [terms[k] for k in kept]),
            "std": named(std, self.regimes),
            "transition": named(transition, self.regimes, self.regimes),
        }

    def _regime_figures(self) -> dict[str, Array]:
        estimates = self.fit.estimates
        return {
            "duration": 1 / (1 - np.diag(estimates.transition)),
            "stationary": estimates.stationary,
        }

    def payload(self) -> dict[str, Any]:
        fit, at, errors = self.fit, self.fit.estimates, self.fit.errors
        priors = {
            name: prior and {"a": prior[0], "b": prior[1], "prior": spec_block.beta_text(prior)}
            for name, prior in self.priors.items()
        }
        single = self.one_regime
        return {
            "sample": self.sample.summary(),
            "log_likelihood": self.log_likelihood,
            "aic": fit.criteria.aic,
            "bic": fit.criteria.bic,
            "one_regime": {
                "coefficients": named(single.coefficients, self.regression.terms),
                "std": single.std,
                **asdict(single.criteria),
            },
            "regimes": self.regimes,
            **self._by_name(at.coefficients, at.std, at.transition, fit.long_run),
            "standard_errors": self._by_name(
                errors.coefficients, errors.std, errors.transition, fit.long_run_errors
            ),
            **{key: named(values, self.regimes) for key, values in self._regime_figures().items()},
            "priors": priors,
            "starts": {"times_found": fit.times_found, "log_likelihoods": fit.maxima},
            **self._probabilities(),
        }

    def attachments(self) -> Mapping[str, Table | str]:
        return {
            "switching_regimes.yaml": self.regimes_block,
            "switching_priors.yaml": spec_block.priors_block(
                self.regression, self.regimes, self.fit.estimates, self.priors
            ),
        }

    def tables(self) -> list[Table]:
        fit, terms = self.fit, self.regression.terms
        at, errors, single = fit.estimates, fit.errors, self.one_regime

        def row(name: str, values: Array, spread: Array, alone: Cell = "") -> list[Cell]:
            return [name, *np.column_stack([values, spread]).ravel().tolist(), alone]

        rows = [
            row(t, at.coefficients[:, k], errors.coefficients[:, k], single.coefficients[k])
            for k, t in enumerate(terms)
        ]
        rows.append(row("std of the error", at.std, errors.std, single.std))
        rows += [
            row(f"{terms[k]}, long run", fit.long_run[:, k], fit.long_run_errors[:, k])
            for k in self._long_run_terms()
            if terms[k] != CONST
        ]
        note = (
            f"Log likelihood {self.log_likelihood:.5f}, reached from {fit.times_found} of "
            f"{self.provenance.options['starts']} starts. {self.sample.description}"
        )
        columns = ["term", *(head for name in self.regimes for head in (name, "s.e."))]
        columns.append("one regime")
        chain = np.column_stack([at.transition, *self._regime_figures().values()]).tolist()
        moves = [
            [
                name,
                *(self.regimes[k] for k in move),
                at.transition[move],
                errors.transition[move],
                spec_block.beta_text(prior) if prior else "none",
            ]
            for move, (name, prior) in zip(self._moves(), self.priors.items(), strict=True)
        ]
        return [
            Table(f"Switching regression of {self.regression.equations[0]}", columns, rows, note),
            Table(
                "Fit beside one regime",
                ["regimes", "log likelihood", "parameters", "AIC", "BIC"],
                [[1, *astuple(single.criteria)], [len(self.regimes), *astuple(fit.criteria)]],
                "A lower AIC or BIC is better.",
            ),
            Table(
                "Transition probabilities (rows are today)",
                ["regime", *self.regimes, "mean duration", "long-run share"],
                [[name, *figures] for name, figures in zip(self.regimes, chain, strict=True)],
            ),
            Table("Priors for minmax", ["name", "from", "to", "estimate", "s.e.", "prior"], moves),
            self._spells(),
        ]


@warns_of_idle_options
def switching(
    data: Source,
    y: str,
    x: str | Sequence[str] = (),
    *,
    lags: int = 0,
    constant: bool = True,
    regimes: int = 2,
    common: str | Sequence[str] = (),
    common_variance: bool = False,
    order_by: str | None = None,
    names: str | Sequence[str] | None = None,
    starts: int | None = None,
    seed: int = 0,
    **reading: Unpack[Reading],
) -> SwitchingResult:
    """Regress `y` on `lags` of its own lags and on `x`, with coefficients that follow a chain.

    Every coefficient switches except those in `common`, and so does the variance. Regimes rise in
    the coefficient on `order_by` (or in 'std'), and take their `names` in that order.
    """
    within(regimes, 2, limits.DATA_REGIMES, "--regimes")
    if starts is None:
        starts = 20 if regimes == 2 else 80  # more regimes bring many more local maxima
    within(starts, 1, limits.DATA_STARTS, "--starts")
    within(seed, 0, limits.SEED, "--seed")
    labels = spec_block.regime_names(names, regimes)
    builder = open_data(data, reading)
    dependent = builder.build(y, "--y")
    if len(dependent) != 1:
        raise InputError(
            f"a switching regression explains one series, but --y has {len(dependent)}"
        )
    regression = build_regression(
        builder, dependent, builder.build(x, "--x"), lags, constant, reading
    )
    terms = regression.terms
    shared = {one_of(term, terms, "--common term") for term in split_terms(common, terms)}
    switches = np.array([term not in shared for term in terms])
    orders = _orders(regression, switches, not common_variance)
    order_by = one_of(order_by or next(iter(orders)), orders, "switching term for --order-by")
    fit = fit_switching(
        regression,
        regimes,
        switches,
        not common_variance,
        order_by=orders[order_by],
        starts=starts,
        seed=seed,
    )
    options = {"y": y, "x": x, "lags": lags, "constant": constant, "regimes": regimes}
    options |= {"common": common, "common_variance": common_variance, "order_by": order_by}
    options |= {"names": labels, "starts": starts, "seed": seed}
    return SwitchingResult(
        provenance=regression.sample.provenance(options, reading),
        warnings=(*regression.sample.warnings, *_doubts(fit, regression, labels, starts)),
        notes=_notes(regression, order_by),
        sample=regression.sample,
        regimes=labels,
        log_likelihood=fit.log_likelihood,
        filtered=fit.filtered,
        smoothed=fit.smoothed,
        regression=regression,
        fit=fit,
    )


def _orders(regression: Regression, switches: Array, variance: bool) -> dict[str, int | None]:
    """What the regimes can be ordered by. The first, a regressor of interest, is the default."""
    terms, lags = regression.terms, {feed.column for feed in regression.feedback}
    columns = sorted(
        np.flatnonzero(switches).tolist(), key=lambda k: (k in lags, terms[k] == CONST)
    )
    orders: dict[str, int | None] = {terms[k]: k for k in columns}
    if variance:
        orders.setdefault(_STD, None)
    if not orders:
        raise InputError("nothing is left to switch; drop --common-variance or a term of --common")
    return orders


def _doubts(
    fit: SwitchingFit, regression: Regression, regimes: Sequence[str], starts: int
) -> list[str]:
    doubts = []
    if (alone := fit_one_regime(regression).criteria.bic) <= fit.criteria.bic:
        doubts.append(
            f"one regime is preferred (BIC {alone:.1f} against {fit.criteria.bic:.1f}), so these "
            "regimes may be noise: the search finds some even where nothing switches"
        )
    if fit.times_found < 3:
        doubts.append(
            f"only {fit.times_found} of the {starts} start(s) reached this maximum, "
            "so a higher one may exist; raise --starts"
        )
    if np.isnan(fit.errors.std).all():
        doubts.append(
            "the likelihood is flat at its maximum, so there are no standard errors; "
            "the data may not hold this many regimes"
        )
    for name, visits in zip(regimes, fit.smoothed.sum(axis=0), strict=True):
        if visits < 3 * fit.parameter_count / len(regimes):
            doubts.append(
                f"'{name}' rests on about {visits:.0f} dates, and may only be fitting outliers"
            )
    return doubts


def _notes(regression: Regression, order_by: str) -> dict[str, str]:
    return {
        "sample": regression.sample.description,
        "regimes": f"In rising order of '{order_by}'. The first date's is a stationary draw.",
        "long_run": "A coefficient over one minus the sum of those on the lags of the dependent "
        "variable; null where that sum is one or more.",
        "standard_errors": "From the observed information; null for a probability estimated at 0 "
        "or 1, and everywhere if the maximum is flat.",
        "one_regime": "The same regression with nothing switching. Its likelihood ratio to the "
        "switching one has no chi-square distribution, so compare the two by `bic`.",
        "priors": "Null where the standard error is null, or too large for any Beta distribution.",
    }
