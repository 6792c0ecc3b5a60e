"""The probability of each regime at each date."""

import numpy as np
from matplotlib.figure import Figure

from msopt.output.charts.data.axes import date_axis, short
from msopt.output.charts.style import GREY, INK, MOST_PANELS, legend_below, panels, regime_colours
from msopt.results.data.regimes import RegimeProbabilities


def figures(result: RegimeProbabilities) -> dict[str, Figure]:
    timeline = result.sample.timeline
    shown = np.sort(np.argsort(-result.smoothed.sum(axis=0), kind="stable")[:MOST_PANELS])
    heading = f"Regime probabilities, {result.sample.span}"
    if len(shown) < len(result.regimes):
        heading += f" (the {len(shown)} most frequent regimes)"
    titles = [short(result.regimes[regime]) for regime in shown]
    figure, axes = panels(titles, heading, columns=1 if len(shown) <= 4 else 2)
    colours = regime_colours(result.regimes)
    for panel, regime in zip(axes, shown, strict=True):
        smoothed, filtered = result.smoothed[:, regime], result.filtered[:, regime]
        colour = colours[result.regimes[regime]]
        panel.plot(timeline.positions, smoothed, "-", color=colour)
        panel.fill_between(timeline.positions, smoothed, color=colour, alpha=0.15, lw=0)
        label = "filtered (data to date)"
        panel.plot(timeline.positions, filtered, "--", color=INK, linewidth=0.7, label=label)
        panel.set(ylim=(-0.03, 1.03), ylabel="probability")
        date_axis(panel, timeline)
    axes[0].plot([], "-", color=GREY, label="smoothed (all the data), in colour")
    legend_below(figure)
    return {"": figure}
