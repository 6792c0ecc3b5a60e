"""Responses to each shock, against those with no switching or with constant coefficients."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msopt.arrays import Array
from msopt.output.charts import captions, style
from msopt.results.irf import IrfResult

_MOST_SHOCKS, _MOST_REGIMES = 20, 6


def figures(result: IrfResult) -> dict[str, Figure]:
    draw = _medians if result.median else _responses
    return {shock: draw(result, shock) for shock in result.active_shocks()[:_MOST_SHOCKS]}


def _panels(
    result: IrfResult, paths: Mapping[str, Array], heading: str
) -> tuple[Figure, dict[str, Axes], str]:
    """A panel for each variable to show that moves by more than rounding, and a caption."""
    view = result.view
    noise = 1e-10 * max(np.nanmax(np.abs(path), initial=0) for path in paths.values())
    moving = [name for name, path in paths.items() if (np.abs(path) > noise).any()]
    names, caption = captions.chosen(view, paths, moving, "no response")
    if not names:  # flat lines say more than an empty figure would
        names, caption = captions.chosen(view, paths, paths, "")
    if (shocks := len(result.active_shocks())) > _MOST_SHOCKS:
        caption += f" Only the first {_MOST_SHOCKS} of {shocks} shocks have a chart."
    figure, axes = style.panels([view.label(name) for name in names], heading)
    return figure, dict(zip(names, axes, strict=True)), caption


def _responses(result: IrfResult, shock: str) -> Figure:
    paths, options = result.irf[shock], result.provenance.options
    heading = f"Responses to {result.impulse} of {result.view.label(shock)}"
    figure, axes, caption = _panels(result, paths, heading)
    colours = style.regime_colours(result.no_switching)
    alone = [(regime, each[shock]) for regime, each in result.no_switching.items() if each]
    own = "mean with switching"
    if options.get("hold") or options.get("path"):
        own = "with the regime held" if options.get("hold") else "along the given regimes"
    for name, panel in axes.items():
        marker = "o" if len(paths[name]) == 1 else None
        panel.plot(paths[name], "-", color=style.INK, lw=1.8, marker=marker, label=own, zorder=3)
        for regime, each in alone[:_MOST_REGIMES]:
            label = f"{regime} for ever"
            panel.plot(
                each[name], color=colours[regime], lw=1.3, marker=marker, label=label, ls="--"
            )
        if result.bands and result.view.switches:
            style.fan(panel, np.array(list(result.bands[shock][name].values())))
        style.zero_line(panel)
        style.period_axis(panel, len(paths[name]))
    if result.no_switching:
        style.legend_below(figure)
    crowded = captions.left_out("no room", [name for name, _ in alone[_MOST_REGIMES:]])
    style.footnote(figure, caption, crowded)
    return figure


def _medians(result: IrfResult, shock: str) -> Figure:
    assert result.bands and result.median
    bands = {name: np.array(list(each.values())) for name, each in result.bands[shock].items()}
    heading = f"Responses to {result.impulse} of {result.view.label(shock)}"
    heading += f" under {result.notes['policy']}"
    figure, axes, caption = _panels(result, bands, heading)
    for name, panel in axes.items():
        lines = {"median": result.median[shock][name], "mean": result.irf[shock][name]}
        if result.constant_coefficients:
            lines["constant coefficients"] = result.constant_coefficients[shock][name]
        for label, path in lines.items():
            panel.plot(path, label=label, marker="o" if len(path) == 1 else None)
        style.fan(panel, bands[name])
        style.zero_line(panel)
        style.period_axis(panel, bands[name].shape[1])
    style.legend_below(figure)
    style.footnote(figure, caption)
    return figure
