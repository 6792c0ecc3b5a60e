"""`data svar`: a structural VAR with zeros in A0, on one sample or on two."""

import os
from collections.abc import Callable, Sequence
from typing import Any, Unpack

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.empirical import caveats
from msopt.empirical.reading.sample import Reading, Source, open_data
from msopt.empirical.reading.series import split_terms
from msopt.empirical.regression import Regression, build_regression, refuse_long_job
from msopt.empirical.svar.estimation import CRITERIA, bootstrap, fit_svar, lag_criteria
from msopt.empirical.svar.pattern import Pattern, identify, read_pattern
from msopt.empirical.svar.responses import responses_of, swapped
from msopt.errors import InputError, listed, one_of, within
from msopt.results.data.svar import SvarResult
from msopt.verbs.idle import warns_of_idle_options

_LONGEST_DEFAULT_LAG = 8


@warns_of_idle_options
def svar(
    data: Source,
    y: str | Sequence[str] = (),
    x: str | Sequence[str] = (),
    *,
    pattern: str | os.PathLike[str] | Array | Sequence[Sequence[float]] | None = None,
    lags: int | str = "bic",
    max_lags: int | None = None,
    constant: bool = True,
    split: str | int | None = None,
    swap: str | Sequence[str] = (),
    swap_shocks: bool = False,
    periods: int = 24,
    draws: int = 999,
    level: float = 0.9,
    starts: int = 50,
    seed: int = 0,
    **reading: Unpack[Reading],
) -> SvarResult:
    """Estimate A0 y = c + A1 y(-1) + ... + u, and the responses to its shocks.

    Parameters
    ----------
    data : path or DataFrame, or a list of them to join on their dates
    y, x, constant
        The variables, unless the pattern lists them, and the exogenous regressors.
    pattern : path or matrix
        A YAML file, or a matrix whose zeros are those of A0. By default A0 is lower triangular.
    lags, max_lags
        A number of lags, or 'aic', 'bic' or 'hqic' to choose one up to `max_lags`.
    split, swap, swap_shocks
        The last date of the first of two samples, the equations that a counterfactual takes from
        the second, and whether it takes the sizes of their shocks too.
    periods, draws, level
        The length of each response, and the bootstrap draws and coverage of its bands.
    starts, seed : int
        The starting points of the search for A0, and the seed of those and of the draws.
    **reading
        How to read the data and which dates to use, as `Reading` lists.

    Returns
    -------
    SvarResult
    """
    within(periods, 1, limits.DATA_HORIZON, "--periods")
    within(draws, 0, limits.DATA_DRAWS, "--draws")
    within(starts, 1, limits.DATA_STARTS, "--starts")
    within(seed, 0, limits.SEED, "--seed")
    if not 0 < level < 1:
        raise InputError(f"--level must be between 0 and 1, such as 0.9, not {level}")
    if draws and (draws + 1) * (1 - level) < 2 - 1e-9:
        raise InputError(f"{draws} draw(s) are too few for {100 * level:g}% bands; raise --draws")
    if swap and split is None:
        raise InputError("--swap needs two samples; give the last date of the first with --split")
    if swap_shocks and not swap:
        raise InputError("--swap-shocks needs --swap to name the equations")
    builder = open_data(data, reading)
    zeros = None if pattern is None else read_pattern(pattern)
    if zeros and zeros.variables and y:
        raise InputError("the pattern already lists its 'variables'; leave out --y", zeros.place)
    dependent = builder.build(y or (zeros.variables if zeros else ()), "--y")
    if not dependent:
        raise InputError("name the variables with --y, or under 'variables' in a --pattern file")
    variables = tuple(series.name for series in dependent)
    within(len(variables), 1, limits.DATA_SERIES, "the number of variables")
    zeros = zeros or Pattern(np.tri(len(variables), dtype=bool))
    if len(zeros.free) != len(variables):
        raise InputError(
            f"A0 has {len(zeros.free)} rows for {len(variables)} variables", zeros.place
        )
    identification = identify(zeros, variables)
    taken = [one_of(name, variables, "equation to --swap") for name in split_terms(swap, variables)]
    exogenous = builder.build(x, "--x")

    def with_lags(count: int) -> Regression:
        return build_regression(builder, dependent, exogenous, count, constant, reading)

    order, criteria, reason = _choose_lags(with_lags, lags, max_lags, constant)
    regression = with_lags(order)
    parts = _split(regression, split)
    _check_size(regression, zeros.free, periods, draws, starts)
    generator = np.random.default_rng(seed)
    fits = {key: fit_svar(p, zeros.free, starts, generator) for key, p in parts.items()}
    systems = {key: bootstrap(fit, zeros.free, draws, generator) for key, fit in fits.items()}
    labels = {key: part.sample.span for key, part in parts.items()}
    notes = {"sample": regression.sample.description, "lags": reason, **caveats.SVAR_NOTES}
    if draws:
        notes["bands"] = f"Pointwise {100 * level:g}% bands from {draws:,} bootstrap draws."
    warnings = list(regression.sample.warnings)
    for key, fit in fits.items():
        warnings += caveats.of_svar(fit, systems[key], identification.globally)
    if taken:
        rows = sorted({variables.index(name) for name in taken})
        systems["counterfactual"] = swapped(systems["before"], systems["after"], rows, swap_shocks)
        notes["counterfactual"] = (
            f"The counterfactual is {labels['before']} with the coefficients"
            f"{' and shock sizes' if swap_shocks else ''} of the equation(s) of {listed(taken)} "
            f"from {labels['after']}."
        )
    responses = {
        key: responses_of(system, labels.get(key, key), periods, level)
        for key, system in systems.items()
    }
    options: dict[str, Any] = {"y": y or zeros.variables, "x": x, "pattern": zeros.free.astype(int)}
    options |= {"lags": lags, "max_lags": max_lags, "constant": constant, "split": split}
    options |= {"swap": taken, "swap_shocks": swap_shocks, "periods": periods, "draws": draws}
    options |= {"level": level, "starts": starts, "seed": seed}
    return SvarResult(
        provenance=regression.sample.provenance(options, reading),
        warnings=(*warnings, *caveats.of_responses(responses)),
        notes=notes,
        sample=regression.sample,
        variables=variables,
        shocks=zeros.shocks or variables,
        lags=order,
        lag_criteria=criteria,
        identification=identification,
        fits=fits,
        responses=responses,
    )


