"""The coefficients of a solution, side by side for each regime."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from msopt.output.charts import captions, style
from msopt.output.tables.solve import headline
from msopt.records import View
from msopt.results.solve import SolveResult

_MOST_TERMS = 12
_THINNEST = 0.002  # of the longest bar in its panel; a shorter one could not be seen


def figures(result: SolveResult) -> dict[str, Figure]:
    title, responses = headline(result)
    heading = f"{title} under {result.notes['policy']}"
    return coefficient_bars(heading, responses, list(result.loss), result.view)


def coefficient_bars(
    heading: str,
    responses: Mapping[str, Mapping[str, Sequence[float]]],
    regimes: Sequence[str],
    view: View,
) -> dict[str, Figure]:
    """A panel for each name in responses[name][term][regime], with the largest coefficients."""
    largest = {name: terms for name, each in responses.items() if (terms := _largest(each))}
    names, caption = captions.chosen(view, responses, largest, "every coefficient is zero")
    if not names:
        return {}
    tallest = max(len(largest[name]) for name in names)
    titles = [view.label(name) for name in names]
    figure, axes = style.panels(titles, heading, 2, height=max(2.3, 0.9 + 0.19 * tallest))
    for panel, name in zip(axes, names, strict=True):
        terms = largest[name]
        bars = {regime: [responses[name][t][k] for t in terms] for k, regime in enumerate(regimes)}
        labels = [captions.term_label(view, term) for term in terms]
        style.grouped_bars(panel, labels, bars, style.regime_colours(regimes))
        panel.set_xlabel("coefficient")
    if len(regimes) > 1:
        style.legend_below(figure)
    cut = sum(len(responses[name]) - len(largest[name]) for name in names)
    style.footnote(figure, caption, f"Smaller coefficients not drawn: {cut}." if cut else "")
    return {"": figure}


def _largest(terms: Mapping[str, Sequence[float]]) -> list[str]:
    sizes = {term: np.nanmax(np.abs(values), initial=0) for term, values in terms.items()}
    least = max(_THINNEST * max(sizes.values(), default=0), 1e-11)
    kept = sorted(sizes, key=lambda term: -sizes[term])[:_MOST_TERMS]
    return [term for term in terms if term in kept and sizes[term] > least]
