"""The tables of `simulate`."""

from __future__ import annotations

import math
from collections.abc import Iterator

from msopt.results import Cell, Table
from msopt.results.simulate import LOSSES, SimulateResult


def tables(result: SimulateResult) -> Iterator[Table]:
    errors, options = result.standard_errors, result.provenance.options
    rows: list[list[Cell]] = [
        [name, mean, errors["mean"][name], result.std[name], errors["std"][name]]
        for name, mean in result.mean.items()
    ]
    paths, periods = (_counted(options[f"{unit}s"], unit) for unit in ("path", "period"))
    columns, note = ["", "mean", "s.e.", "std", "s.e."], f"Simulated {result.notes['mean']}."
    yield Table(f"Averages over {paths} of {periods}", columns, rows, note)
    if result.has_loss:
        rows = [[name.replace("_", " "), getattr(result, name), errors[name]] for name in LOSSES]
        note = "The period loss is a path's mean, and the discounted loss its discounted sum."
        yield Table("Loss", ["", "average", "s.e."], rows, note)
    if (gaps := result.approximation_error) and not all(map(math.isnan, gaps.values())):
        rows = [[name, gap, gap**0.5] for name, gap in gaps.items()]
        note = f"This is {result.notes['approximation_error']}."
        yield Table("Approximation error", ["", "mean square", "root"], rows, note)
    if result.has_beliefs:
        spreads = {f"std of {name}": result.distribution["std"][name] for name in result.variables}
        spreads["period loss"] = result.distribution["period_loss"]
        rows = [[name, *levels.values()] for name, levels in spreads.items()]
        yield Table("Quantiles over paths", ["", *spreads["period loss"]], rows)


def _counted(count: int, unit: str) -> str:
    return f"1 {unit}" if count == 1 else f"{count:,} {unit}s"
