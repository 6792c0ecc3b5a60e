"""The sweep and the minmax study that earlier commands left in the results folder."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.errors import InputError
from msopt.records import Provenance, View
from msopt.results import FORMAT, Cell, Table
from msopt.results.minmax import AIMS
from msopt.results.report import Contents, SavedMinmax
from msopt.results.sweep import SweepResult
from msopt.studies.grid import Grid
from msopt.text import read_text
from msopt.verbs.saved import parse_json
from msopt.version import __version__

_TEXT_COLUMNS = ("status", "stability.determinacy", "remark", "found_by")
_HUGE = 1e100  # a chart cannot place its ticks near the largest float


def option_words(options: Mapping[str, Any], timing: str | None, view: View) -> str:
    """'policy discretion; set p=0.1, q=0.2; timing current', leaving out what is unset."""

    def words(value: Any) -> str:
        if isinstance(value, Mapping):
            return ", ".join(f"{key}={words(item)}" for key, item in value.items())
        if isinstance(value, list | tuple | np.ndarray):
            return ",".join(map(words, value[:12])) + (",..." if len(value) > 12 else "")
        return "" if value is None or value is False else "yes" if value is True else str(value)

    said = {key: words(value) for key, value in {**options, "timing": timing}.items()}
    idle = () if view.switches else ("start", "timing")
    return "; ".join(
        f"{key.replace('_', ' ')} {text}" for key, text in said.items() if text and key not in idle
    )


def saved_study(
    folder: str | os.PathLike[str] | None, command: str, own: Provenance, warnings: list[str]
) -> Contents:
    """The text, tables and chartable result of `<command>.json`, or an InputError with why not.

    If another version made it, that is added to `warnings`.
    """
    name = f"{command}.json"
    if folder is None or not os.path.isfile(Path(folder, name)):
        raise InputError(f"there is no {name} among the results; `msopt {command}` writes one")
    try:
        data = parse_json(read_text(Path(folder, name), limits.REPORTED_BYTES), name)
    except InputError as error:
        raise InputError(f"{name} cannot be used: {error.message}") from None
    if (data.get("command"), data.get("format")) != (command, FORMAT):
        raise InputError(f"{name} is not a result of `msopt {command}` in format {FORMAT}")
    if data.get("spec_hash") != own.hash:
        raise InputError(
            f"{name} was computed from another spec, or from an earlier version of this one; "
            f"run `msopt {command}` again"
        )
    try:
        made = f"{name} was made by msopt {data['version']}, whose figures may differ; rerun it"
        aged = [] if data["version"] == __version__ else [made]
        text = (
            f"From {name}, run with {option_words(data['options'], data['timing'], own.view)}.",
            *(f"Warning: {warning}." for warning in [*aged, *data["warnings"]]),
        )
        origin = replace(own, options=data["options"])
        study: SweepResult | SavedMinmax
        if command == SweepResult.command:
            study = _sweep(data, origin)
            tables = tuple(study.tables())
        else:
            study = _minmax(data, origin)
            tables = _minmax_tables(data, study)
    except (InputError, LookupError, TypeError, ValueError, AttributeError, RecursionError):
        raise InputError(f"{name} is damaged; run `msopt {command}` again") from None
    warnings += aged
    return text, tables, study


def _sweep(data: Mapping[str, Any], origin: Provenance) -> SweepResult:
    grid, rows = Grid.of(data["options"]["grid"]), data["rows"]
    if not grid.axes or len(rows) != len(grid):
        raise ValueError("the rows do not fill the grid")
    failed = np.array([row["status"] != "ok" for row in rows])
    columns = {name: _column(name, [row[name] for row in rows], failed) for name in rows[0]}
    points = grid.points(np.arange(len(grid)))
    if not all(np.array_equal(columns[name], values) for name, values in points.items()):
        raise ValueError("the rows are not the grid's points")
    return SweepResult(
        provenance=origin,
        notes={"policy": str(data["notes"]["policy"])},
        axes=grid.axes,
        columns=tuple(columns),
        statuses=data["statuses"],
        _chunks=[columns],
    )


def _column(name: str, cells: list[Any], failed: Array) -> Array:
    if name in _TEXT_COLUMNS:
        return np.array([str(cell or "")[:200] for cell in cells])
    values = np.array(cells, float).reshape(len(cells))
    # JSON has only null, which for the loss of a solved point means infinite.
    infinite = np.isnan(values) & ~failed & name.startswith(("loss.", "mean_loss"))
    return np.where(infinite | (np.abs(values) > _HUGE), np.inf, values)


def _figure(value: Any) -> float:
    return float("nan" if value is None else value)


def _measure(data: Mapping[str, Any]) -> str:
    return "regret" if data["criterion"] == "regret" else "loss"


def _minmax(data: Mapping[str, Any], origin: Provenance) -> SavedMinmax:
    ranking = [
        ({n: float(entry["assumed"][n]) for n in data["assumed"]}, float(entry[_measure(data)]))
        for entry in [data, *data["runners_up"]]
    ]
    return SavedMinmax(
        provenance=origin,
        aim=AIMS[data["criterion"]],
        ranking=ranking,
        regimes=list(data["rule"]),
        responses=_responses(data["rule"]),
    )


def _responses(rule: Mapping[str, Any]) -> dict[str, dict[str, list[float]]]:
    """[instrument][term] by regime, leaving out zeros."""
    found: dict[str, dict[str, list[float]]] = {}
    for name, terms in rule[next(iter(rule), "")].items():
        for term in terms:
            values = [_figure(each[name][term]) for each in rule.values()]
            if any(abs(value) > 1e-11 for value in values):
                found.setdefault(name, {})[term] = values
    return found


def _minmax_tables(data: Mapping[str, Any], study: SavedMinmax) -> tuple[Table, ...]:
    view, aim = study.view, study.aim
    worst = [] if data["criterion"] == "expected" else list(data["assumed"])
    entries = zip(study.ranking, [data, *data["runners_up"]], strict=True)
    rows: list[list[Cell]] = [
        [rank, *assumed.values(), value, *(_figure(entry["worst_case"][name]) for name in worst)]
        for rank, ((assumed, value), entry) in enumerate(entries, 1)
    ]
    columns = ["rank", *(f"assumed {view.label(name)}" for name in data["assumed"]), aim]
    columns += [f"worst at {view.label(name)}" for name in worst]
    title = f"Least {aim}: {data['notes']['policy']}"
    tables = [
        Table(title, columns, rows, f"The study measures {data['notes']['loss']}."),
        _rule_table(data["rule"], "Rule of the best assumption", view),
    ]
    if direct := data.get("direct"):
        title = f"Rule chosen directly, whose {aim} is {_figure(direct[_measure(data)]):.6g}"
        tables.append(_rule_table(direct["rule"], title, view))
    return tuple(tables)


def _rule_table(rule: Mapping[str, Any], title: str, view: View) -> Table:
    rows: list[list[Cell]] = [
        [view.label(name), view.label(term), *values]
        for name, terms in _responses(rule).items()
        for term, values in terms.items()
    ]
    return Table(title, ["instrument", "term", *(rule if view.switches else ["value"])], rows)
