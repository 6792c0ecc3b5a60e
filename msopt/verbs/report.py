"""`report`: a model and all that follows from it, gathered for a reader."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any, Unpack

from msopt import limits
from msopt.errors import InputError, MsoptError, within
from msopt.model.space import StateSpace
from msopt.policies.problem import Problem
from msopt.results import Cell, Result, Table
from msopt.settings import OBSERVED, Settings
from msopt.spec.load import load
from msopt.spec.types import LEARNING, Spec
from msopt.studies.loader import Source, prepare
from msopt.verbs import report_model
from msopt.verbs.compare import compare
from msopt.verbs.idle import warns_of_idle_options
from msopt.verbs.irf import irf
from msopt.verbs.moments import moments
from msopt.verbs.report_saved import saved_study
from msopt.verbs.solve import solve

_TITLES = {
    "model": "The model",
    "regimes": "Regimes",
    "parameters": "Parameters",
    "solve": "Policy and equilibrium",
    "stability": "Stability",
    "irf": "Responses to shocks",
    "moments": "Moments",
    "compare": "Comparison of policies",
    "sweep": "Sweep",
    "minmax": "Robust choice",
}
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


@dataclass(frozen=True)
class Section:
    """`charted` is the result whose charts follow the tables. `reason` says why it is empty."""

    key: str
    text: tuple[str, ...] = ()
    tables: tuple[Table, ...] = ()
    charted: Result | None = None
    reason: str = ""

    @property
    def title(self) -> str:
        return _TITLES[self.key]


@dataclass(frozen=True, kw_only=True)
class ReportResult(Result):
    """`results` has the solve, irf, moments and compare results that apply, by command.

    `save` writes the page, report.html. `notes` says why a section is not included.
    """

    command = "report"
    chart = "report"

    results: dict[str, Result] = field(repr=False)
    sections: tuple[Section, ...] = field(repr=False)
    spec: Spec | None = field(repr=False)

    @property
    def title(self) -> str:
        return self.provenance.name or (PurePath(self.spec.file).name if self.spec else "Report")

    def payload(self) -> dict[str, Any]:
        included = {section.key: not section.reason for section in self.sections}
        return {"sections": included} | {k: each.to_dict() for k, each in self.results.items()}

    def csv(self) -> Table:
        rows: list[list[Cell]] = [[s.key, not s.reason, s.reason] for s in self.sections]
        return Table("Sections of the report", ["section", "included", "remark"], rows)

    def tables(self) -> list[Table]:
        return [table for section in self.sections for table in section.tables]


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
    """Solve a model, and gather its description, responses, moments and comparison of policies.

    `folder` may hold a sweep.json and a minmax.json of the same spec, which are then included.
    `periods`, `paths` and `seed` are for the responses and their bands. Raises as `solve` does;
    any other part that fails or does not apply is a section that says why.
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
        regimes = Section("regimes", tables=report_model.regime_tables(space, problem.beliefs))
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
    stability = tuple(table for table in tables if table.title == "Stability")
    text = () if has_loss else ("The model has no loss, so none is reported.",)
    return [
        Section("solve", text, tuple(t for t in tables if t not in stability), result),
        Section("stability", (_STABILITY,), stability),
    ]


def _compared(source: Source, problem: Problem, settings: Settings) -> Result:
    """Every policy, or with a hidden regime the kinds of learning up to the chosen one."""
    if problem.learning is not None:
        kinds = [OBSERVED, *LEARNING[: LEARNING.index(problem.learning) + 1]]
        return compare(source, kinds, **settings)
    shared = settings.copy()
    shared["policy"] = shared["rule"] = None
    return compare(source, **shared)


def _saved(folder: str | os.PathLike[str] | None, command: str, problem: Problem) -> Section:
    try:
        where = None if folder is None else Path(folder)
        return Section(command, *saved_study(where, command, problem.provenance.hash))
    except InputError as error:
        return Section(command, reason=error.message)
