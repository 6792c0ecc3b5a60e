"""The tables of `simulate`."""

import math
from collections.abc import Iterator

from msopt.output.tables import labelled, sentences, variables_note
from msopt.output.tables.given_shocks import path_table
from msopt.results import Cell, Table
from msopt.results.simulate import LOSSES, SimulateResult


def tables(result: SimulateResult) -> Iterator[Table]:
    errors, options = result.standard_errors, result.provenance.options
    view = result.view
    names = view.shown(result.variables)
    beliefs = [name for name in result.mean if name not in result.variables]
    rows: list[list[Cell]] = [
        [labelled(view, n), result.mean[n], errors["mean"][n], result.std[n], errors["std"][n]]
        for n in names + beliefs
    ]
    paths, periods = (_counted(options[f"{unit}s"], unit) for unit in ("path", "period"))
    columns, note = ["", "mean", "s.e.", "std", "s.e."], f"Simulated {result.notes['mean']}."
    note = sentences(note, variables_note(len(names), len(result.variables)))
    averages = Table(f"Averages over {paths} of {periods}", columns, rows, note)
    yield path_table(result) if result.mean_path else averages
    if result.has_loss:
        rows = [[name.replace("_", " "), getattr(result, name), errors[name]] for name in LOSSES]
        note = "The period loss is a path's mean, and the discounted loss its discounted sum."
        yield Table("Loss", ["", "average", "s.e."], rows, note)
    if (gaps := result.approximation_error) and not all(map(math.isnan, gaps.values())):
        rows = [[labelled(view, n), gaps[n], gaps[n] ** 0.5] for n in view.shown(gaps)]
        note = f"This is {result.notes['approximation_error']}."
        yield Table("Approximation error", ["", "mean square", "root"], rows, note)
    if result.has_beliefs:
        spreads = {f"std of {labelled(view, n)}": result.distribution["std"][n] for n in names}
        spreads["period loss"] = result.distribution["period_loss"]
        rows = [[name, *levels.values()] for name, levels in spreads.items()]
        yield Table("Quantiles over paths", ["", *spreads["period loss"]], rows)


def _counted(count: int, unit: str) -> str:
    return f"1 {unit}" if count == 1 else f"{count:,} {unit}s"
