"""`data switching`: a Markov-switching regression, and the regimes that it gives a spec."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.empirical import caveats
from msopt.empirical.reading.sample import Reading, Source, open_data
from msopt.empirical.reading.series import split_terms
from msopt.empirical.regression import Regression, build_regression
from msopt.empirical.switching import spec_block
from msopt.empirical.switching.estimation import fit_switching
from msopt.errors import InputError, one_of, within
from msopt.results.data.regimes import SwitchingResult
from msopt.spec.types import CONST
from msopt.verbs.idle import warns_of_idle_options

_LONGEST_AR = 12  # each lag multiplies the work by the number of regimes


@warns_of_idle_options
def switching(
    data: Source,
    y: str = "",
    x: str | Sequence[str] = (),
    *,
    lags: int = 0,
    constant: bool = True,
    regimes: int = 2,
    common: str | Sequence[str] = (),
    common_variance: bool = False,
    variance_only: bool = False,
    ar: int = 0,
    order_by: str | None = None,
    names: str | Sequence[str] | None = None,
    starts: int | None = None,
    seed: int = 0,
    **reading: Unpack[Reading],
) -> SwitchingResult:
    """Estimate a regression whose coefficients and variance follow a Markov chain.

    Parameters
    ----------
    data : path or DataFrame, or a list of them to join on their dates
    y, x, lags, constant
        The series `y` is regressed on `lags` of its own lags, on `x` and on a constant. It may
        be left out if the data hold only one series.
    regimes, names, order_by
        How many regimes, and their names in rising order of this term's coefficient, or of 'std'.
    common, common_variance
        The terms that do not switch, and whether the variance is one of them.
    variance_only : bool
        No term switches, so the regimes differ only in the variance.
    ar : int
        The order of an autoregression of the errors, whose coefficients do not switch. With only
        a constant and `common_variance`, this is Hamilton's (1989) switching mean.
    starts, seed : int
        Of the search for the highest maximum: by default 20 starts, or 80 past two regimes.
    **reading
        How to read the data and which dates to use, as `Reading` lists.

    Returns
    -------
    SwitchingResult
    """
    within(regimes, 2, limits.DATA_REGIMES, "--regimes")
    if starts is None:
        starts = 20 if regimes == 2 else 80  # more regimes bring many more local maxima
    within(starts, 1, limits.DATA_STARTS, "--starts")
    within(seed, 0, limits.SEED, "--seed")
    within(ar, 0, _LONGEST_AR, "--ar")
    if variance_only and common_variance:
        raise InputError("nothing is left to switch; drop --variance-only or --common-variance")
    labels = spec_block.regime_names(names, regimes)
    builder = open_data(data, reading)
    dependent = builder.dependent(y)
    if len(dependent) != 1:
        raise InputError(
            f"a switching regression explains one series, but --y has {len(dependent)}"
        )
    regression = build_regression(
        builder, dependent, builder.build(x, "--x"), lags, constant, reading, needs_regressor=False
    )
    sample, terms = regression.sample, regression.terms
    shared = {one_of(term, terms, "--common term") for term in split_terms(common, terms)}
    switches = np.array([not variance_only and term not in shared for term in terms], dtype=bool)
    orders = _orders(regression, switches, not common_variance)
    order_by = one_of(order_by or next(iter(orders)), orders, "switching term for --order-by")
    fit = fit_switching(
        regression,
        regimes,
        switches,
        not common_variance,
        ar=ar,
        order_by=orders[order_by],
        starts=starts,
        seed=seed,
    )
    options = {"y": y, "x": x, "lags": lags, "constant": constant, "regimes": regimes}
    options |= {"common": common, "common_variance": common_variance, "order_by": order_by}
    options |= {"names": labels, "starts": starts, "seed": seed}
    if variance_only:
        options["variance_only"] = True
    provenance = sample.provenance(options | ({"ar": ar} if ar else {}), reading)
    if ar:
        given = f"The {ar} date(s) from {sample.first} only start the errors' autoregression."
        sample = replace(sample[ar:], remarks=f"{sample.remarks} {given}".strip())
    order = f"In rising order of '{order_by}'. The first date's is a stationary draw."
    return SwitchingResult(
        provenance=provenance,
        warnings=(*sample.warnings, *caveats.of_switching(fit, labels, starts)),
        notes={"sample": sample.description, "regimes": order, **caveats.SWITCHING_NOTES},
        sample=sample,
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
        orders.setdefault("std", None)
    if not orders:
        raise InputError("nothing is left to switch; drop --common-variance or a term of --common")
    return orders
