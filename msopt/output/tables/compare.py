"""The tables of `compare`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from msopt.analysis.long_run import ABSORBING
from msopt.output.tables import labelled
from msopt.results import Cell, Table
from msopt.results.compare import CompareResult


def tables(result: CompareResult) -> Iterator[Table]:
    view = result.view
    scores = list(next(each.scores for each in result.policies.values() if each.status == "ok"))
    over = [] if result.benchmark == ABSORBING else [f"over {result.benchmark}"]
    losses: list[list[Cell]] = []
    ratios: list[list[Cell]] = []
    chosen: list[list[Cell]] = []
    for name, each in result.policies.items():
        figures = [each.mean_loss, *(each.relative_loss for _ in over), *each.mean_scores.values()]
        blank = [None] * (1 + len(over) + len(scores))
        status = "indeterminate" if each.determinacy == "indeterminate" else each.status
        losses.append([name, status, *(figures if each.status == "ok" else blank)])
        for k, (regime, r) in enumerate(each.relative.items() if name != result.benchmark else ()):
            stds = (r.std[variable] for variable in result.variables)
            ratios.append(["" if k else name, regime, *stds, r.period_loss, *r.scores.values()])
        for key, value in each.coefficients.items():
            by_regime = value.items() if isinstance(value, Mapping) else [("all", value)]
            chosen += [[name, key, *entry] for entry in by_regime]
    note = "" if result.learning else f"Each is {result.notes['mean_loss']}."
    yield Table("Loss by policy", ["", "status", "loss", *over, *scores], losses, note)
    note = "Ratios of standard deviations, and of the mean loss per period."
    if result.learning:
        from msopt.output.tables.learning import loss_table

        yield loss_table(result.learning)
        note += f" {result.notes['overall']}"
    if ratios:
        title = f"Volatility and loss{' by regime' if view.switches else ''}"
        columns = ["", "regime", *(labelled(view, n) for n in result.variables), "loss", *scores]
        table = Table(f"{title}, relative to {result.against}", columns, ratios, note)
        yield table if view.switches else _without(table, 1)
    if chosen:
        table = Table("Coefficients", ["", "coefficient", "regime", "value"], chosen)
        yield table if view.switches else _without(table, 2)


def _without(table: Table, column: int) -> Table:
    columns, *rows = ([*row[:column], *row[column + 1 :]] for row in [table.columns, *table.rows])
    return replace(table, columns=list(map(str, columns)), rows=rows)
