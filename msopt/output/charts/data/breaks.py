"""The Wald statistic at each candidate date, against the critical value of its maximum."""

import math

from matplotlib.figure import Figure

from msopt.output.charts.data.axes import date_axis, short
from msopt.output.charts.style import COLOURS, legend_below, panels
from msopt.results.data.breaks import BreaksResult


def figures(result: BreaksResult) -> dict[str, Figure]:
    splits, equations = result.tests.splits, result.equations
    timeline = result.sample.timeline[splits.start - 1 : splits.stop - 1]
    titles = [f"{short(name)}\npeak at {found['sup']['date']}" for name, found in equations.items()]
    figure, axes = panels(titles, "A break in all coefficients, by the last date before it")
    for panel, found in zip(axes, equations.values(), strict=True):
        path, critical = found["wald"], found["sup"]["critical_value"]
        peak = [int(path.argmax())]
        panel.plot(
            timeline.positions,
            path,
            marker="o",
            markevery=peak,
            clip_on=False,
            label="Wald statistic",
        )
        if math.isfinite(critical):
            label = "5% critical value of the peak (bootstrap)"
            panel.axhline(critical, color=COLOURS[1], linestyle="--", linewidth=1, label=label)
        panel.set_ylim(0, 1.08 * max(path.max(), critical if math.isfinite(critical) else 0, 1))
        date_axis(panel, timeline)
    legend_below(figure)
    return {"": figure}
