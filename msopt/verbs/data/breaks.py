"""`data breaks`: did the coefficients of a regression or a VAR change, and when?"""

from collections.abc import Sequence
from typing import Unpack

from msopt import limits
from msopt.empirical import caveats
from msopt.empirical.breaks.hypotheses import arch_test, break_tests, candidate_splits
from msopt.empirical.reading.sample import Reading, Source, open_data
from msopt.empirical.regression import build_regression
from msopt.errors import within
from msopt.results.data.breaks import BreaksResult
from msopt.verbs.idle import warns_of_idle_options


@warns_of_idle_options
def breaks(
    data: Source,
    y: str | Sequence[str] = (),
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
    """Test a regression or a VAR for a break in its coefficients at an unknown date.

    Parameters
    ----------
    data : path or DataFrame, or a list of them to join on their dates
    y, x, lags, constant
        Each series of `y` is regressed on `lags` lags of them all, on `x` and on a constant.
    trim : float
        The share of the dates at each end in which no break is tried.
    robust : bool
        Allow for heteroskedasticity.
    draws, seed : int
        Of the bootstrap that gives the p-values. With no draws there are none.
    arch_lags : int
        Lags in the ARCH-LM test of the residuals.
    **reading
        How to read the data and which dates to use, as `Reading` lists.

    Returns
    -------
    BreaksResult
    """
    within(draws, 0, limits.DATA_DRAWS, "--draws")
    within(seed, 0, limits.SEED, "--seed")
    within(arch_lags, 1, limits.SHIFT, "--arch-lags")
    builder = open_data(data, reading)
    dependent, regressors = builder.dependent(y), builder.build(x, "--x")
    regression = build_regression(builder, dependent, regressors, lags, constant, reading)
    sample = regression.sample
    splits = candidate_splits(regression, trim)
    sample.require(2 * arch_lags + 3, f"an ARCH test with {arch_lags} lag(s)")
    tests = break_tests(regression, splits, robust=robust, draws=draws, seed=seed)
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
        warnings=(*sample.warnings, *caveats.of_breaks(regression, tests, trim)),
        notes=notes,
        sample=sample,
        regression=regression,
        tests=tests,
        arch=tuple(arch_test(residuals, arch_lags) for residuals in regression.residuals.T),
    )
