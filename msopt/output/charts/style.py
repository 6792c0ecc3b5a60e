"""The look that all charts share."""

import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from cycler import cycler
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from msopt.arrays import Array
from msopt.policies.learning.learner import HIDDEN

# Okabe and Ito's colours, which colour-blind readers can tell apart, are kept for the regimes.
REGIME_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
# Whatever is not a regime is dark, in Paul Tol's muted colours. The dashes serve in greyscale.
INK, GREY = "#222222", "#777777"
COLOURS = (INK, "#AA4499", "#999933", "#332288", "#888888", "#882255", "#DDCC77")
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
    """At least `count` colours for things that are not regimes, no two alike."""
    if count <= len(COLOURS):
        return COLOURS
    return _many("Set3" if count <= 12 else "tab20b", "cividis", count)


def regime_colours(regimes: Iterable[str]) -> dict[str, Any]:
    """The colour of each of a model's regimes, which its place among them decides."""
    names = list(regimes)
    if names == [HIDDEN]:
        return {HIDDEN: GREY}
    few = len(names) <= len(REGIME_COLOURS)
    shades = REGIME_COLOURS if few else _many("tab20", "turbo", len(names))
    return dict(zip(names, shades, strict=False))


def _many(listed: str, continuous: str, count: int) -> list[Any]:
    scale = colormaps[listed] if count <= 20 else colormaps[continuous].resampled(count)
    return [tuple(colour) for colour in scale(range(count))]


def varies(values: Array) -> bool:
    """Whether the finite values differ by more than rounding."""
    finite = values[np.isfinite(values)]
    return bool(finite.size and np.ptp(finite) > 1e-7 * np.abs(finite).max() + 1e-11)


def short(label: str, room: int = 32) -> str:
    """A label cut in the middle, since long names tend to differ at their ends."""
    half = (room - 1) // 2
    return label if len(label) <= room else f"{label[:half]}…{label[-half:]}"


def panels(
    titles: Sequence[str], heading: str, columns: int = 3, height: float | None = None
) -> tuple[Figure, list[Axes]]:
    """A figure with one titled panel for each title, filled row by row, each `height` inches."""
    count = len(titles)
    columns = 2 if count == 4 and columns == 3 else min(columns, count)
    rows = math.ceil(count / columns)
    height = height or (3.3 if count == 1 else 2.3)
    size = (max(6.4, 3.0 * columns), height * rows + 0.9)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(textwrap.fill(heading[:300], int(size[0] * 11)), fontsize=11)
    room = int(size[0] / columns * 11)
    axes = [
        figure.add_subplot(rows, columns, k + 1, title=textwrap.fill(short(title, 2 * room), room))
        for k, title in enumerate(titles)
    ]
    return figure, axes


def footnote(figure: Figure, *sentences: str) -> None:
    """Small print under the panels and the legend, such as what was left out."""
    if not (text := " ".join(filter(None, sentences))):
        return
    lines = textwrap.wrap(text, int(figure.get_figwidth() * 14), max_lines=5, placeholder=" …")
    added = 0.14 * len(lines) + 0.08
    figure.set_figheight(figure.get_figheight() + added)
    share = added / figure.get_figheight()
    reserved = share
    for legend in figure.legends:  # which the layout makes no room for, once it is moved
        legend.set_bbox_to_anchor((0, share, 1, 1 - share))
        reserved += (legend.get_window_extent().height / figure.dpi + 0.1) / figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0, reserved, 1, 1 - reserved))
    figure.text(0.5, share / 2, "\n".join(lines), ha="center", va="center", size=8, color="0.35")


def grouped_bars(
    axes: Axes,
    labels: Sequence[str],
    groups: Mapping[str, Sequence[float]],
    shades: Mapping[str, Any],
    base: float = 0,
) -> None:
    """Horizontal bars from `base`, the first label at the top. A group with no figure has none."""
    groups = {name: values for name, values in groups.items() if np.isfinite(values).any()}
    for k, (name, values) in enumerate(groups.items()):
        height = 0.8 / len(groups)
        positions = np.arange(len(labels)) - 0.4 + (k + 0.5) * height
        widths = np.subtract(values, base)
        axes.barh(positions, widths, height, base, label=name, color=shades[name])
    label_rows(axes, labels)
    axes.axvline(base, color="0.3", linewidth=0.6, linestyle="-")


def label_rows(axes: Axes, labels: Sequence[str], room: int = 32) -> None:
    """Name the bars at heights 0, 1, ..., with the first at the top."""
    axes.set_yticks(range(len(labels)), [short(label, room) for label in labels])
    axes.set_ylim(len(labels) - 0.5, -0.5)


def fan(axes: Axes, quantiles: Array) -> None:
    """The 5-95% and 25-75% bands of (QUANTILES, periods)."""
    periods = range(quantiles.shape[1])
    for low, alpha, label in ((0, 0.2, "5-95%"), (1, 0.35, "25-75%")):
        edges = quantiles[low], quantiles[-1 - low]
        axes.fill_between(periods, *edges, color=GREY, alpha=alpha, linewidth=0, label=label)


def period_axis(axes: Axes, periods: int) -> None:
    axes.set(xlabel="period", xlim=(0, periods - 1) if periods > 1 else (-1, 1))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 5, 10]))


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
