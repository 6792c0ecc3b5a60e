"""The warnings that an estimate deserves, and the notes on its keys."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from msopt.empirical.breaks.hypotheses import BreakTests
from msopt.empirical.filtering.kim import Filtered
from msopt.empirical.regression import Regression, largest_root
from msopt.empirical.svar.estimation import SvarFit
from msopt.empirical.svar.responses import Responses, Structure
from msopt.empirical.switching.estimation import SwitchingFit
from msopt.errors import listed

SWITCHING_NOTES = {
    "long_run": "A coefficient over one minus the sum of those on the lags of the dependent "
    "variable; null where that sum is one or more.",
    "standard_errors": "From the observed information; null for a probability estimated at 0 "
    "or 1, and everywhere if the maximum is flat.",
    "one_regime": "The same regression with nothing switching. Its likelihood ratio to the "
    "switching one has no chi-square distribution, so compare the two by `bic`.",
    "priors": "Null where the standard error is null, or too large for any Beta distribution.",
}
SVAR_NOTES = {
    "irf": "To a shock of one standard deviation, from the impact period; null on overflow.",
    "standard_errors": "Of A0, asymptotic; null if the likelihood is flat at its maximum.",
    "overidentification": "A likelihood-ratio test; its p-value is null with no restrictions.",
}
_POOR_FIT = 3.0  # the root mean square of standardised forecast errors, which should be near one


def of_breaks(regression: Regression, tests: BreakTests, trim: float) -> Iterator[str]:
    splits, dates = tests.splits, len(regression.sample)
    if splits.start > trim * dates + 1:
        yield (
            f"each side of a break needs {splits.start} observations, so --trim was in effect "
            f"{splits.start / dates:.2f}"
        )
    if (root := largest_root(regression.lag_matrices(regression.coefficients))) >= 1:
        yield (
            f"the estimated dynamics are explosive (a root of {root:.4f}), and the tests assume "
            "stationary series; consider growth rates or gaps"
        )
    for k, name in enumerate(regression.equations):
        if tests.paths[0, k].argmax() in (0, len(splits) - 1) and tests.p_values[0, k, 0] <= 0.05:
            yield (
                f"the break in '{name}' is at the edge of the dates tried, and may lie beyond; "
                "lower --trim"
            )


def of_switching(fit: SwitchingFit, regimes: Sequence[str], starts: int) -> Iterator[str]:
    if (alone := fit.one_regime.criteria.bic) <= fit.criteria.bic:
        yield (
            f"one regime is preferred (BIC {alone:.1f} against {fit.criteria.bic:.1f}), so these "
            "regimes may be noise: the search finds some even where nothing switches"
        )
    if len(ar := fit.estimates.ar) and (root := largest_root(ar[:, None, None])) >= 0.99:
        yield (
            f"the errors have a root of {root:.4f}, so the series has no clear mean to return to; "
            "consider growth rates or gaps"
        )
    if fit.times_found < 3:
        yield (
            f"only {fit.times_found} of the {starts} start(s) reached this maximum, "
            "so a higher one may exist; raise --starts"
        )
    if np.isnan(fit.errors.std).all():
        yield (
            "the likelihood is flat at its maximum, so there are no standard errors; "
            "the data may not hold this many regimes"
        )
    for name, visits in zip(regimes, fit.smoothed.sum(axis=0), strict=True):
        if visits < 3 * fit.parameter_count / len(regimes):
            yield f"'{name}' rests on about {visits:.0f} dates, and may only be fitting outliers"


def of_svar(fit: SvarFit, drawn: Structure, globally_identified: bool) -> Iterator[str]:
    where = f"on {fit.regression.sample.span}"
    if fit.rivals:
        yield (
            f"{where}, another A0 with this pattern fits exactly as well, so the responses are "
            "not unique; add a zero to the pattern"
        )
    if np.isnan(fit.a0_errors).any():
        yield f"{where}, the likelihood is flat at its maximum, so A0 is not pinned down"
    if fit.times_found == 1 and not globally_identified:
        yield f"{where}, only one start reached the highest maximum; raise --starts"
    if failed := np.sum(~drawn.sound):
        yield f"{where}, the bands leave out {failed} draw(s) that found no maximum"


def of_responses(responses: Mapping[str, Responses]) -> Iterator[str]:
    for found in responses.values():
        if found.radius >= 1:
            yield f"the VAR ({found.label}) is not stable: it has a root of {found.radius:.4f}"


def of_filter(found: Filtered, errors: Mapping[str, float]) -> Iterator[str]:
    if far := [f"'{name}' ({size:.3g})" for name, size in errors.items() if size > _POOR_FIT]:
        yield (
            f"the forecast errors of {listed(far)} are that many standard deviations, so the "
            "probabilities may only show which regime fits least badly; check the units and means"
        )
    if found.conditioned.any(axis=1).mean() > 0.25:
        yield "at over a quarter of the dates, data only locate a non-stationary state"
