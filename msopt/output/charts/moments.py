"""Volatility by regime, and where the variance comes from."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from msopt.output.charts import style
from msopt.results.moments import MomentsResult


def figures(result: MomentsResult) -> dict[str, Figure]:
    names, remark = style.some_of([name for name, std in result.std.items() if std > 0])
    if not names:
        return {}
    figure, (panel,) = style.panels([""], f"Standard deviations{remark}")
    sets = {"overall": result} | (dict(result.by_regime) if len(result.by_regime) > 1 else {})
    style.grouped_bars(panel, names, {k: [each.std[n] for n in names] for k, each in sets.items()})
    style.legend_below(figure)
    return {"": figure} | _shares(result, names, remark)


def _shares(result: MomentsResult, names: list[str], remark: str) -> dict[str, Figure]:
    if not (shares := result.variance_shares):
        return {}
    figure, (panel,) = style.panels([""], f"Shares of the variance{remark}")
    parts = {cause: np.array([shares[name][cause] for name in names]) for cause in shares[names[0]]}
    parts = {cause: part for cause, part in parts.items() if (part > 1e-9).any()}
    colours = style.colours(len(parts))
    left = np.zeros(len(names))
    for k, (cause, part) in enumerate(parts.items()):
        panel.barh(range(len(names)), part, left=left, label=cause, color=colours[k])
        left = left + part
    panel.set_xlim(0, 1)
    style.label_rows(panel, names)
    style.legend_below(figure)
    return {"shares": figure}
