"""The responses of a structural VAR: one chart for each shock."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from msopt.output.charts.data.axes import short
from msopt.output.charts.style import legend_below, panels, zero_line
from msopt.results.data.svar import SvarResult


def figures(result: SvarResult) -> dict[str, Figure]:
    # The number keeps two names apart that would make the same file name.
    return {
        f"{shock + 1}_{name[:40]}": _figure(result, shock)
        for shock, name in enumerate(result.shocks)
    }


def _figure(result: SvarResult, shock: int) -> Figure:
    heading = f"Responses to one standard deviation of the shock {short(result.shocks[shock])}"
    if "bands" in result.notes:
        heading += f", with {100 * result.provenance.options['level']:g}% bands"
    figure, axes = panels([short(name) for name in result.variables], heading)
    for variable, panel in enumerate(axes):
        for key, responses in result.responses.items():
            path = responses.irf[shock, variable]
            [line] = panel.plot(path, label=responses.label, marker="o" if len(path) < 2 else "")
            # A third band would hide the two that the counterfactual is compared with.
            if responses.bands is not None and key in result.fits:
                lower, upper = responses.bands[:, shock, variable]
                colour = line.get_color()
                panel.fill_between(range(len(path)), lower, upper, color=colour, alpha=0.15, lw=0)
        zero_line(panel)
        panel.margins(x=0)
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        panel.set_xlabel("periods after the shock")
    legend_below(figure)
    return figure
