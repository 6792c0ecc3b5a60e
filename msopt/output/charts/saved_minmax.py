"""A minmax study read from its file: how the best assumptions rank, and the rule chosen."""

from matplotlib.figure import Figure

from msopt.output.charts import style
from msopt.output.charts.solve import coefficient_bars
from msopt.output.formats import cell_text
from msopt.results.report import SavedMinmax


def figures(result: SavedMinmax) -> dict[str, Figure]:
    heading = "Rule of the best assumption"
    rule = coefficient_bars(heading, result.responses, result.regimes, result.view)
    return {"": _ranking(result)} | ({"rule": rule[""]} if rule else {})


def _ranking(result: SavedMinmax) -> Figure:
    heading = f"{result.aim.capitalize()} of the best assumptions"
    ranking = result.ranking[: style.MOST_PANELS]
    figure, (panel,) = style.panels([""], heading, height=0.9 + 0.3 * len(ranking))
    values = [value for _, value in ranking]
    shades = [style.INK, *[style.GREY] * (len(ranking) - 1)]
    bars = panel.barh(range(len(ranking)), values, 0.6, color=shades)
    panel.bar_label(bars, [cell_text(value, abs(values[0])) for value in values], padding=3)
    style.label_rows(panel, [result.words(assumed) for assumed, _ in ranking], room=60)
    panel.margins(x=0.18)
    panel.locator_params(axis="x", nbins=5)
    panel.set_xlabel(result.aim)
    return figure
