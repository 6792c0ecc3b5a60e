"""What each section of a report says and shows."""

import re
from dataclasses import dataclass, replace

from msopt.errors import listed
from msopt.output.report import model
from msopt.output.report.rounding import rounded
from msopt.results import Result, Table
from msopt.results.irf import IrfResult
from msopt.results.report import ReportResult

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
_PLAIN = {
    r", as `mean_loss` in `solve`": "",
    r"the loss of `solve`": "the expected loss",
    r"\bat worst_case\b": "at the worst true values",
    r"--variables or (?=the spec's 'show')": "",
    r"\bnull\b": "undefined",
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


def sections(report: ReportResult) -> tuple[Section, ...]:
    return tuple(
        Section(key, reason=reason) if reason else _for_readers(report, _section(report, key))
        for key, reason in report.reasons.items()
    )


def _for_readers(report: ReportResult, section: Section) -> Section:
    """A section with consistent decimals, and with words in place of the files' keys."""
    tables = [replace(table, note=plain_words(table.note)) for table in section.tables]
    return replace(
        section,
        text=tuple(map(plain_words, section.text)),
        tables=rounded(report, tables, alike=section.key == "irf"),
    )


def plain_words(text: str) -> str:
    """A note or a warning that was written for the JSON file, as a reader of the page needs it."""
    for pattern, words in _PLAIN.items():
        text = re.sub(pattern, words, text)
    return text


def _section(report: ReportResult, key: str) -> Section:
    problem = report.problem
    if key == "model":
        return Section(key, model.conventions(problem))
    if key == "regimes":
        return Section(key, tables=model.regime_tables(problem.space(), problem.policy.beliefs))
    if key == "parameters":
        return Section(key, tables=model.parameter_tables(problem))
    if key in report.saved:
        return Section(key, *report.saved[key])
    result = report.results["solve" if key == "stability" else key]
    if isinstance(result, IrfResult):
        return _responses(result)
    tables = tuple(table for table in result.tables() if (table.topic or result.command) == key)
    if key == "stability":
        return Section(key, (_STABILITY,), tables)
    if key == "solve" and problem.space().W is None:
        return Section(key, ("The model has no loss, so none is reported.",), tables, result)
    return Section(key, _remarks(result), tables, result)


def _responses(result: IrfResult) -> Section:
    """A table for each shock, as a page has more room than a screen. The last has the note."""
    view = result.view
    idle = [
        shock
        for shock, paths in result.irf.items()
        if all((abs(paths[name]) < 1e-12).all() for name in view.shown(paths))
    ]
    shocks = [shock for shock in result.irf if shock not in idle] or idle[:1]
    alone = (replace(result, irf={shock: result.irf[shock]}) for shock in shocks)
    *first, last = (table for each in alone for table in each.tables())
    text = _remarks(result)
    if idle:
        text += (f"The variables in the tables do not respond to {listed(map(view.label, idle))}.",)
    return Section("irf", text, (*(replace(table, note="") for table in first), last), result)


def _remarks(result: Result) -> tuple[str, ...]:
    """What the bands mean, and why a figure is missing, which the tables do not say."""
    remarks = []
    for key, note in result.notes.items():
        kind, _, regime = key.partition(".")
        if key == "bands" or (regime and kind in _REMARKS):
            remarks.append(_REMARKS[kind].format(regime=regime, note=note.removeprefix("null: ")))
    return tuple(remarks)
