"""The responses to each shock under several policies, on one chart."""

import numpy as np
from matplotlib.figure import Figure

from msopt.output.charts import captions, style
from msopt.results.irf import IrfResult

_MOST_SHOCKS = 20


def figures(result: IrfResult) -> dict[str, Figure]:
    return {shock: _responses(result, shock) for shock in result.active_shocks()[:_MOST_SHOCKS]}


def _responses(result: IrfResult, shock: str) -> Figure:
    view, policies = result.view, result.policies
    sizes = np.nan_to_num([np.abs([*each.irf[shock].values()]) for each in policies.values()])
    noise, every = 1e-10 * sizes.max(), list(result.irf[shock])
    moving = [name for k, name in enumerate(every) if sizes[:, k].max() > noise]
    names, caption = captions.chosen(view, every, moving, "as the shock does not move them")
    if not names:
        names, caption = captions.chosen(view, every, every, "")
    heading = f"Responses to {result.impulse} of {view.label(shock)}"
    if any(each.bands for each in policies.values()):
        heading += ", with 5-95% bands"
    figure, axes = style.panels([view.label(name) for name in names], heading)
    colours = style.colours(len(policies))
    for k, (policy, found) in enumerate(policies.items()):
        paths, dashes = found.irf[shock], style.DASHES[k % len(style.DASHES)]
        for panel, name in zip(axes, names, strict=True):
            path = paths[name]
            marker = "o" if len(path) == 1 else None
            panel.plot(path, color=colours[k], linestyle=dashes, marker=marker, label=policy)
            if found.bands:
                edges = found.bands[shock][name]["q05"], found.bands[shock][name]["q95"]
                panel.fill_between(range(len(path)), *edges, color=colours[k], alpha=0.15, lw=0)
    for panel in axes:
        style.zero_line(panel)
        style.period_axis(panel, result.provenance.options["periods"])
    style.legend_below(figure)
    style.footnote(figure, caption)
    return figure
