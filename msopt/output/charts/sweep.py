"""A sweep as lines over one axis, or as contours and the determinacy region over two."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TypeAlias

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from msopt.arrays import Array
from msopt.output.charts import captions, style, surfaces
from msopt.results.sweep import SweepResult

_FEWEST_FOR_CONTOURS = 4
_MOST_COLUMNS = 1000  # that are read in search of panels to draw
_HATCHES = ("////", "\\\\\\\\", "....")
_REGIONS = {
    "determinate": "#B8B0DC",
    "indeterminate": "white",
    "no stable solution": "0.25",
    "": surfaces.MISSING,
}

Series: TypeAlias = dict[str, dict[str, Array]]  # [panel's title][regime, or ""]


@dataclass(frozen=True)
class _Slice:
    """The sweep over its two longest axes, with any others at their first values."""

    result: SweepResult
    axes: list[str]

    @classmethod
    def of(cls, result: SweepResult) -> _Slice:
        longest = sorted(result.axes, key=lambda name: -len(result.axes[name]))[:2]
        return cls(result, longest[:1] + [n for n in longest[1:] if len(result.axes[n]) > 1])

    @property
    def remark(self) -> str:
        others = {n: values for n, values in self.result.axes.items() if n not in self.axes}
        view = self.result.view
        held = [f"{captions.parameter_label(view, n)} = {at[0]:g}" for n, at in others.items()]
        return f", at {', '.join(held)}" if held else ""

    @property
    def labels(self) -> list[str]:
        return [captions.parameter_label(self.result.view, name) for name in self.axes]

    @cached_property
    def regimes(self) -> list[str]:
        kinds = ("loss.", "rule.", "solution.")
        figures = (
            n for n in self.result.columns if n.startswith(kinds) and n not in self.result.axes
        )
        return list(dict.fromkeys(name.split(".")[1] for name in figures))

    @cached_property
    def indeterminate(self) -> Array:
        if "stability.determinacy" in self.result.columns:
            return np.asarray(self.column("stability.determinacy") == "indeterminate")
        return np.zeros([len(self.result.axes[name]) for name in self.axes], bool)

    def values(self, axis: int) -> Array:
        return self.result.axes[self.axes[axis]]

    def column(self, name: str) -> Array:
        order = list(self.result.axes)
        moved = np.moveaxis(
            self.result.column(name), [order.index(a) for a in self.axes], range(len(self.axes))
        )
        return moved.reshape(*moved.shape[: len(self.axes)], -1)[..., 0]

    def drawn(self, name: str) -> Array:
        """A column without its indeterminate points, whose poles would flatten all the others."""
        values = self.column(name)
        return values if self.indeterminate.all() else np.where(self.indeterminate, np.nan, values)

    def series(self, *kinds: str) -> tuple[Series, int]:
        """The columns of the first kind that has any, and how many there was no time to read."""
        view, columns = (
            self.result.view,
            [n for n in self.result.columns if n not in self.result.axes],
        )
        groups = ([name for name in columns if name.startswith(f"{kind}.")] for kind in kinds)
        by_name: dict[str, dict[str, dict[str, str]]] = {}
        for column in next(filter(None, groups), ()):
            kind, regime, *rest = column.split(".")
            if kind == "coefficients":
                name, title, regime = "", view.label(regime), "".join(rest)
            elif rest:
                name, title = rest[0], captions.response_label(view, rest[0], ".".join(rest[1:]))
            else:
                name, title = "", kind
            by_name.setdefault(name, {}).setdefault(title, {})[regime] = column
        order = dict.fromkeys([*view.shown(by_name), *by_name])
        panels = [panel for name in order for panel in by_name[name].items()]
        most = max(style.MOST_PANELS, _MOST_COLUMNS // max(len(self.regimes), 1))
        found = {
            title: {regime: self.drawn(column) for regime, column in by_regime.items()}
            for title, by_regime in panels[:most]
        }
        return {
            title: lines
            for title, lines in found.items()
            if any((np.abs(values) > 1e-11).any() for values in lines.values())
        }, len(panels[most:])


def figures(result: SweepResult) -> dict[str, Figure]:
    plane = _Slice.of(result)
    coefficients, unread = plane.series("coefficients", "rule", "solution")
    outcomes, _ = plane.series("loss")
    if "stability.radius" in result.columns:
        outcomes["radius"] = {"": plane.drawn("stability.radius")}
    if "stability.forward_radius" in result.columns:  # which measures indeterminacy, so is whole
        outcomes["forward radius"] = {"": plane.column("stability.forward_radius")}
    drawn = {
        "": _figure(plane, coefficients, "Coefficients", unread),
        "loss": _figure(
            plane, outcomes, "Loss and stability" if "loss" in outcomes else "Stability"
        ),
    }
    if len(plane.axes) > 1 and "stability.determinacy" in result.columns:
        drawn["determinacy"] = _determinacy(plane)
    return {key: figure for key, figure in drawn.items() if figure}


def _figure(plane: _Slice, series: Series, title: str, unread: int = 0) -> Figure | None:
    """The panels that are not constant. With two long axes, each regime has its own."""
    is_surface = len(plane.axes) > 1 and len(plane.values(1)) >= _FEWEST_FOR_CONTOURS
    if is_surface and len(plane.regimes) > 1:
        series = {
            f"{name} in {regime}" if regime else name: {regime: values}
            for name, lines in series.items()
            for regime, values in lines.items()
        }
    series = {n: lines for n, lines in series.items() if np.isfinite([*lines.values()]).any()}
    # A figure that is known at only one point is not thereby constant.
    constant = [
        name
        for name, lines in series.items()
        if all(np.isfinite(v).sum() > 1 and not style.varies(v) for v in lines.values())
    ]
    moving = [name for name in series if name not in constant]
    if not moving:
        return None
    names, cut = captions.first_panels(moving, 12)
    figure = (_contours if is_surface else _lines)(plane, {n: series[n] for n in names}, title)
    marks = []
    if is_surface and plane.indeterminate.any():
        marks.append("Hatched points are indeterminate.")
    if is_surface and any(
        (~np.isfinite(v) & ~plane.indeterminate).any() for n in names for v in series[n].values()
    ):
        marks.append("Grey points have no finite figure.")
    more = f"The files have {unread:,} further coefficients." if unread else ""
    style.footnote(figure, *marks, captions.left_out("constant", constant), cut, more)
    return figure


def _lines(plane: _Slice, series: Series, title: str) -> Figure:
    figure, axes = style.panels(list(series), f"{title} against {plane.labels[0]}{plane.remark}")
    order = np.argsort(plane.values(0))
    x, colours = plane.values(0)[order], style.regime_colours(plane.regimes)
    cases = [f"{plane.labels[1]} = {v:g}" for v in plane.values(1)] if len(plane.axes) > 1 else [""]
    for panel, lines in zip(axes, series.values(), strict=True):
        for (number, (regime, values)), (k, case) in product(
            enumerate(lines.items()), enumerate(cases)
        ):
            heights = values.reshape(len(x), -1)[order, k]
            finite = np.isfinite(heights)
            lone = (np.diff(surfaces.runs(finite)) == 1).any()  # which no line would reach
            panel.plot(
                x,
                np.where(finite, heights, np.nan),
                color=colours.get(regime, style.INK),
                linestyle=style.DASHES[(k if case else number) % len(style.DASHES)],
                marker="o" if len(x) < 8 or lone else None,
                markersize=3,
                label=", ".join(filter(None, [regime if len(colours) > 1 else "", case])),
            )
        marked = plane.indeterminate.reshape(len(x), -1)[order]
        for case, column, pattern in zip(cases, marked.T, _HATCHES, strict=False):
            label = f"indeterminate at {case}" if case else "indeterminate"
            surfaces.hatch_spans(panel, x, column, label, pattern)
        panel.set_xlabel(plane.labels[0])
    style.legend_below(figure)
    return figure


def _contours(plane: _Slice, series: Series, title: str) -> Figure:
    heading = f"{title} over {' and '.join(plane.labels)}{plane.remark}"
    regimes = len(plane.regimes)
    columns = 4 if regimes == 2 and len(series) > 6 else regimes if 1 < regimes <= 4 else 3
    figure, axes = style.panels(list(series), heading, columns)
    for panel, lines in zip(axes, series.values(), strict=True):
        (values,) = lines.values()
        surfaces.contours(panel, plane.values(0), plane.values(1), values, plane.indeterminate)
        panel.set(xlabel=plane.labels[0], ylabel=plane.labels[1])
    return figure


def _determinacy(plane: _Slice) -> Figure:
    figure, (panel,) = style.panels(
        [""], f"Determinacy over {' and '.join(plane.labels)}{plane.remark}"
    )
    across, up = np.argsort(plane.values(0)), np.argsort(plane.values(1))
    verdicts = plane.column("stability.determinacy")[np.ix_(across, up)]
    codes = np.select([verdicts == verdict for verdict in _REGIONS], list(range(len(_REGIONS))))
    panel.pcolormesh(
        plane.values(0)[across],
        plane.values(1)[up],
        codes.T,
        cmap=ListedColormap(list(_REGIONS.values())),
        vmin=-0.5,
        vmax=len(_REGIONS) - 0.5,
        rasterized=True,
    )
    x, y = plane.values(0)[across], plane.values(1)[up]
    surfaces.hatch_cells(panel, x, y, verdicts == "indeterminate", "white")
    panel.set(xlabel=plane.labels[0], ylabel=plane.labels[1], xlim=x[[0, -1]], ylim=y[[0, -1]])
    keys = [
        Patch(
            facecolor=colour,
            edgecolor="0.55",
            hatch="////" if verdict == "indeterminate" else None,
            label=verdict or "no verdict (see status)",
        )
        for verdict, colour in _REGIONS.items()
        if (verdicts == verdict).any()
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return figure
