"""Fan charts and, with a hidden regime, beliefs and the distribution of each path's statistics."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msopt.analysis.simulation import belief_name
from msopt.arrays import Array
from msopt.output.charts import style
from msopt.results.simulate import SimulateResult

_MOST_REGIMES = 6


def figures(result: SimulateResult) -> dict[str, Figure]:
    if not result.has_beliefs:
        return {"": _fans(result)}
    return {"": _fans(result), "beliefs": _beliefs(result), "distribution": _distribution(result)}


def _fans(result: SimulateResult) -> Figure:
    names, remark = style.some_of(result.variables)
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
    return figure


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


def _beliefs(result: SimulateResult) -> Figure:
    regimes = list(result.regime_shares)
    shown = regimes[: 1 if len(regimes) == 2 else _MOST_REGIMES]  # two beliefs mirror each other
    titles = [belief_name(regime) for regime in shown]
    figure, axes = style.panels(titles, "Beliefs and the true regime along the first path", 1)
    for k, (panel, title) in enumerate(zip(axes, titles, strict=True)):
        periods, true = np.arange(len(result.sample_regimes)), result.sample_regimes == k
        panel.fill_between(periods, true, step="mid", color="0.88", label="the regime holds")
        panel.plot(result.sample[title], linewidth=1, label="belief")
        share = result.regime_shares[shown[k]]
        panel.plot(periods, np.full(len(periods), share), linewidth=1, label="its share of time")
        panel.set_ylim(-0.02, 1.02)
        style.period_axis(panel, len(periods))
    style.legend_below(figure)
    return figure


def _distribution(result: SimulateResult) -> Figure:
    spreads, losses = result.by_path()
    names, remark = style.some_of(result.variables)
    samples = {f"std of {name}": spreads[name] for name in names} | {"period loss": losses}
    figure, axes = style.panels(list(samples), f"Distribution over {len(losses):,} paths{remark}")
    for panel, values in zip(axes, samples.values(), strict=True):
        if len(values := values[np.abs(values) < 1e100]):
            # A few wild paths would otherwise squeeze the rest into one bar.
            low, high = np.quantile(values, [0.0, 0.99])
            pad = 0.05 * abs(high) + 1e-9 if high - low <= 1e-9 * abs(high) else 0.0
            panel.hist(
                np.minimum(values, high),
                bins=40,
                range=(low - pad, high + pad),
                color=style.COLOURS[0],
            )
    axes[0].set_ylabel("paths")
    figure.supxlabel("The last bar holds the top 1% of paths too.", fontsize=9)
    return figure
