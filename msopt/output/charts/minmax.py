"""A minmax study: the criterion and the coefficients over assumptions, and fault tolerance."""

from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from msopt.arrays import Array
from msopt.output.charts import captions, style, surfaces
from msopt.records import View
from msopt.results.minmax import AIMS, MinmaxResult
from msopt.studies.minmax.study import Study

_TALLEST = 3.0  # times the least loss in a panel; taller lines would flatten the crossing


def figures(result: MinmaxResult) -> dict[str, Figure]:
    study, policy = result._study, result.notes["policy"]
    names, lengths, view = study.doubt.names, study.doubt.assumed.shape, result.view
    longest = sorted(range(len(names)), key=lambda k: -lengths[k])
    free = longest[:1] + [k for k in longest[1:2] if lengths[k] > 1]
    drawn = {"": _surface(study, view, free, AIMS[result.criterion], policy)}
    axes, rows = study.plane(free, 101)
    found = study.responses(rows)
    if responses := {key: values for key, values in found.items() if style.varies(values)}:
        keys = list(responses)[: style.MOST_PANELS + 1]
        titles = [_title(view, *key) for key in responses]
        titles, cut = captions.first_panels(titles, len(keys))
        heading = f"Coefficients by assumption: {policy}{_held(study, view, free, rows)}"
        regimes = study.runner.maker.layout.regimes
        paired = len(regimes) == 2 and not result.coefficients
        columns = (4 if len(keys) > 6 else 2) if paired else 3
        drawn["coefficients"], panels = style.panels(titles, heading, columns)
        for panel, (name, term, regime) in zip(panels, keys, strict=True):
            colour = style.regime_colours(regimes).get(regime, style.INK)
            _draw(panel, study, view, free, axes, responses[name, term, regime], colour)
        style.footnote(drawn["coefficients"], cut)
    for axis in free:
        other = next((k for k in free if k != axis), None)
        # Names that differ only by case would share a file on some systems.
        alike = other is not None and names[other].casefold() == names[axis].casefold()
        key = f"tolerance_{axis + 1 if alike else names[axis]}"
        drawn[key] = _tolerance(study, view, axis, other, policy)
    return drawn


def _labels(study: Study, view: View) -> list[str]:
    return [captions.parameter_label(view, name) for name in study.doubt.names]


def _title(view: View, name: str, term: str, regime: str) -> str:
    title = captions.response_label(view, name, term) if term else view.label(name)
    return f"{title} in {regime}" if regime else title


def _held(study: Study, view: View, free: list[int], rows: Array) -> str:
    point, names = study.policies.assumed[rows.flat[0]], _labels(study, view)
    held = [f"{name} = {point[k]:.4g}" for k, name in enumerate(names) if k not in free]
    return f", at {', '.join(held)}" if held else ""


def _surface(study: Study, view: View, free: list[int], aim: str, policy: str) -> Figure:
    axes, value, thinned = study.surface(free)
    remarks = ["over a sample of the true values"] if thinned else []
    if not np.isfinite(value).all():
        remarks.append(f"{'grey' if len(free) > 1 else 'missing'} where infinite")
    heading = f"{aim.capitalize()}: {policy}{_held(study, view, free, study.plane(free, 1)[1])}"
    figure, (panel,) = style.panels(["; ".join(remarks)], heading)
    least = value.min()
    if 0 < least < np.inf and len(free) > 1:
        value = np.where(np.isfinite(value), np.minimum(value, _TALLEST * least), value)
        if (value == _TALLEST * least).any():
            panel.set_title("; ".join([*remarks, f"cut at {_TALLEST:g} times the least"]))
    _draw(panel, study, view, free, axes, value, style.INK)
    if len(free) == 1:
        panel.set_ylabel(aim)
    style.legend_below(figure)
    return figure


def _draw(
    panel: Axes,
    study: Study,
    view: View,
    free: list[int],
    axes: list[Array],
    value: Array,
    colour: str,
) -> None:
    labels, best = [f"assumed {_labels(study, view)[k]}" for k in free], study.best[free]
    panel.set_xlabel(labels[0])
    if len(free) == 1:
        panel.plot(axes[0], np.where(np.isfinite(value), value, np.nan), marker=".", color=colour)
        panel.axvline(best[0], color=style.COLOURS[1], linestyle=":", label="best assumption")
        return
    surfaces.contours(panel, axes[0], axes[1], value)
    panel.set_ylabel(labels[1])
    panel.plot(*best, "k*", ms=12, mfc="white", clip_on=False, label="best assumption")


def _tolerance(study: Study, view: View, axis: int, other: int | None, policy: str) -> Figure:
    names, cuts = _labels(study, view), study.tolerance(axis, other)
    flat = [np.isfinite(cut.loss).all() and not style.varies(cut.loss) for cut in cuts]
    titles = [
        ", ".join(f"{name} = {cut.known[k]:.4g}" for k, name in enumerate(names) if k != axis)
        for cut in cuts
    ]
    constant = [] if all(flat) else list(compress(titles, flat))
    cuts = [cut for cut, title in zip(cuts, titles, strict=True) if title not in constant]
    titles = [title for title in titles if title not in constant]
    heading = f"Fault tolerance to a wrong {names[axis]}: {policy}"
    if not all(np.isfinite(cut.loss).all() for cut in cuts):
        heading += " (a line stops where the loss is infinite)"
    figure, panels = style.panels([title and f"known: {title}" for title in titles], heading)
    for panel, cut in zip(panels, cuts, strict=True):
        least = cut.loss.min()
        relative = 0 < least < np.inf
        heights = np.where(np.isfinite(cut.loss), cut.loss, np.nan) / (least if relative else 1.0)
        for true, line in zip(cut.true, heights.T, strict=True):
            marker = "." if len(line) < 8 else None
            panel.plot(cut.assumed, line, marker=marker, label=f"true {names[axis]} = {true:.3g}")
        if relative:
            bests = np.nan_to_num(np.fmin.reduce(heights, axis=0))
            top = min(np.nanmax(heights), max(_TALLEST, 1.5 * bests.max()))
            panel.set_ylim(1 - (top - 1) * 0.04 - 1e-6, 1 + (top - 1) * 1.04 + 1e-6)
        panel.set(xlabel=f"assumed {names[axis]}", ylabel="relative loss" if relative else "loss")
    style.legend_below(figure)
    style.footnote(figure, captions.left_out("constant", constant))
    return figure
