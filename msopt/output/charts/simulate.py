"""Fan charts, with one path and its regimes."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msopt.arrays import Array
from msopt.output.charts import style
from msopt.results.simulate import SimulateResult


def figures(result: SimulateResult) -> dict[str, Figure]:
    names, remark = style.some_of(list(result.fan))
    regimes = list(result.regime_shares)
    heading = f"Simulated paths{remark}"
    if len(regimes) > 1:
        heading += f"; the first path is unshaded in '{regimes[0]}'"
    figure, axes = style.panels(names, heading)
    for panel, name in zip(axes, names, strict=True):
        quantiles = result.fan[name].T
        panel.plot(quantiles[len(quantiles) // 2], label="median")
        style.fan(panel, quantiles)
        panel.plot(result.sample[name], "-", color="0.15", linewidth=0.7, label="first path")
        shade_regimes(panel, result.sample_regimes, regimes)
        style.period_axis(panel, quantiles.shape[1])
    style.legend_below(figure)
    return {"": figure}


def shade_regimes(axes: Axes, path: Array, regimes: Sequence[str]) -> None:
    """Shade the spells in every regime but the first."""
    start = 0
    for regime, spell in itertools.groupby(path.tolist()):
        end = start + len(list(spell))
        if regime:
            colour = style.COLOURS[1 + (regime - 1) % (len(style.COLOURS) - 1)]
            spell_shade = axes.axvspan(start - 0.5, end - 0.5, label=f"in {regimes[regime]}")
            spell_shade.set(color=colour, alpha=0.13, linewidth=0, zorder=0)
        start = end
