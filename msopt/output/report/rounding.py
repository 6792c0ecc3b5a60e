"""The decimals of a report: one number of them for a table, and one for every loss."""

import math
import re
from collections.abc import Sequence

from msopt.output.formats import RoundedTable, cell_text, column_sizes, decimals_for
from msopt.results import Table
from msopt.results.report import ReportResult

_LOSS = re.compile(r"(mean |average |expected |worst-case )?(loss|regret)(, .+)?")
_LOSS_TABLE = re.compile(r"(Loss|Mean loss)(?! by policy).*")


def loss_text(report: ReportResult, loss: float) -> str:
    places = _loss_decimals(report)
    return cell_text(loss) if places is None or not abs(loss) < 1e7 else f"{loss:z.{places}f}"


def _loss_decimals(report: ReportResult) -> int | None:
    loss = abs(getattr(report.results.get("solve"), "mean_loss", math.nan))
    return _decimals(loss) if 0 < loss < math.inf else None


def rounded(report: ReportResult, tables: Sequence[Table], *, alike: bool) -> tuple[Table, ...]:
    """The tables with their decimals stated. If `alike`, they all have the same."""
    usual = [_usual_decimals(table) for table in tables]
    if alike:
        finest = max((places or 0 for each in usual for places in each), default=0)
        usual = [[places and finest for places in each] for each in usual]
    found, for_losses = [], _loss_decimals(report)
    for table, decimals in zip(tables, usual, strict=True):
        losses = _loss_columns(table)
        finest = max(
            (p or 0 for p, loss in zip(decimals, losses, strict=True) if not loss), default=0
        )
        stated = [
            # A score or a loss per period may be far smaller than the loss, and keeps its digits.
            places and (max(for_losses or 0, places) if loss else finest)
            for places, loss in zip(decimals, losses, strict=True)
        ]
        found.append(RoundedTable(**vars(table), decimals=stated))
    return tuple(found)


def _usual_decimals(table: Table) -> list[int | None]:
    sizes = column_sizes(list(table.rows)) or [0.0] * len(table.columns)
    if table.one_scale:
        sizes = [max(sizes)] * len(sizes)
    return list(map(_decimals, sizes))


def _decimals(size: float) -> int | None:
    """The ordinary entries beside a large one keep their four decimals."""
    return decimals_for(size if size >= 1e7 else min(size, 1.0))


def _loss_columns(table: Table) -> list[bool]:
    if "relative" in table.title.lower():
        return [False] * len(table.columns)
    return [bool(_LOSS_TABLE.match(table.title) or _LOSS.fullmatch(name)) for name in table.columns]
