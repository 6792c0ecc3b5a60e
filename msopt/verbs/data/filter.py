"""`data filter`: the likelihood of a solved spec, and which regime held when."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack, cast

import numpy as np

from msopt import limits
from msopt.analysis.caveats import start_words
from msopt.arrays import Array
from msopt.empirical import caveats
from msopt.empirical.filtering.solved_model import filter_solution
from msopt.empirical.reading.sample import Reading, Sample, Source, open_data, select_sample
from msopt.errors import InputError, Place, did_you_mean, listed, one_of, within
from msopt.policies.problem import Problem
from msopt.records import named
from msopt.results.data.regimes import FilterResult
from msopt.settings import Settings
from msopt.studies import loader
from msopt.verbs.idle import warns_of_idle_options


class Filtering(Settings, Reading, total=False):
    """The keywords of a solving verb, and those that say how to read the data."""


@warns_of_idle_options
def filter(
    model: loader.Source,
    data: Source,
    observe: str | Sequence[str] = (),
    *,
    measurement_error: float | Mapping[str, float] = 0.0,
    **keywords: Unpack[Filtering],
) -> FilterResult:
    """Solve a model, and run Kim's filter on the data.

    Parameters
    ----------
    model : path or Spec
    data : path or DataFrame, or a list of them to join on their dates
    observe : str or sequence of str
        VARIABLE=SERIES. By default, each column that is named after a variable.
    measurement_error : float or dict
        A standard deviation for every series, or for some by name.
    **keywords
        Those of every verb that solves, and those that `Reading` lists.

    Returns
    -------
    FilterResult
    """
    settings, reading = _separate(keywords)
    problem = loader.prepare(model, settings)
    sample, error_std = _observations(problem, data, observe, measurement_error, reading)
    solved = problem.solve_one()
    found = filter_solution(solved.solution, sample.names, sample.values, error_std)
    if not math.isfinite(found.log_likelihood):
        raise InputError("the likelihood of these data is zero; check their units")
    surprises = np.ma.masked_invalid(found.surprises).mean(axis=0).filled(np.nan) ** 0.5
    errors = named(surprises, sample.names)
    options = {"observe": observe, "measurement_error": named(error_std, sample.names)}
    conditioned = int(found.conditioned.sum())
    start = f"The first date has {start_words(solved.space)}, and states at their long-run moments."
    if conditioned:
        start += f" It is conditional on {conditioned} value(s) that locate a non-stationary state."
    provenance = problem.with_options(**sample.provenance(options, reading).options)
    doubts = caveats.of_filter(found, errors)
    return FilterResult(
        provenance=replace(provenance, name=provenance.name or sample.source),
        warnings=(*problem.policy.outcome(problem, solved).cautions(), *sample.warnings, *doubts),
        notes={
            "policy": problem.policy.words,
            "sample": sample.description,
            "log_likelihood": start,
            "forecast_error": "Forecast errors are root mean squares in the model's own standard "
            "deviations: near 1 in a good fit, and undefined if no value could be forecast.",
        },
        sample=sample,
        regimes=problem.layout.regimes,
        log_likelihood=found.log_likelihood,
        filtered=found.filtered,
        smoothed=found.smoothed,
        contributions=found.contributions,
        forecast_error=errors,
        conditioned_on=conditioned,
    )


def likelihood(
    model: loader.Source,
    data: Source,
    observe: str | Sequence[str] = (),
    *,
    measurement_error: float | Mapping[str, float] = 0.0,
    **keywords: Unpack[Filtering],
) -> Callable[[Mapping[str, float]], float]:
    """The log likelihood as a function of parameters. The data are read only once.

    Parameters
    ----------
    model, data, observe, measurement_error, **keywords
        As for `filter`.

    Returns
    -------
    callable
        It takes {NAME or REGIME.NAME: value}, and gives minus infinity where the values define no
        model or the model has no solution.
    """
    settings, reading = _separate(keywords)
    problems: dict[tuple[str, ...], Problem] = {(): loader.prepare(model, settings)}
    sample, error_std = _observations(problems[()], data, observe, measurement_error, reading)

    def log_likelihood(values: Mapping[str, float]) -> float:
        if (names := tuple(values)) not in problems:
            problems[names] = loader.prepare(model, settings, values)
        given = {name: np.array([value], dtype=float) for name, value in values.items()}
        solution = problems[names].solve(given, strict=False).solution
        if not solution.ok[0]:
            return -math.inf
        return filter_solution(solution, sample.names, sample.values, error_std).log_likelihood

    return log_likelihood


def _separate(keywords: Mapping[str, Any]) -> tuple[Settings, Reading]:
    reading = {key: value for key, value in keywords.items() if key in Reading.__annotations__}
    settings = {key: value for key, value in keywords.items() if key not in reading}
    return cast(Settings, settings), cast(Reading, reading)


def _observations(
    problem: Problem,
    data: Source,
    observe: str | Sequence[str],
    error: float | Mapping[str, float],
    reading: Reading,
) -> tuple[Sample, Array]:
    """The observed series under the model's names, and the sizes of their measurement errors."""
    problem.require("data filter")
    variables = problem.layout.variables
    builder = open_data(data, reading)
    available = [*builder.named, *builder.dataset.numeric_columns()]
    series = builder.build(observe or [v for v in variables if v in available], "--observe")
    if not series:
        raise InputError(
            f"no column is named after a variable of the model ({listed(variables)}); "
            "match them with --observe VARIABLE=SERIES",
            Place(builder.dataset.file),
        )
    within(len(series), 1, limits.DATA_SERIES, "the number of observed series")
    for one in series:
        if one.name not in variables:
            raise InputError(
                f"--observe takes VARIABLE=SERIES, and '{one.name}' is no variable of the model"
                + did_you_mean(one.name, variables)
            )
    sample = select_sample(builder, series, reading, holes=True)
    given = error if isinstance(error, Mapping) else dict.fromkeys(sample.names, error)
    for name, std in given.items():
        one_of(name, sample.names, "observed variable in --measurement-error")
        if not 0 <= std < 1e60:
            raise InputError(f"--measurement-error is a standard deviation, so it cannot be {std}")
    return sample, np.array([given.get(name, 0.0) for name in sample.names], dtype=float)
