"""The look that all charts share."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours stay distinct for colour-blind readers, and the dashes do in greyscale.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":", "-", "--", "-.")
MOST_PANELS = 16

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


def panels(titles: Sequence[str], heading: str, columns: int = 3) -> tuple[Figure, list[Axes]]:
    """A figure with one titled panel for each title, filled row by row."""
    count = len(titles)
    columns = 2 if count == 4 and columns == 3 else min(columns, count)
    rows = math.ceil(count / columns)
    size = (6.4, 4.2) if count == 1 else (max(6.4, 3.0 * columns), 2.3 * rows + 0.9)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(textwrap.fill(heading[:300], int(size[0] * 11)), fontsize=11)
    axes = [figure.add_subplot(rows, columns, k + 1, title=title) for k, title in enumerate(titles)]
    return figure, axes


def legend_below(figure: Figure) -> None:
    """One legend under the panels, with each label once."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        room = int(figure.get_figwidth() * 12 / (max(map(len, entries)) + 6))
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=max(1, min(room, 5))
        )


def zero_line(axes: Axes) -> None:
    axes.axhline(0, color="0.75", linewidth=0.6, linestyle="-", zorder=0)
