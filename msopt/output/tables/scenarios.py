"""The tables of `irf --policies` and of `simulate --shocks`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from msopt.results import Table
from msopt.results.irf import IrfResult
from msopt.results.simulate import SimulateResult

_MOST_ROWS = 30  # over all the shocks
_FEWEST_VARIABLES = 3
_MOST_SHOCKS = 4
_MOST_PERIODS = 20


def policy_tables(result: IrfResult, periods: Sequence[int]) -> Iterator[Table]:
    """For each shock, a row for each variable under each policy."""
    view, active = result.view, result.active_shocks()
    shocks, every = active[:_MOST_SHOCKS], result.irf[active[0]]
    room = _MOST_ROWS // (len(shocks) * len(result.policies))
    names = view.shown(every, max(room, _FEWEST_VARIABLES))
    notes = [f"'{name}' is {result.notes[f'policies.{name}']}." for name in result.policies]
    notes += _cut(len(shocks), len(active), "shock") + _cut(len(names), len(every), "variables")
    for shock in shocks:
        rows = [
            [f"{view.label(name)}, {policy}", *found.irf[shock][name][list(periods)]]
            for name in names
            for policy, found in result.policies.items()
        ]
        title, note = f"Responses to {view.label(shock)}", " ".join(notes)
        columns = ["period", *map(str, periods)]
        yield Table(title, columns, rows, note if shock == shocks[-1] else "", one_scale=True)


def path_table(result: SimulateResult) -> Table:
    """A row for each period, which starts with the given shocks if they are few."""
    assert result.mean_path
    view, options = result.view, result.provenance.options
    names, periods = view.shown(result.variables, 6), min(options["periods"], _MOST_PERIODS)
    shocks = options["shocks"] if len(options["shocks"]) <= 2 else {}
    columns = [np.pad(values, (0, periods)) for values in shocks.values()]
    columns += [result.mean_path[name] for name in names]
    rows = [[period, *(column[period] for column in columns)] for period in range(periods)]
    notes = [f"These follow {result.notes['shocks']}, {result.notes['mean']}."]
    notes += _cut(len(names), len(result.variables), "variables")
    notes += _cut(periods, options["periods"], "periods")
    title = "Path" if options["paths"] == 1 else f"Mean of {options['paths']:,} paths"
    return Table(title, ["period", *map(view.label, [*shocks, *names])], rows, " ".join(notes))


def _cut(shown: int, total: int, option: str) -> list[str]:
    if shown == total:
        return []
    choice = "" if option == "periods" else f", and --{option} chooses"
    things = option.removesuffix("s") + "s"
    return [f"{shown} of {total:,} {things} are shown; the files have all{choice}."]
