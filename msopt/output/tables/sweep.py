"""The tables of `sweep`."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from msopt.analysis.terms import without_zeros
from msopt.arrays import Array
from msopt.errors import listed
from msopt.output.tables import cut_note, labelled, sentences
from msopt.output.tables.rules import dropped_note
from msopt.results import Cell, Table
from msopt.results.sweep import SweepResult
from msopt.studies.grid import Grid
from msopt.studies.rules.terms import terms_at

_ALL_POINTS = 16  # up to which none is left out
_ALONG_ONE_AXIS, _ALONG_THE_GRID = 11, 6
_WIDTH, _FIGURE_WIDTH, _GAP = 100, 7, 2  # in characters
_MOST_VARIABLES = 3
_STABILITY = ["stability.radius", "stability.forward_radius", "stability.determinacy"]


def tables(result: SweepResult) -> Iterator[Table]:
    grid = Grid(result.axes)
    points = _shown_points(grid.shape)
    yield _outcomes(result, points, len(grid))
    if table := _coefficients(result, points):
        yield table
    moving = [name for name, values in result.axes.items() if len(values) > 1]
    if len(moving) == 2:
        yield from _grids(result, *moving)


def _evenly(length: int, count: int) -> list[int]:
    return sorted(set(np.linspace(0, length - 1, count).round().astype(int).tolist()))


def _shown_points(shape: Sequence[int]) -> list[int]:
    """Every point of a small grid, or else a coarser grid that keeps the ends of each axis."""
    total, moving = int(np.prod(shape)), sum(length > 1 for length in shape)
    if total <= _ALL_POINTS:
        return list(range(total))
    count = {1: _ALONG_ONE_AXIS, 2: 3}.get(moving, 2)
    places = list(itertools.product(*(_evenly(length, count) for length in shape)))
    return [int(np.ravel_multi_index(places[k], shape)) for k in _evenly(len(places), _ALL_POINTS)]


def _cells(result: SweepResult, names: Sequence[str], points: Sequence[int]) -> dict[str, Array]:
    size = len(result._chunks[0]["status"])
    chunks = {number: result._chunks[number] for number in {point // size for point in points}}
    return {name: np.array([chunks[p // size][name][p % size] for p in points]) for name in names}


def _table(title: str, headings: Iterable[str], columns: Iterable[Array], note: str) -> Table:
    rows = list(zip(*(values.tolist() for values in columns), strict=True))
    return Table(title, list(headings), rows, note)


def _starting(result: SweepResult, *prefixes: str) -> list[str]:
    """The columns of one kind, without a parameter whose regime happens to have that name."""
    return [n for n in result.columns if n.startswith(prefixes) and n not in result.axes]


def _outcomes(result: SweepResult, points: Sequence[int], total: int) -> Table:
    losses = _starting(result, "loss.")
    headings = {name: name for name in [*result.axes, "status"]}
    if 1 < len(losses) <= 3:
        headings |= {name: name.replace("loss.", "loss, ", 1) for name in losses}
    elif losses:
        headings["mean_loss"] = _loss_words(result)
    headings |= {name: name.replace("std.", "std of ", 1) for name in _starting(result, "std.")}
    for name in (name for name in _STABILITY if name in result.columns):
        headings[name] = name.removeprefix("stability.").replace("_", " ")
    tally = ", ".join(f"{count:,} {status}" for status, count in result.statuses.items())
    note = sentences(cut_note(len(points), total, "points"), f"In all: {tally}.")
    columns = _cells(result, list(headings), points).values()
    return _table(f"Sweep under {result.notes['policy']}", headings.values(), columns, note)


def _loss_words(result: SweepResult) -> str:
    return "mean loss" if len(_starting(result, "loss.")) > 1 else "loss"


def _coefficients(result: SweepResult, points: Sequence[int]) -> Table | None:
    """A simple rule's own coefficients, or else those of the rule or the equilibrium."""
    swept = {f"coefficients.{axis}" for axis in result.axes}
    if own := [name for name in _starting(result, "coefficients.") if name not in swept]:
        title, note = "Coefficients of the rule", ""
        columns = {
            name.removeprefix("coefficients.").replace(".", ", ", 1): values
            for name, values in _cells(result, own, points).items()
        }
        groups = [{heading: values} for heading, values in columns.items()]
    else:
        title, groups, note = _responses(result, points)
    if not groups:
        return None
    columns = _cells(result, list(result.axes), points)
    ranked = sorted(range(len(groups)), key=lambda k: -_movement(groups[k]))
    widths = _width(columns) + np.cumsum([_width(groups[k]) for k in ranked])
    chosen = sorted(ranked[: max((widths <= _WIDTH + _GAP).sum(), 1)])
    for k in chosen:
        columns |= groups[k]
    cut = cut_note(len(chosen), len(groups), "coefficients, those that move most")
    return _table(title, columns, columns.values(), sentences(cut, note))


