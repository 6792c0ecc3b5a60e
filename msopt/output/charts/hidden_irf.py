"""Median responses with their bands, beside those of the constant-coefficient model."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from msopt.output.charts import style
from msopt.results.irf import IrfResult

_MOST_SHOCKS = 20


def figures(result: IrfResult) -> dict[str, Figure]:
    return {shock: _medians(result, shock) for shock in result.active_shocks()[:_MOST_SHOCKS]}


def _medians(result: IrfResult, shock: str) -> Figure:
    assert result.bands and result.median
    bands = {name: np.array(list(each.values())) for name, each in result.bands[shock].items()}
    noise = 1e-12 * max(np.nanmax(np.abs(each), initial=0) for each in bands.values())
    moving = [name for name, each in bands.items() if (np.abs(each) > noise).any()]
    names, remark = style.some_of(moving or list(bands))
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
