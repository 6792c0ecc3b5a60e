"""The standard deviations of a sweep, against each other as in Taylor (1979)."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msopt.arrays import Array
from msopt.output.charts import style, sweep
from msopt.results.sweep import SweepResult
from msopt.studies.grid import Grid

_MOST_CURVES = 7
_MARKED_POINTS = 40  # a longer curve has no dots
_LABEL_GAP = 0.09  # between labelled points, as a share of the panel


def figures(result: SweepResult) -> dict[str, Figure]:
    return _curves(result) | sweep.figures(result)


def _curves(result: SweepResult) -> dict[str, Figure]:
    """Each later variable against the first, or a single one against the parameter.

    A curve runs along the longest axis, and there is one for each point of the other axes.
    """
    names, view = result.provenance.options["std"], result.view
    if not any(np.isfinite(result.column(f"std.{name}")).any() for name in names):
        return {}
    along = max(result.axes, key=lambda name: len(result.axes[name]))
    others = Grid({name: values for name, values in result.axes.items() if name != along})
    cases = np.linspace(0, len(others) - 1, min(len(others), _MOST_CURVES)).round().astype(int)
    order = np.argsort(result.axes[along])

    def curves(column: str) -> Array:
        moved = np.moveaxis(result.column(column), list(result.axes).index(along), -1)
        found: Array = moved.reshape(len(others), -1)[cases][:, order]
        return found

    words = {f"std.{name}": f"Standard deviation of {view.label(name)}" for name in names}
    across, *up = words if len(names) > 1 else (along, *words)
    heading = "Taylor curve" if len(names) > 1 else "Volatility"
    heading += f" as {view.label(along)} varies, under {result.notes['policy']}"
    if len(cases) < len(others):
        heading += f" ({len(cases)} of {len(others):,} curves)"
    figure, axes = style.panels([""] * len(up[: style.MOST_PANELS]), heading)
    points, x = others.points(cases), curves(across)
    doubtful = np.zeros(x.shape, bool)
    if "stability.determinacy" in result.columns:
        doubtful = curves("stability.determinacy") == "indeterminate"
    for panel, column in zip(axes, up, strict=False):
        y = curves(column)
        for k in range(len(cases)):
            label = ", ".join(f"{view.label(name)} = {v[k]:g}" for name, v in points.items())
            heights = np.where(doubtful[k], np.nan, y[k])
            panel.plot(
                x[k],
                heights,
                marker="o" if len(order) <= _MARKED_POINTS else None,
                ms=3,
                label=label,
            )
        if doubtful.any():
            panel.plot(x[doubtful], y[doubtful], "x", color="0.6", ms=4, label="indeterminate")
        panel.margins(0.12)
        if across != along:
            _label_points(panel, x, y, curves(along), along)
        panel.set(xlabel=words.get(across, view.label(along)), ylabel=words[column])
    style.legend_below(figure)
    return {"taylor_curve": figure}


def _label_points(panel: Axes, x: Array, y: Array, values: Array, name: str) -> None:
    """Write the parameter's value beside as many points as have room, the ends first."""
    sizes = np.array([np.ptp(panel.get_xlim()), np.ptp(panel.get_ylim())])
    taken: list[Array] = []
    steps = np.unique(np.linspace(0, x.shape[1] - 1, 200).astype(int))
    for step in [steps[0], steps[-1], *steps[1:-1]]:
        for across, up, value in zip(x[:, step], y[:, step], values[:, step], strict=True):
            place = np.array([across, up]) / sizes
            if np.isfinite(place).all() and all(np.hypot(*(place - p)) > _LABEL_GAP for p in taken):
                text = f"{value:g}" if taken else f"{name} = {value:g}"
                panel.annotate(text, (across, up), (4, 4), textcoords="offset points", size=8)
                taken.append(place)
