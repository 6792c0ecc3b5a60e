"""The tables of `irf`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from msopt.results import Table
from msopt.results.irf import IrfResult

_SHOWN_PERIODS = (0, 1, 2, 3, 4, 8, 12, 20, 40)


def tables(result: IrfResult) -> Iterator[Table]:
    note = f"Each is {result.notes['irf']}."
    if result.median:
        note = f"'mean' is {result.notes['irf']}."
        if result.constant_coefficients:
            note += f" 'constant' is {result.notes['constant_coefficients']}."
        kinds = {
            "mean": result.irf,
            "median": result.median,
            "constant": result.constant_coefficients,
        }
        beside = {
            shock: {
                f"{n}, {kind}": each[shock][n]
                for n in paths
                for kind, each in kinds.items()
                if each
            }
            for shock, paths in result.irf.items()
        }
        result = replace(result, irf=beside)
    shocks = result.active_shocks()
    periods = [k for k in _SHOWN_PERIODS if k < result.provenance.options["periods"]]
    for shock in shocks:
        rows = [[name, *path[periods]] for name, path in result.irf[shock].items()]
        columns, below = ["period", *map(str, periods)], note if shock == shocks[-1] else ""
        yield Table(f"Responses to {shock}", columns, rows, below, one_scale=True)
