"""The tables of `irf`."""

import re
from collections.abc import Iterator

from msopt.output.tables import SCREEN_ROWS, cut_note, labelled, sentences, variables_note
from msopt.records import MOST_VARIABLES
from msopt.results import Cell, Table
from msopt.results.irf import IrfResult, Paths

_SHOWN_PERIODS = (0, 1, 2, 3, 4, 8, 12, 20, 40)
_FEWEST_VARIABLES = 3
_MOST_TABLES = 3  # beyond which the shocks share one, to save the room of their headings


def tables(result: IrfResult) -> Iterator[Table]:
    periods = [k for k in _SHOWN_PERIODS if k < result.provenance.options["periods"]]
    view, active, (kinds, meaning) = result.view, result.active_shocks(), _kinds(result)
    every = result.irf[active[0]]
    room = SCREEN_ROWS // len(kinds)
    names = view.shown(every, min(max(room // len(active), _FEWEST_VARIABLES), MOST_VARIABLES))
    shocks = _strongest(result, names, max(room // len(names), 1))
    note = sentences(
        meaning,
        variables_note(len(names), len(every)),
        cut_note(len(shocks), len(active), "shocks, the strongest", "--shock chooses"),
    )

    def rows(shock: str) -> list[list[Cell]]:
        return [
            [labelled(view, name) + kind, *paths[shock][name][periods]]
            for name in names
            for kind, paths in kinds.items()
        ]

    columns = ["period", *map(str, periods)]
    if len(shocks) > _MOST_TABLES:
        together = [
            ["" if k else labelled(view, shock), *row]
            for shock in shocks
            for k, row in enumerate(rows(shock))
        ]
        yield Table(
            "Responses by period", ["shock", "", *columns[1:]], together, note, one_scale=True
        )
        return
    for shock in shocks:
        title, below = f"Responses to {labelled(view, shock)}", note if shock == shocks[-1] else ""
        yield Table(title, columns, rows(shock), below, one_scale=True)


def _strongest(result: IrfResult, names: list[str], most: int) -> list[str]:
    """The shocks that move these variables most, in their own order."""
    active = result.active_shocks()
    ranked = sorted(active, key=lambda e: -max(abs(result.irf[e][n]).max() for n in names))
    return [shock for shock in active if shock in ranked[:most]]


def _kinds(result: IrfResult) -> tuple[dict[str, Paths], str]:
    """The responses to show, by the words that follow a variable's name, and what they are."""
    if result.policies:
        notes = {name: result.notes[f"policies.{name}"] for name in result.policies}
        words = [f"'{name}' is {note}." for name, note in notes.items()]
        shared = {re.sub(r"under [^,]+", "under the policy named", note) for note in notes.values()}
        if len(shared) == 1:
            words = [f"Each is {shared.pop()}."]
        return {f", {name}": each.irf for name, each in result.policies.items()}, sentences(*words)
    if not result.median:
        return {"": result.irf}, f"Each is {result.notes['irf']}."
    kinds = {", mean": result.irf, ", median": result.median}
    meaning = f"'mean' is {result.notes['irf']}."
    if result.constant_coefficients:
        kinds[", constant"] = result.constant_coefficients
        meaning += f" 'constant' is {result.notes['constant_coefficients']}."
    return kinds, meaning
