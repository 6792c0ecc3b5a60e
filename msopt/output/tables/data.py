"""The tables of `msopt data`. Each command has a function of its name."""

import itertools
from collections.abc import Iterator
from dataclasses import astuple
from typing import Any

import numpy as np

from msopt.arrays import Array
from msopt.empirical.breaks.hypotheses import SUMMARIES
from msopt.empirical.switching.spec_block import beta_text
from msopt.results import Cell, Table
from msopt.results.data.breaks import BreaksResult
from msopt.results.data.regimes import FilterResult, RegimeProbabilities, SwitchingResult
from msopt.results.data.show import SeriesResult
from msopt.results.data.svar import SvarResult
from msopt.spec.types import CONST

_MOST_SPELLS = 15


def show(result: SeriesResult) -> Iterator[Table]:
    sample, dates, rows = result.sample, result.dates, []
    for name, values in zip(sample.names, sample.values.T, strict=True):
        known = np.flatnonzero(~np.isnan(values))
        figures = [summary(values[known]) for summary in (np.mean, np.std, np.min, np.max)]
        rows.append([name, dates[known[0]], dates[known[-1]], len(known), *figures])
    columns = ["series", "first", "last", "values", "mean", "std", "min", "max"]
    yield Table(f"Series ({sample.frequency})", columns, rows, sample.description)


def breaks(result: BreaksResult) -> Iterator[Table]:
    equations, draws = result.equations, result.provenance.options["draws"]
    fields = ["statistic", "p_value"] if draws else ["statistic"]
    heads = [head for key in SUMMARIES for head in [f"{key}-Wald", "p"][: len(fields)]]

    def row(name: str, test: dict[str, Any]) -> list[Cell]:
        return [name, test["sup"]["date"], *(test[k][f] for k in SUMMARIES for f in fields)]

    rows = [row(name, found) for name, found in equations.items()]
    note = f"{result.notes['sample']} {result.notes['p_value']}"
    yield Table("A break in all coefficients", ["equation", "after", *heads], rows, note)
    title, (first, *others) = "A break in one regressor's coefficients", equations.values()
    if result.tests.regressors and others:
        title += ": exp-Wald, p-values" if draws else ": exp-Wald"
        rows = [
            [name, *(test["exp"][fields[-1]] for test in found["by_regressor"].values())]
            for name, found in equations.items()
        ]
        yield Table(title, ["equation", *result.tests.regressors], rows)
    elif result.tests.regressors:
        rows = [row(name, test) for name, test in first["by_regressor"].items()]
        yield Table(title, ["regressor", "after", *heads], rows)
    if not others:
        parts, date = first["coefficients"], first["sup"]["date"]
        rows = [[term, *(part[term] for part in parts.values())] for term in parts["full"]]
        yield Table("Coefficients", ["term", "full sample", f"to {date}", f"after {date}"], rows)
    rows = [[name, *found["arch"].values()] for name, found in equations.items()]
    yield Table("ARCH-LM test", ["equation", "statistic", "p", "lags"], rows)


def svar(result: SvarResult) -> Iterator[Table]:
    if criteria := result.lag_criteria:
        rows = [[n, *row] for n, row in enumerate(zip(*criteria.values(), strict=True), 1)]
        yield Table("Lag choice", ["lags", *criteria], rows, result.notes["lags"])
    for fit in result.fits.values():
        sample = fit.regression.sample
        figures = zip(result.variables, fit.a0.tolist(), fit.shock_std, strict=True)
        # The fixed entries are shown as whole numbers, so that the pattern stands out.
        rows = [
            [name, *(int(a) if a in (0, 1) else a for a in row), std] for name, row, std in figures
        ]
        note = f"{result.lags} lag(s); log likelihood {fit.log_likelihood:.4f}. "
        if fit.restrictions:
            note += (
                f"Test of the {fit.restrictions} over-identifying restriction(s): "
                f"{fit.likelihood_ratio:.2f}, p = {fit.p_value:.4f}. "
            )
        columns = ["equation", *result.variables, "shock std"]
        yield Table(f"A0, {sample.span}", columns, rows, note + sample.description)
    found = result.identification
    verdict = [found.unknowns, found.moments, "globally" if found.globally else "locally"]
    columns = ["free entries and variances", "covariances", "identified"]
    yield Table("Identification", columns, [verdict])
    if len(result.responses) > 1:
        sizes = [np.hypot.reduce(each.irf, axis=(0, 2)) for each in result.responses.values()]
        periods = result.provenance.options["periods"]
        yield Table(
            f"Standard deviation of the forecast error over {periods} period(s)",
            ["variable", *result.responses],
            [[name, *row] for name, *row in zip(result.variables, *sizes, strict=True)],
            result.notes.get("counterfactual", ""),
        )


