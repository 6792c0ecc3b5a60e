"""`data svar`: a structural VAR with zeros in A0, on one sample or on two."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.empirical.reading.sample import Reading, Source, open_data
from msopt.empirical.reading.series import split_terms
from msopt.empirical.regression import Regression, build_regression, refuse_long_job
from msopt.empirical.svar import estimation
from msopt.empirical.svar import pattern as patterns
from msopt.empirical.svar.estimation import CRITERIA, Structure, SvarFit
from msopt.errors import InputError, listed, one_of, within
from msopt.verbs.data.svar_result import COUNTERFACTUAL, Responses, SvarResult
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
    """Estimate A0 y = c + A1 y(-1) + ... + u, with exogenous regressors `x`.

    `pattern` is a YAML file, or a matrix whose zeros are those of A0; without one, A0 is lower
    triangular. `lags` is a number or a criterion. `split` is the last date of the first of two
    samples, and `swap` names the equations that a counterfactual takes from the second.
    """
    within(periods, 1, limits.DATA_HORIZON, "--periods")
    within(draws, 0, limits.DATA_DRAWS, "--draws")
    within(starts, 1, limits.DATA_STARTS, "--starts")
    within(seed, 0, limits.SEED, "--seed")
    _check_choices(level, draws, split, swap, swap_shocks)
    builder = open_data(data, reading)
    zeros = _read_pattern(pattern)
    if zeros and zeros.variables and y:
        raise InputError("the pattern already lists its 'variables'; leave out --y", zeros.place)
    dependent = builder.build(y or (zeros.variables if zeros else ()), "--y")
    if not dependent:
        raise InputError("name the variables with --y, or under 'variables' in a --pattern file")
    variables = tuple(series.name for series in dependent)
    within(len(variables), 1, limits.DATA_SERIES, "the number of variables")
    zeros = zeros or patterns.recursive_pattern(len(variables))
    if len(zeros.free) != len(variables):
        raise InputError(
            f"A0 has {len(zeros.free)} rows for {len(variables)} variables", zeros.place
        )
    identification = patterns.identify(zeros, variables)
    taken = [one_of(name, variables, "equation to --swap") for name in split_terms(swap, variables)]
    exogenous = builder.build(x, "--x")

    def with_lags(count: int) -> Regression:
        return build_regression(builder, dependent, exogenous, count, constant, reading)

    order, criteria, reason = _choose_lags(with_lags, lags, max_lags, constant)
    regression = with_lags(order)
    parts = _split(regression, split)
    _check_size(regression, zeros.free, periods, draws, starts)
    generator = np.random.default_rng(seed)
    fits = {key: estimation.fit_svar(p, zeros.free, starts, generator) for key, p in parts.items()}
    systems = {key: fit.estimate for key, fit in fits.items()}
    drawn = {
        key: estimation.bootstrap(fit, zeros.free, draws, generator)
        for key, fit in fits.items()
        if draws
    }
    labels = {key: part.sample.span for key, part in parts.items()}
    notes = _notes(regression, reason, level, draws)
    if taken:
        rows = sorted({variables.index(name) for name in taken})
        systems[COUNTERFACTUAL] = estimation.swapped(
            systems["before"], systems["after"], rows, swap_shocks
        )
        if draws:
            (before, first), (after, second) = drawn.values()
            drawn[COUNTERFACTUAL] = (
                estimation.swapped(before, after, rows, swap_shocks),
                first & second,
            )
        labels[COUNTERFACTUAL] = COUNTERFACTUAL
        notes[COUNTERFACTUAL] = (
            f"The counterfactual is {labels['before']} with the coefficients"
            f"{' and shock sizes' * swap_shocks} of the equation(s) of {listed(taken)} "
            f"from {labels['after']}."
        )
    responses = {
        key: _responses(labels[key], system, drawn.get(key), periods, level)
        for key, system in systems.items()
    }
    options: dict[str, Any] = {"y": y or zeros.variables, "x": x, "pattern": zeros.free.astype(int)}
    options |= {"lags": lags, "max_lags": max_lags, "constant": constant, "split": split}
    options |= {"swap": taken, "swap_shocks": swap_shocks, "periods": periods, "draws": draws}
    options |= {"level": level, "starts": starts, "seed": seed}
    return SvarResult(
        provenance=regression.sample.provenance(options, reading),
        warnings=(*regression.sample.warnings, *_doubts(fits, responses, drawn, identification)),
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


def _check_choices(level: float, draws: int, split: object, swap: object, sizes: bool) -> None:
    if not 0 < level < 1:
        raise InputError(f"--level must be between 0 and 1, such as 0.9, not {level}")
    if draws and (draws + 1) * (1 - level) < 2 - 1e-9:
        raise InputError(f"{draws} draw(s) are too few for {100 * level:g}% bands; raise --draws")
    if swap and split is None:
        raise InputError("--swap needs two samples; give the last date of the first with --split")
    if sizes and not swap:
        raise InputError("--swap-shocks needs --swap to name the equations")


def _read_pattern(pattern: object) -> patterns.Pattern | None:
    if isinstance(pattern, str | os.PathLike):
        return patterns.read_pattern(Path(pattern))
    return None if pattern is None else patterns.matrix_pattern(pattern)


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
    criteria = estimation.lag_criteria(longest, most, constant)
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
    before = regression[:stop]
    before = replace(before, sample=replace(before.sample, left_out=sample.left_out))
    return {"before": before, "after": regression[stop:]}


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


def _responses(
    label: str, system: Structure, drawn: tuple[Structure, Array] | None, periods: int, level: float
) -> Responses:
    bands = None
    if drawn is not None:
        paths = drawn[0].responses(periods)[drawn[1]]
        with np.errstate(all="ignore"):
            bands = np.quantile(paths, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return Responses(label, system.responses(periods)[0], bands, system.radius)


def _notes(regression: Regression, lags: str, level: float, draws: int) -> dict[str, str]:
    notes = {
        "sample": regression.sample.description,
        "lags": lags,
        "irf": "To a shock of one standard deviation, from the impact period; null on overflow.",
        "standard_errors": "Of A0, asymptotic; null if the likelihood is flat at its maximum.",
        "overidentification": "A likelihood-ratio test; its p-value is null with no restrictions.",
    }
    if draws:
        notes["bands"] = f"Pointwise {100 * level:g}% bands from {draws:,} bootstrap draws."
    return notes


def _doubts(
    fits: Mapping[str, SvarFit],
    responses: Mapping[str, Responses],
    drawn: Mapping[str, tuple[Structure, Array]],
    identification: patterns.Identification,
) -> list[str]:
    doubts = []
    for key, fit in fits.items():
        where = f"on {fit.regression.sample.span}"
        if fit.rivals:
            doubts.append(
                f"{where}, another A0 with this pattern fits exactly as well, so the responses are "
                "not unique; add a zero to the pattern"
            )
        if np.isnan(fit.a0_errors).any():
            doubts.append(
                f"{where}, the likelihood is flat at its maximum, so A0 is not pinned down"
            )
        if fit.times_found == 1 and not identification.globally:
            doubts.append(f"{where}, only one start reached the highest maximum; raise --starts")
        if key in drawn and (failed := int(np.sum(~drawn[key][1]))):
            doubts.append(f"{where}, the bands leave out {failed} draw(s) that found no maximum")
    return doubts + [
        f"the VAR ({found.label}) is not stable: it has a root of {found.radius:.4f}"
        for found in responses.values()
        if found.radius >= 1
    ]
