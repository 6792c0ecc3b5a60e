"""`report`: a model and all that follows from it, gathered for a reader."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Unpack

from msopt import limits
from msopt.errors import InputError, MsoptError, within
from msopt.model.space import StateSpace
from msopt.policies.problem import Problem
from msopt.results import Result
from msopt.results.report import ReportResult, Section
from msopt.settings import Settings
from msopt.spec.load import load
from msopt.spec.types import Spec
from msopt.studies.loader import Source, prepare
from msopt.verbs import report_model
from msopt.verbs.compare import compare
from msopt.verbs.idle import warns_of_idle_options
from msopt.verbs.irf import irf
from msopt.verbs.moments import moments
from msopt.verbs.report_saved import saved_study
from msopt.verbs.solve import solve

_REMARKS = {
    "bands": "The bands are {note}.",
    "no_switching": "If regime '{regime}' lasted for ever: {note}.",
    "by_regime": "Regime '{regime}': {note}.",
    "relative_to_absorbing": "Ratios for regime '{regime}': {note}.",
}
_STABILITY = (
    "The radius is the rate at which second moments decay or grow, so below 1 the economy is "
    "mean-square stable. Where a verdict is given, a stable equilibrium is the only one if the "
    "forward radius is at most 1."
)


@warns_of_idle_options
def report(
    model: Source,
    *,
    folder: str | os.PathLike[str] | None = None,
    periods: int = 20,
    paths: int = 2000,
    seed: int = 0,
    **settings: Unpack[Settings],
) -> ReportResult:
    """Gather a model's description, solution, responses, moments and comparison of policies.

    Raises as `solve` does. Any other part that fails or does not apply is a section that says why.

    Parameters
    ----------
    model : path, Spec or StateSpace
        A YAML or Dynare file, a loaded spec, or a model from `from_matrices`.
    folder : path, optional
        Where to look for a sweep.json and a minmax.json of the same spec, which are then included.
    periods, paths, seed : int
        For the responses and their bands, as in `irf`.
    **settings
        The keywords of `msopt.settings.Settings`, which override the spec.

    Returns
    -------
    ReportResult
    """
    within(periods, 1, limits.PERIODS, "--periods")
    within(paths, 1, limits.PATHS, "--paths")
    within(seed, 0, limits.SEED, "--seed")
    source = model if isinstance(model, Spec | StateSpace) else load(model)
    problem = prepare(source, settings)
    space, switches = problem.space(), len(problem.layout.regimes) > 1
    results: dict[str, Result] = {}

    def computed(key: str, compute: Callable[[], Result]) -> Section:
        try:
            results[key] = result = compute()
        except MsoptError as error:
            return Section(key, reason=error.message)
        return Section(key, _remarks(result), tuple(result.tables()), result)

    sections = _described(problem, space)
    if space.W is None and not problem.layout.closed:
        reason = problem.lacks_loss().message
        sections += [
            Section(key, reason=reason) for key in ("solve", "stability", "irf", "moments")
        ]
    else:
        results["solve"] = solve(source, **settings)
        sections += [
            *_solved(results["solve"], has_loss=space.W is not None),
            computed(
                "irf",
                lambda: irf(
                    source, periods=periods, bands=switches, paths=paths, seed=seed, **settings
                ),
            ),
            computed("moments", lambda: moments(source, **settings)),
        ]
    sections.append(computed("compare", lambda: _compared(source, problem, settings)))
    sections += [_saved(folder, command, problem) for command in ("sweep", "minmax")]
    warnings = [*problem.warnings, *(w for result in results.values() for w in result.warnings)]
    return ReportResult(
        provenance=problem.with_options(periods=periods, paths=paths, seed=seed),
        warnings=tuple(dict.fromkeys(warnings)),
        notes={f"sections.{section.key}": section.reason for section in sections if section.reason},
        results=results,
        sections=tuple(sections),
        spec=None if isinstance(source, StateSpace) else problem.compiled.spec,
    )


def _remarks(result: Result) -> tuple[str, ...]:
    """What the bands mean, and why a figure is missing, which the tables do not say."""
    remarks = []
    for key, note in result.notes.items():
        kind, _, regime = key.partition(".")
        if key == "bands" or (regime and kind in _REMARKS):
            remarks.append(_REMARKS[kind].format(regime=regime, note=note.removeprefix("null: ")))
    return tuple(remarks)


def _described(problem: Problem, space: StateSpace) -> list[Section]:
    regimes = Section("regimes", reason="the model has one regime, so nothing switches")
    if len(space.layout.regimes) > 1:
        regimes = Section(
            "regimes", tables=report_model.regime_tables(space, problem.policy.beliefs)
        )
    if isinstance(problem.model, StateSpace):
        reason = "the model was built from matrices"
        return [Section("model", reason=reason), regimes, Section("parameters", reason=reason)]
    tables = report_model.parameter_tables(problem)
    return [
        Section("model", report_model.conventions(problem.model.spec, float(space.discount[0]))),
        regimes,
        Section("parameters", tables=tables, reason="" if tables else "the model has none"),
    ]


def _solved(result: Result, *, has_loss: bool) -> list[Section]:
    tables = result.tables()
    stability = tuple(table for table in tables if table.topic == "stability")
    text = () if has_loss else ("The model has no loss, so none is reported.",)
    return [
        Section("solve", text, tuple(t for t in tables if t not in stability), result),
        Section("stability", (_STABILITY,), stability),
    ]


def _compared(source: Source, problem: Problem, settings: Settings) -> Result:
    if rivals := problem.policy.rivals:
        return compare(source, rivals, **settings)
    shared = settings.copy()
    shared["policy"] = shared["rule"] = None
    return compare(source, **shared)


def _saved(folder: str | os.PathLike[str] | None, command: str, problem: Problem) -> Section:
    try:
        where = None if folder is None else Path(folder)
        return Section(command, *saved_study(where, command, problem.provenance.hash))
    except InputError as error:
        return Section(command, reason=error.message)