def _width(headings: Iterable[str]) -> int:
    return sum(max(len(heading), _FIGURE_WIDTH) + _GAP for heading in headings)


def _movement(columns: dict[str, Array]) -> float:
    """The largest change over the points. Among coefficients that stand still, size decides."""
    values = np.ma.masked_invalid(list(columns.values()))
    return float(np.ma.filled(values.ptp(axis=1).max() + 1e-6 * abs(values).max(), 0.0))


def _responses(
    result: SweepResult, points: Sequence[int]
) -> tuple[str, list[dict[str, Array]], str]:
    """A title, the columns of each coefficient by regime, and a note."""
    solved = _cells(result, ["status"], points)["status"] == "ok"
    found: dict[str, dict[str, dict[str, Array]]] = {}
    for column, values in _cells(result, _starting(result, "rule.", "solution."), points).items():
        regime, name, term = column.partition(".")[2].rsplit(".", 2)
        found.setdefault(name, {}).setdefault(term, {})[regime] = values[solved]
    if not found or not solved.any():
        return "", [], ""
    is_rule = bool(_starting(result, "rule."))
    names = list(found) if is_rule else result.view.shown(found, _MOST_VARIABLES)
    given = Grid(result.axes).points(np.array(points)[solved])
    terms = terms_at(result._problem, given) if result._problem else None
    groups, dropped = [], []
    for name in names:
        regimes = list(next(iter(found[name].values())))
        flat = {
            t: np.transpose([*each.values()]).ravel().tolist() for t, each in found[name].items()
        }
        kept = terms.rewritten(flat) if terms else without_zeros(flat)
        dropped += [term for term in without_zeros(flat) if term not in kept]
        for term, figures in kept.items():
            table = np.full((len(points), len(regimes)), np.nan)
            table[solved] = np.reshape(figures, (-1, len(regimes)))
            heading = f"{name} on {term}" if len(names) > 1 else term
            headings = [f"{heading}, {r}" for r in regimes] if len(regimes) > 1 else [heading]
            groups.append(dict(zip(headings, table.T, strict=True)))
    title = "Coefficients of the rule" if is_rule else "Coefficients of the equilibrium"
    if len(names) == 1:
        title += f" for {labelled(result.view, names[0])}"
    cut = f"Only those of {listed(names)} are considered; the spec's 'show' chooses."
    cut = cut if len(names) < len(found) else ""
    return title, groups, sentences(cut, dropped_note(dropped, terms) if terms else "")


def _grids(result: SweepResult, down: str, across: str) -> Iterator[Table]:
    """The loss over two axes, and the verdict if that changes or there is no loss."""
    first, second = result.axes[down], result.axes[across]
    rows, columns = (_evenly(len(values), _ALONG_THE_GRID) for values in (first, second))
    points = [row * len(second) + column for row in rows for column in columns]
    figures = {"mean_loss": _loss_words(result).capitalize(), "stability.determinacy": "Verdict"}
    figures = {name: words for name, words in figures.items() if name in result.columns}
    cells = _cells(result, ["status", *figures], points)
    for name, words in figures.items():
        shown: list[Cell] = [
            value if status == "ok" else status
            for status, value in zip(cells["status"].tolist(), cells[name].tolist(), strict=True)
        ]
        if words == "Verdict" and len(figures) > 1 and "indeterminate" not in shown:
            continue
        body = [
            [f"{first[row]:g}", *shown[k * len(columns) : (k + 1) * len(columns)]]
            for k, row in enumerate(rows)
        ]
        axes = (labelled(result.view, axis) for axis in (down, across))
        title = "{} by {} (down) and {} (across)".format(words, *axes)
        note = cut_note(len(points), len(first) * len(second), "points")
        yield Table(title, [down, *(f"{second[k]:g}" for k in columns)], body, note, one_scale=True)
