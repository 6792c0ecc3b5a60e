"""The tables of `sweep`."""

from __future__ import annotations

import numpy as np

from msopt.results import Cell, Table
from msopt.results.sweep import SweepResult
from msopt.studies.grid import Grid

_SHOWN_ROWS = 25


def tables(result: SweepResult) -> list[Table]:
    total, size = len(Grid(result.axes)), len(result._chunks[0]["status"])
    losses = [name for name in result.columns if name.startswith("loss.")]
    coefficients = [name for name in result.columns if name.startswith("coefficients.")]
    stability = ["stability.radius", "stability.forward_radius", "stability.determinacy"]
    wanted = ["status", *(losses if len(losses) <= 3 else ["mean_loss"]), *coefficients[:3]]
    names = [*result.axes, *(n for n in wanted + stability if n in result.columns)]
    count = total if total <= _SHOWN_ROWS else 11
    rows: list[list[Cell]] = []
    for point in np.linspace(0, total - 1, count).round().astype(int).tolist():
        chunk = result._chunks[point // size]
        rows.append([chunk[name][point % size].item() for name in names])
    tally = ", ".join(f"{count:,} {status}" for status, count in result.statuses.items())
    some = "" if count == total else f"{count} of the points are shown. "
    note = f"{some}In all: {tally}. The files have all {len(result.columns)} columns."
    headings = [name.removeprefix("stability.").removeprefix("coefficients.") for name in names]
    return [Table(f"Sweep under {result.notes['policy']}", headings, rows, note)]
