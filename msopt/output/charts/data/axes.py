"""What the charts of data share."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from msopt.empirical.reading.timeline import Timeline


def date_axis(axes: Axes, timeline: Timeline) -> None:
    """Mark whole years, or in a short sample a few of its own dates."""
    positions = timeline.positions
    if timeline.frequency == "undated":
        axes.set_xlabel("row")
    if positions[-1] - positions[0] >= 3:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    else:
        step = max(1, (len(positions) - 1) // 2)
        axes.set_xticks(positions[::step], timeline.labels[::step])
    axes.margins(x=0.01)


def short(name: str) -> str:
    """A title that fits over one panel."""
    return name if len(name) <= 34 else name[:33] + "…"
