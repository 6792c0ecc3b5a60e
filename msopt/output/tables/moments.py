"""The tables of `moments`."""

from collections.abc import Mapping, Sequence

from msopt.analysis.long_run import MomentSet, Volatility
from msopt.output.tables import cut_note, labelled, variables_note
from msopt.records import View
from msopt.results import Cell, Table
from msopt.results.moments import MomentsResult

_MOST_CAUSES = 8


def tables(result: MomentsResult) -> list[Table]:
    view = result.view
    names = view.shown(result.std)
    split = dict(result.by_regime) if len(result.by_regime) > 1 else {}
    rows: list[list[Cell]] = [
        [
            labelled(view, name),
            result.mean[name],
            result.std[name],
            *(s.std[name] for s in split.values()),
            *result.autocorrelation[name][:1],
        ]
        for name in names
    ]
    columns = ["", "mean", "std", *(f"std in {name}" for name in split), "autocorr."]
    title = f"Unconditional moments under {result.notes['policy']}"
    tables = [
        Table(title, columns[: len(rows[0])], rows, variables_note(len(names), len(result.std)))
    ]
    if losses := _loss_rows(result, [result, *split.values()]):
        tables.append(Table("Mean loss per period", ["", "overall", *split], losses))
    if shares := result.variance_shares:
        tables += _shares(view, {name: shares[name] for name in names})
    if ratios := list(result.relative_to_absorbing.values()):
        rows = [[f"std of {labelled(view, n)}", *(each.std[n] for each in ratios)] for n in names]
        title = "Relative to each regime lasting for ever"
        tables.append(
            Table(title, ["", *result.relative_to_absorbing], rows + _loss_rows(result, ratios))
        )
    return tables


def _shares(view: View, shares: Mapping[str, Mapping[str, float]]) -> list[Table]:
    """The shocks that matter most for any variable shown, in their own order."""
    causes = [c for c in next(iter(shares.values())) if any(r[c] > 5e-5 for r in shares.values())]
    if len(causes) < 2:
        return []
    ranked = sorted(causes, key=lambda c: -max(r[c] for r in shares.values() if r[c] >= 0))
    shown = [cause for cause in causes if cause in ranked[:_MOST_CAUSES]]
    rows: list[list[Cell]] = [
        [labelled(view, name), *(row[c] for c in shown)] for name, row in shares.items()
    ]
    note = cut_note(len(shown), len(causes), "sources, the largest")
    return [Table("Shares of the variance", ["", *shown], rows, note)]


def _loss_rows(result: MomentsResult, sets: Sequence[MomentSet | Volatility]) -> list[list[Cell]]:
    rows: list[list[Cell]] = [[name, *(s.scores[name] for s in sets)] for name in result.scores]
    return [["loss", *(s.period_loss for s in sets)], *rows] if result.has_loss else rows
