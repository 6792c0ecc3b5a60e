"""The tables of `moments`."""

from __future__ import annotations

from collections.abc import Sequence

from msopt.analysis.long_run import MomentSet, Volatility
from msopt.results import Cell, Table
from msopt.results.moments import MomentsResult


def tables(result: MomentsResult) -> list[Table]:
    split = dict(result.by_regime) if len(result.by_regime) > 1 else {}
    rows: list[list[Cell]] = [
        [
            name,
            result.mean[name],
            std,
            *(s.std[name] for s in split.values()),
            *result.autocorrelation[name][:1],
        ]
        for name, std in result.std.items()
    ]
    columns = ["", "mean", "std", *(f"std in {name}" for name in split), "autocorr."]
    title = f"Unconditional moments under {result.notes['policy']}"
    tables = [Table(title, columns[: len(rows[0])], rows)]
    if losses := _loss_rows(result, [result, *split.values()]):
        tables.append(Table("Mean loss per period", ["", "overall", *split], losses))
    if shares := result.variance_shares:
        causes = [
            c for c in next(iter(shares.values())) if any(r[c] > 5e-5 for r in shares.values())
        ]
        if len(causes) > 1:
            rows = [[name, *(row[c] for c in causes[:8])] for name, row in shares.items()]
            tables.append(Table("Shares of the variance", ["", *causes[:8]], rows))
    if ratios := list(result.relative_to_absorbing.values()):
        rows = [[f"std of {name}", *(each.std[name] for each in ratios)] for name in result.std]
        title = "Relative to each regime lasting for ever"
        tables.append(
            Table(title, ["", *result.relative_to_absorbing], rows + _loss_rows(result, ratios))
        )
    return tables


def _loss_rows(result: MomentsResult, sets: Sequence[MomentSet | Volatility]) -> list[list[Cell]]:
    rows: list[list[Cell]] = [[name, *(s.scores[name] for s in sets)] for name in result.scores]
    return [["loss", *(s.period_loss for s in sets)], *rows] if result.has_loss else rows
