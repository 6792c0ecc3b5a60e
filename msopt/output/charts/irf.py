"""Responses to each shock, against those with no switching or with constant coefficients."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from msopt.arrays import Array
from msopt.output.charts import style
from msopt.results.irf import IrfResult

_MOST_SHOCKS = 20


def figures(result: IrfResult) -> dict[str, Figure]:
    draw = _medians if result.median else _responses
    return {shock: draw(result, shock) for shock in result.active_shocks()[:_MOST_SHOCKS]}


def _moving(paths: Mapping[str, Array]) -> tuple[list[str], str]:
    """The variables to draw, which are those that move by more than rounding, and a remark."""
    noise = 1e-12 * max(np.nanmax(np.abs(path), initial=0) for path in paths.values())
    moving = [name for name, path in paths.items() if (np.abs(path) > noise).any()]
    return style.some_of(moving or list(paths))


def _responses(result: IrfResult, shock: str) -> Figure:
    paths = result.irf[shock]
    names, remark = _moving(paths)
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


def _medians(result: IrfResult, shock: str) -> Figure:
    assert result.bands and result.median
    bands = {name: np.array(list(each.values())) for name, each in result.bands[shock].items()}
    names, remark = _moving(bands)
    heading = f"Responses to {shock} under {result.notes['policy']}{remark}"
    figure, axes = style.panels(names, heading)
    for panel, name in zip(axes, names, strict=True):
        lines = {"median": result.median[shock][name], "mean": result.irf[shock][name]}
        if result.constant_coefficients:
            lines["constant coefficients"] = result.constant_coefficients[shock][name]
        for label, path in lines.items():
            panel.plot(path, label=label, marker="o" if len(path) == 1 else None)
        style.fan(panel, bands[name])
        style.zero_line(panel)
        style.period_axis(panel, bands[name].shape[1])
    style.legend_below(figure)
    return figure
