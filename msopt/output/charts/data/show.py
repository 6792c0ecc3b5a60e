"""The series as they were read."""

from matplotlib.figure import Figure

from msopt.output.charts.data.axes import date_axis, short
from msopt.output.charts.style import MOST_PANELS, panels
from msopt.results.data.show import SeriesResult


def figures(result: SeriesResult) -> dict[str, Figure]:
    sample = result.sample
    names = sample.names[:MOST_PANELS]
    heading = f"{result.provenance.name}, {sample.span}"
    if len(names) < len(sample.names):
        heading += f" (the first {len(names)} of {len(sample.names)} series)"
    figure, axes = panels([short(name) for name in names], heading)
    for panel, values in zip(axes, sample.values.T, strict=False):
        panel.plot(sample.timeline.positions, values, linewidth=1, marker=".", markersize=1.5)
        date_axis(panel, sample.timeline)
    return {"": figure}
