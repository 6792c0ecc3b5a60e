"""The coefficients of a solution, side by side for each regime."""

from __future__ import annotations

from matplotlib.figure import Figure

from msopt.output.charts.style import grouped_bars, legend_below, panels, some_of
from msopt.output.tables.solve import headline
from msopt.results.solve import SolveResult

_MOST_TERMS = 20


def figures(result: SolveResult) -> dict[str, Figure]:
    title, responses = headline(result)
    names, remark = some_of(list(responses))
    figure, axes = panels(names, f"{title} under {result.notes['policy']}{remark}")
    for panel, name in zip(axes, names, strict=True):
        terms = responses[name]
        largest = sorted(terms, key=lambda term: -max(map(abs, terms[term])))[:_MOST_TERMS]
        shown = [term for term in terms if term in largest]
        bars = {regime: [terms[t][k] for t in shown] for k, regime in enumerate(result.loss)}
        grouped_bars(panel, shown, bars)
        panel.set_xlabel("coefficient")
    if len(result.loss) > 1:
        legend_below(figure)
    return {"": figure}
