"""A figure over two parameters, and the hatching that marks indeterminate points."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from msopt.arrays import Array

MISSING = "0.88"  # the grey of a point that has no finite figure


def contours(axes: Axes, x: Array, y: Array, z: Array, hatched: Array | None = None) -> None:
    """z[x, y] in colour, with its scale. Points are grey where z is not finite, unless hatched."""
    across, up = np.argsort(x), np.argsort(y)
    x, y, heights = x[across], y[up], np.ma.masked_invalid(z[np.ix_(across, up)].T)
    if heights.count() == heights.size:
        levels, extend = _scale(heights.compressed())
        filled = axes.contourf(x, y, heights, levels=levels, cmap="viridis", extend=extend)
        axes.figure.colorbar(filled, ax=axes)
    elif heights.count():
        # Contours would blank the good points beside a missing one, so each point is a cell.
        levels, extend = _scale(heights.compressed())
        norm = BoundaryNorm(levels, 256, extend=extend)  # type: ignore[arg-type]
        cells = axes.pcolormesh(_edges(x), _edges(y), heights, norm=norm, rasterized=True)
        axes.figure.colorbar(cells, ax=axes)
    if hatched is not None:
        marked = hatched[np.ix_(across, up)]
        hatch_cells(axes, x, y, marked, "none" if np.isfinite(z[hatched]).any() else "white")
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]), facecolor=MISSING)


def hatch_spans(axes: Axes, x: Array, marked: Array, label: str, pattern: str) -> None:
    """Hatch the whole height of a panel around the marked values of a rising x."""
    edges = _edges(x).clip(x[0], x[-1])
    for start, stop in runs(marked):
        span = axes.axvspan(edges[start], edges[stop], label=label, hatch=pattern, zorder=0)
        span.set(facecolor="none", edgecolor="0.7", linewidth=0)


def hatch_cells(axes: Axes, x: Array, y: Array, marked: Array, ground: str) -> None:
    """Hatch the cells around the points marked[x, y], over a colour or 'none'."""
    if not marked.any():
        return
    across, up = _edges(x), _edges(y)
    boxes = [
        [(left, up[start]), (right, up[start]), (right, up[stop]), (left, up[stop])]
        for left, right, column in zip(across, across[1:], marked, strict=False)
        for start, stop in runs(column)
    ]
    region = PathPatch(Path.make_compound_path_from_polys(np.array(boxes)), label="indeterminate")
    region.set(facecolor=ground, edgecolor="0.55", hatch="////", linewidth=0, zorder=1.5)
    axes.add_patch(region)


def runs(marked: Array) -> Array:
    """The start and the stop of each run of true values."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def _edges(x: Array) -> Array:
    return np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])


def _scale(heights: Array) -> tuple[Array, str]:
    """The levels of a colour scale, and the ends at which some heights lie beyond it."""
    low, lower, upper, high = np.quantile(heights, [0.0, 0.03, 0.97, 1.0])
    # A few points near an instability would otherwise use up the whole colour scale.
    room = 3 * (upper - lower)
    cut = (bool(low < lower - room), bool(high > upper + room)) if room else (False, False)
    low, high = lower if cut[0] else low, upper if cut[1] else high
    pad = max(1e-6 * abs(high), 1e-12) if high - low <= 1e-6 * abs(high) else 0.0
    levels = np.array(MaxNLocator(10).tick_values(low - pad, high + pad))
    # The locator forgives rounding, which would leave a hole just beyond the last level.
    levels[0], levels[-1] = min(levels[0], low), max(levels[-1], high)
    return levels, "both" if all(cut) else "min" if cut[0] else "max" if cut[1] else "neither"