def _choose_lags(
    with_lags: Callable[[int], Regression], lags: int | str, most: int | None, constant: bool
) -> tuple[int, dict[str, Array], str]:
    if not isinstance(lags, str):
        return within(lags, 1, limits.SHIFT, "--lags"), {}, "As given."
    criterion = one_of(lags.lower(), CRITERIA, "number or criterion for --lags")
    if most is None:
        # With fewer than three observations a coefficient, the criteria favour the longest lag.
        dates, count = with_lags(1).y.shape
        room = min(dates // 3, limits.DATA_REGRESSORS // 2) // count
        most = max(1, min(room, _LONGEST_DEFAULT_LAG))
    longest = with_lags(within(most, 1, limits.SHIFT, "--max-lags"))
    criteria = lag_criteria(longest, most, constant)
    order = int(criteria[criterion].argmin()) + 1
    return order, criteria, f"{order} lag(s) minimise {criterion}, on {longest.sample.span}."


def _split(regression: Regression, date: str | int | None) -> dict[str, Regression]:
    if date is None:
        return {"full": regression}
    sample = regression.sample
    stop = sample.timeline.rows_of(str(date), "--split").stop
    if stop == len(sample):
        raise InputError(
            f"--split {date} leaves no second sample, since the data are {sample.span}"
        )
    return {"before": regression[:stop], "after": regression[stop:]}


def _check_size(regression: Regression, free: Array, periods: int, draws: int, starts: int) -> None:
    dates, terms = regression.x.shape
    count, search = len(free), 100 * int(free.sum()) ** 3
    if (draws + 1) * count * (count * periods + terms) > limits.STORED_VALUES:
        raise InputError(
            f"the bands need more than the limit of {limits.STORED_VALUES:,} numbers; "
            "use fewer --draws or --periods"
        )
    work = draws * (10 * dates * (terms + 20) ** 2 + search) + starts * search
    refuse_long_job(work, "use fewer --draws, --starts or variables")
