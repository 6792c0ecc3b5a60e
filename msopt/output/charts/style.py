"""The look that all charts share."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from cycler import cycler
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from msopt.arrays import Array

# Okabe and Ito's colours stay distinct for colour-blind readers, and the dashes do in greyscale.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":", "-", "--", "-.")
MOST_PANELS = 15
_UNLABELLED = re.compile(r"_(child|container)\d+|_nolegend_")  # Matplotlib's own labels

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS) + cycler(linestyle=DASHES),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "font.family": "DejaVu Serif",
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 160,
    "svg.hashsalt": "msopt",
    "text.parse_math": False,  # users' names are text, even with dollar signs in them
}


def colours(count: int) -> Sequence[Any]:
    """At least `count` colours, no two alike."""
    if count <= len(COLOURS):
        return COLOURS
    many = (
        colormaps["tab20"](range(count))
        if count <= 20
        else colormaps["turbo"].resampled(count)(range(count))
    )
    return [tuple(colour) for colour in many]


def short(label: str, room: int = 32) -> str:
    """A label cut in the middle, since long names tend to differ at their ends."""
    half = (room - 1) // 2
    return label if len(label) <= room else f"{label[:half]}…{label[-half:]}"


def panels(titles: Sequence[str], heading: str, columns: int = 3) -> tuple[Figure, list[Axes]]:
    """A figure with one titled panel for each title, filled row by row."""
    count = len(titles)
    columns = 2 if count == 4 and columns == 3 else min(columns, count)
    rows = math.ceil(count / columns)
    size = (6.4, 4.2) if count == 1 else (max(6.4, 3.0 * columns), 2.3 * rows + 0.9)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(textwrap.fill(heading[:300], int(size[0] * 11)), fontsize=11)
    room = int(size[0] / columns * 11)
    axes = [
        figure.add_subplot(rows, columns, k + 1, title=textwrap.fill(short(title, 2 * room), room))
        for k, title in enumerate(titles)
    ]
    return figure, axes


def contours(axes: Axes, x: Array, y: Array, z: Array) -> None:
    """Filled contours of z[x, y] with a colour bar. Where z is not finite the panel is hatched."""
    across, up = np.argsort(x), np.argsort(y)
    heights = np.ma.masked_invalid(z[np.ix_(across, up)].T)
    if heights.count() < heights.size:
        axes.patch.set(hatch="////", edgecolor="0.8")
    if not heights.count():
        axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
        return
    low, high = np.quantile(heights.compressed(), [0.0, 1.0])
    # A few points near an instability would otherwise use up the whole colour scale.
    lower, upper = np.quantile(heights.compressed(), [0.03, 0.97])
    room = 3 * (upper - lower)
    cut = (bool(low < lower - room), bool(high > upper + room)) if room else (False, False)
    low, high = lower if cut[0] else low, upper if cut[1] else high
    pad = max(1e-6 * abs(high), 1e-12) if high - low <= 1e-6 * abs(high) else 0.0
    levels = np.array(MaxNLocator(10).tick_values(low - pad, high + pad))
    # The locator forgives rounding, which would leave a hole just beyond the last level.
    levels[0], levels[-1] = min(levels[0], low), max(levels[-1], high)
    filled = axes.contourf(
        x[across],
        y[up],
        heights,
        levels=levels,
        cmap="viridis",
        extend="both" if all(cut) else "min" if cut[0] else "max" if cut[1] else "neither",
    )
    axes.figure.colorbar(filled, ax=axes)


def grouped_bars(
    axes: Axes, labels: Sequence[str], groups: Mapping[str, Sequence[float]], base: float = 0
) -> None:
    """Horizontal bars from `base`, one colour for each group, with the first label at the top."""
    height, shades = 0.8 / len(groups), colours(len(groups))
    for k, (name, values) in enumerate(groups.items()):
        positions = np.arange(len(labels)) - 0.4 + (k + 0.5) * height
        axes.barh(positions, np.subtract(values, base), height, base, label=name, color=shades[k])
    label_rows(axes, labels)
    axes.axvline(base, color="0.3", linewidth=0.6, linestyle="-")


def label_rows(axes: Axes, labels: Sequence[str]) -> None:
    """Name the bars at heights 0, 1, ..., with the first at the top."""
    axes.set_yticks(range(len(labels)), [short(label) for label in labels])
    axes.set_ylim(len(labels) - 0.5, -0.5)


def fan(axes: Axes, quantiles: Array) -> None:
    """The 5-95% and 25-75% bands of (QUANTILES, periods)."""
    periods = range(quantiles.shape[1])
    for low, alpha, label in ((0, 0.15, "5-95%"), (1, 0.25, "25-75%")):
        edges = quantiles[low], quantiles[-1 - low]
        axes.fill_between(periods, *edges, color=COLOURS[0], alpha=alpha, linewidth=0, label=label)


def period_axis(axes: Axes, periods: int) -> None:
    axes.set(xlabel="period", xlim=(0, periods - 1) if periods > 1 else (-1, 1))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 5, 10]))


def some_of(names: Sequence[str]) -> tuple[list[str], str]:
    """As many names as a figure has room for, and a remark if that is not all of them.

    The last is kept, since instruments come last.
    """
    if len(names) <= MOST_PANELS:
        return list(names), ""
    return [*names[: MOST_PANELS - 1], names[-1]], f" ({MOST_PANELS} of {len(names)} shown)"


def legend_below(figure: Figure) -> None:
    """One legend under the panels, with each label once."""
    for axes in figure.axes:
        artists: list[Any] = [*axes.get_children(), *axes.containers]
        for artist in artists:
            # Matplotlib hides a label that starts with an underscore, as a user's name may.
            if (name := str(artist.get_label())).startswith("_") and not _UNLABELLED.match(name):
                artist.set_label(f"\N{HAIR SPACE}{name}")
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        labels = [short(label, 64) for label in entries]
        room = int(figure.get_figwidth() * 12 / (max(map(len, labels)) + 6))
        figure.legend(
            entries.values(), labels, loc="outside lower center", ncols=max(1, min(room, 5))
        )


def zero_line(axes: Axes) -> None:
    axes.axhline(0, color="0.75", linewidth=0.6, linestyle="-", zorder=0)
