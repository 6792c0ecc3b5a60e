"""Fan charts, beliefs against the true regime, and the distribution of each path's statistics."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from msopt.analysis.hidden import belief_name
from msopt.output.charts import simulate, style
from msopt.results.simulate import SimulateResult

_MOST_REGIMES = 6


def figures(result: SimulateResult) -> dict[str, Figure]:
    fans = {name: result.fan[name] for name in result.variables}
    return simulate.figures(replace(result, fan=fans)) | {
        "beliefs": _beliefs(result),
        "distribution": _distribution(result),
    }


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
