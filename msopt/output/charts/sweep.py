"""A sweep as lines over one axis, or as contours and the determinacy region over two."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from msopt.arrays import Array
from msopt.output.charts import style
from msopt.results.sweep import SweepResult

_FEWEST_FOR_CONTOURS = 4
_REGIONS = {
    "determinate": style.COLOURS[0],
    "indeterminate": style.COLOURS[4],
    "no stable solution": "0.25",
    "": "0.9",
}


@dataclass(frozen=True)
class _View:
    """The sweep over its two longest axes, with any others at their first values."""

    result: SweepResult
    axes: list[str]

    @classmethod
    def of(cls, result: SweepResult) -> _View:
        longest = sorted(result.axes, key=lambda name: -len(result.axes[name]))[:2]
        return cls(result, longest[:1] + [n for n in longest[1:] if len(result.axes[n]) > 1])

    @property
    def remark(self) -> str:
        held = [f"{n} = {v[0]:g}" for n, v in self.result.axes.items() if n not in self.axes]
        return f", at {', '.join(held)}" if held else ""

    def values(self, axis: int) -> Array:
        return self.result.axes[self.axes[axis]]

    def column(self, name: str) -> Array:
        order = list(self.result.axes)
        moved = np.moveaxis(
            self.result.column(name), [order.index(a) for a in self.axes], range(len(self.axes))
        )
        return moved.reshape(*moved.shape[: len(self.axes)], -1)[..., 0]

    def series(self, *kinds: str) -> dict[str, dict[str, Array]]:
        """Panel title -> regime -> values, for the columns of the first kind that has any."""
        found: dict[str, dict[str, Array]] = {}
        for kind in kinds:
            for name in self.result.columns:
                if name.startswith(f"{kind}.") and name not in self.result.axes:
                    first, *rest = name.split(".")[1:]
                    regime, title = first, " on ".join(rest) or kind
                    if kind == "coefficients":
                        regime, title = "".join(rest), first
                    if title in found or len(found) < 2 * style.MOST_PANELS:
                        found.setdefault(title, {})[regime] = self.column(name)
            if found:
                break
        return {
            title: lines
            for title, lines in found.items()
            if any((np.abs(values) > 1e-11).any() for values in lines.values())
        }


def figures(result: SweepResult) -> dict[str, Figure]:
    view = _View.of(result)
    coefficients = view.series("coefficients", "rule", "solution")
    outcomes = view.series("loss")
    for name in ("stability.radius", "stability.forward_radius"):
        if name in result.columns:
            outcomes[name.split(".")[1].replace("_", " ")] = {"": view.column(name)}
    surfaces = len(view.axes) > 1 and len(view.values(1)) >= _FEWEST_FOR_CONTOURS
    draw = _contours if surfaces else _lines
    groups = {"": ("Coefficients", coefficients), "loss": ("Loss and stability", outcomes)}
    drawn = {key: draw(view, series, title) for key, (title, series) in groups.items() if series}
    if len(view.axes) > 1 and "stability.determinacy" in result.columns:
        drawn["determinacy"] = _determinacy(view)
    return drawn


def _lines(view: _View, series: dict[str, dict[str, Array]], title: str) -> Figure:
    names = list(series)[: style.MOST_PANELS]
    figure, axes = style.panels(names, f"{title} against {view.axes[0]}{view.remark}")
    order = np.argsort(x := view.values(0))
    cases = [f"{view.axes[1]} = {v:g}" for v in view.values(1)] if len(view.axes) > 1 else [""]
    regimes = list(dict.fromkeys(regime for lines in series.values() for regime in lines if regime))
    colours = style.colours(len(regimes))
    for panel, name in zip(axes, names, strict=True):
        for regime, values in series[name].items():
            shade = regimes.index(regime) if regime else 0
            for k, case in enumerate(cases):
                heights = values.reshape(len(x), -1)[order, k]
                panel.plot(
                    x[order],
                    np.where(np.isfinite(heights), heights, np.nan),
                    color=colours[shade] if regime else "black",
                    linestyle=style.DASHES[(k if case else shade) % len(style.DASHES)],
                    marker="o" if len(x) < 8 else None,
                    markersize=3,
                    label=", ".join(filter(None, [regime if len(regimes) > 1 else "", case])),
                )
        panel.set_xlabel(view.axes[0])
    style.legend_below(figure)
    return figure


def _contours(view: _View, series: dict[str, dict[str, Array]], title: str) -> Figure:
    regimes = max(map(len, series.values()))
    surfaces = {
        f"{name} in {regime}" if regime and regimes > 1 else name: values
        for name, by_regime in series.items()
        for regime, values in by_regime.items()
    }
    names = list(surfaces)[: style.MOST_PANELS + 1]
    heading = f"{title} over {' and '.join(view.axes)}{view.remark}"
    if not all(np.isfinite(surfaces[name]).all() for name in names):
        heading += " (hatched: no finite figure)"
    columns = 4 if regimes == 2 and len(names) > 6 else regimes if 1 < regimes <= 4 else 3
    figure, axes = style.panels(names, heading, columns)
    for panel, name in zip(axes, names, strict=True):
        style.contours(panel, view.values(0), view.values(1), surfaces[name])
        panel.set(xlabel=view.axes[0], ylabel=view.axes[1])
    return figure


def _determinacy(view: _View) -> Figure:
    figure, (panel,) = style.panels(
        [""], f"Determinacy over {' and '.join(view.axes)}{view.remark}"
    )
    across, up = np.argsort(view.values(0)), np.argsort(view.values(1))
    verdicts = view.column("stability.determinacy")[np.ix_(across, up)]
    codes = np.select([verdicts == verdict for verdict in _REGIONS], list(range(len(_REGIONS))))
    panel.pcolormesh(
        view.values(0)[across],
        view.values(1)[up],
        codes.T,
        cmap=ListedColormap(list(_REGIONS.values())),
        vmin=-0.5,
        vmax=len(_REGIONS) - 0.5,
        rasterized=True,
    )
    panel.set(xlabel=view.axes[0], ylabel=view.axes[1])
    keys = [
        Patch(color=colour, label=verdict or "no verdict (see status)")
        for verdict, colour in _REGIONS.items()
        if (verdicts == verdict).any()
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return figure
