"""Responses to each shock, against those with no switching."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from msopt.output.charts import style
from msopt.results.irf import IrfResult

_MOST_SHOCKS = 20


def figures(result: IrfResult) -> dict[str, Figure]:
    return {shock: _responses(result, shock) for shock in result.active_shocks()[:_MOST_SHOCKS]}


def _responses(result: IrfResult, shock: str) -> Figure:
    paths = result.irf[shock]
    noise = 1e-12 * max(np.nanmax(np.abs(path), initial=0) for path in paths.values())
    moving = [name for name, path in paths.items() if (np.abs(path) > noise).any()]
    names, remark = style.some_of(moving or list(paths))
    figure, axes = style.panels(names, f"Responses to one standard deviation of {shock}{remark}")
    alone = {regime: each[shock] for regime, each in result.no_switching.items() if each}
    for panel, name in zip(axes, names, strict=True):
        marker = "o" if len(paths[name]) == 1 else None
        panel.plot(paths[name], linewidth=2, marker=marker, label="mean with switching", zorder=3)
        for regime, each in list(alone.items())[: len(style.COLOURS) - 1]:
            panel.plot(each[name], linewidth=1.2, label=f"{regime} for ever")
        if result.bands:
            style.fan(panel, np.array(list(result.bands[shock][name].values())))
        style.zero_line(panel)
        style.period_axis(panel, len(paths[name]))
    if result.no_switching:
        style.legend_below(figure)
    return figure
