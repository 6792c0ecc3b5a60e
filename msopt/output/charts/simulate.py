"""Fan charts, one path and, with a hidden regime, beliefs and the paths' own statistics."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msopt.analysis.simulation import belief_name
from msopt.arrays import Array
from msopt.output.charts import captions, style
from msopt.output.charts.surfaces import runs
from msopt.results.simulate import SimulateResult

_MOST_REGIMES = 6


def figures(result: SimulateResult) -> dict[str, Figure]:
    moving = [name for name in result.variables if style.varies(result.fan[name])]
    names, caption = captions.chosen(result.view, result.variables, moving, "constant")
    if not names:  # flat lines say more than an empty figure would
        names, caption = captions.chosen(result.view, result.variables, result.variables, "")
    drawn = {"": _fans(result, names, caption), "path": _first_path(result, names, caption)}
    if result.has_beliefs:
        drawn |= {
            "beliefs": _beliefs(result),
            "distribution": _distribution(result, names, caption),
        }
    return drawn


def _fans(result: SimulateResult, names: list[str], caption: str) -> Figure:
    figure, axes = style.panels(list(map(result.view.label, names)), "The range of simulated paths")
    for panel, name in zip(axes, names, strict=True):
        quantiles = result.fan[name].T
        panel.plot(quantiles[len(quantiles) // 2], color=style.INK, linewidth=1.2, label="median")
        style.fan(panel, quantiles)
        style.period_axis(panel, quantiles.shape[1])
    style.legend_below(figure)
    style.footnote(figure, caption)
    return figure


def _first_path(result: SimulateResult, names: list[str], caption: str) -> Figure:
    figure, axes = style.panels(list(map(result.view.label, names)), "The first simulated path")
    for panel, name in zip(axes, names, strict=True):
        panel.plot(result.sample[name], color=style.INK, linewidth=0.9)
        if len(result.regime_shares) > 1:
            shade_regimes(panel, result.sample_regimes, list(result.regime_shares))
        style.period_axis(panel, len(result.sample[name]))
    style.legend_below(figure)
    style.footnote(figure, caption)
    return figure


def shade_regimes(axes: Axes, path: Array, regimes: Sequence[str]) -> None:
    """Mark each period's regime in a strip along the foot of a panel."""
    axes.margins(y=0.12)
    for k, (regime, colour) in enumerate(style.regime_colours(regimes).items()):
        spells = [(start - 0.5, stop - start) for start, stop in runs(path == k)]
        if spells:
            strip = axes.broken_barh(spells, (0, 0.04), transform=axes.get_xaxis_transform())
            strip.set(color=colour, linewidth=0, label=f"in {regime}")


def _beliefs(result: SimulateResult) -> Figure:
    regimes = list(result.regime_shares)
    shown = regimes[: 1 if len(regimes) == 2 else _MOST_REGIMES]  # two beliefs mirror each other
    titles = [belief_name(regime) for regime in shown]
    heading = "Beliefs and the true regime along the first path"
    figure, axes = style.panels([f"belief in {regime}" for regime in shown], heading, 1)
    for k, (panel, title) in enumerate(zip(axes, titles, strict=True)):
        periods, true = np.arange(len(result.sample_regimes)), result.sample_regimes == k
        colour, label = style.regime_colours(regimes)[shown[k]], f"in {shown[k]}"
        panel.fill_between(periods, true, step="mid", color=colour, alpha=0.25, lw=0, label=label)
        panel.plot(result.sample[title], linewidth=1, label="belief")
        share = result.regime_shares[shown[k]]
        panel.plot(periods, np.full(len(periods), share), linewidth=1, label="its share of time")
        panel.set_ylim(-0.02, 1.02)
        style.period_axis(panel, len(periods))
    style.legend_below(figure)
    return figure


def _distribution(result: SimulateResult, names: list[str], caption: str) -> Figure:
    spreads, losses = result.by_path()
    samples = [(f"std of {result.view.label(name)}", spreads[name]) for name in names]
    if result.has_loss:
        samples.append(("period loss", losses))
    heading = f"Distribution over {len(losses):,} paths"
    figure, axes = style.panels([title for title, _ in samples], heading)
    for panel, (_, values) in zip(axes, samples, strict=True):
        if len(values := values[np.abs(values) < 1e100]):
            # A few wild paths would otherwise squeeze the rest into one bar.
            low, high = np.quantile(values, [0.0, 0.99])
            pad = 0.05 * abs(high) + 1e-9 if high - low <= 1e-9 * abs(high) else 0.0
            panel.hist(
                np.minimum(values, high),
                bins=40,
                range=(low - pad, high + pad),
                color=style.GREY,
            )
    axes[0].set_ylabel("paths")
    style.footnote(figure, "The last bar holds the top 1% of paths too.", caption)
    return figure
