"""The paths that given shocks lead to, and the shocks themselves."""

from matplotlib.figure import Figure

from msopt.output.charts import captions, style
from msopt.results.simulate import SimulateResult

_MOST_SHOCKS = 6


def figures(result: SimulateResult) -> dict[str, Figure]:
    assert result.mean_path
    view, options = result.view, result.provenance.options
    names, caption = captions.chosen(view, result.variables, result.variables, "")
    shocks = list(options["shocks"])[:_MOST_SHOCKS]
    crowded = captions.left_out("for want of room", list(options["shocks"])[_MOST_SHOCKS:])
    heading = f"Paths under {result.notes['shocks']}"
    names += [name for name in result.mean_path if name not in result.variables][:1]  # a belief
    titles = [*map(view.label, names), *(f"Shock: {view.label(name)}" for name in shocks)]
    figure, axes = style.panels(titles, heading)
    periods, several = options["periods"], options["paths"] > 1
    for panel, name in zip(axes, names, strict=False):
        label = "mean over regime paths" if several else None
        panel.plot(result.mean_path[name], label=label, marker="o" if periods == 1 else None)
        if several:
            style.fan(panel, result.fan[name].T)
    for panel, name in zip(axes[len(names) :], shocks, strict=True):
        given = options["shocks"][name][:periods]
        panel.bar(range(len(given)), given, color="0.5")
    for panel in axes:
        style.period_axis(panel, periods)
    for panel in axes[len(names) :]:
        style.zero_line(panel)
        panel.set_xlim(left=-0.5)
    style.legend_below(figure)
    style.footnote(figure, caption, crowded)
    return {"": figure}