def switching(result: SwitchingResult) -> Iterator[Table]:
    regimes, at, errors = result.regimes, result.fit.estimates, result.fit.errors
    yield _coefficients(result)
    yield Table(
        "Fit beside one regime",
        ["regimes", "log likelihood", "parameters", "AIC", "BIC"],
        [[1, *astuple(result.one_regime.criteria)], [len(regimes), *astuple(result.fit.criteria)]],
        "A lower AIC or BIC is better.",
    )
    chain = np.column_stack([at.transition, at.duration, at.stationary]).tolist()
    yield Table(
        "Transition probabilities (rows are today)",
        ["regime", *regimes, "mean duration", "long-run share"],
        [[name, *figures] for name, figures in zip(regimes, chain, strict=True)],
    )
    moves, rows = itertools.permutations(range(len(regimes)), 2), []
    for (i, j), (name, prior) in zip(moves, result.priors.items(), strict=True):
        figures = [at.transition[i, j], errors.transition[i, j]]
        rows.append([name, regimes[i], regimes[j], *figures, beta_text(prior) if prior else "none"])
    yield Table("Priors for minmax", ["name", "from", "to", "estimate", "s.e.", "prior"], rows)
    yield _spells(result)


def _coefficients(result: SwitchingResult) -> Table:
    fit, terms = result.fit, result.regression.terms
    at, errors, single = fit.estimates, fit.errors, result.one_regime

    def row(name: str, values: Array, spread: Array, alone: Cell = "") -> list[Cell]:
        return [name, *np.column_stack([values, spread]).ravel().tolist(), alone]

    rows = [
        row(t, at.coefficients[:, k], errors.coefficients[:, k], single.coefficients[k])
        for k, t in enumerate(terms)
    ]
    each = np.ones(len(result.regimes))
    rows += [
        row(f"error(-{k + 1})", at.ar[k] * each, errors.ar[k] * each, single.ar[k])
        for k in range(len(at.ar))
    ]
    rows.append(
        row(f"std of the {'shock' if len(at.ar) else 'error'}", at.std, errors.std, single.std)
    )
    rows += [
        row(f"{terms[k]}, long run", fit.long_run[:, k], fit.long_run_errors[:, k])
        for k in result.regression.long_run_columns
        if terms[k] != CONST
    ]
    note = (
        f"Log likelihood {result.log_likelihood:.5f}, reached from {fit.times_found} of "
        f"{result.provenance.options['starts']} starts. {result.sample.description}"
    )
    columns = ["term", *(head for name in result.regimes for head in (name, "s.e."))]
    columns.append("one regime")
    return Table(f"Switching regression of {result.regression.equations[0]}", columns, rows, note)


def filter(result: FilterResult) -> Iterator[Table]:
    sample, notes = result.sample, result.notes
    yield Table(
        f"Likelihood under {notes['policy']}",
        ["log likelihood"],
        [[f"{result.log_likelihood:.4f}"]],
        f"{notes['log_likelihood']} {sample.description}",
    )
    errors = result.provenance.options["measurement_error"]
    rows = [
        [name, len(sample) - gaps, gaps, errors[name], result.forecast_error[name]]
        for name, gaps in zip(sample.names, np.isnan(sample.values).sum(0).tolist(), strict=True)
    ]
    columns = ["variable", "values", "missing", "measurement error", "forecast error"]
    yield Table("Observed series", columns, rows, notes["forecast_error"])
    if len(result.regimes) > 1:
        yield _spells(result)


def _spells(result: RegimeProbabilities) -> Table:
    """The runs of dates at which one regime is the most likely, given all the data."""
    labels, likeliest = result.sample.timeline.labels, result.smoothed.argmax(axis=1).tolist()
    rows = []
    for regime, run in itertools.groupby(range(len(labels)), likeliest.__getitem__):
        dates = list(run)
        certainty = result.smoothed[dates, regime].mean()
        rows.append([result.regimes[regime], labels[dates[0]], labels[dates[-1]], certainty])
    note = ""
    if len(rows) > _MOST_SPELLS:
        note = f"The last {_MOST_SPELLS} of {len(rows):,} spells; the CSV file has every date."
    columns = ["regime", "from", "to", "mean probability"]
    return Table("The most likely regime (smoothed)", columns, rows[-_MOST_SPELLS:], note)
