"""Volatility by regime, and where the variance comes from."""

import numpy as np
from matplotlib.figure import Figure

from msopt.output.charts import captions, style
from msopt.results.moments import MomentsResult

_THINNEST = 0.002  # a smaller share of the variance could not be seen


def figures(result: MomentsResult) -> dict[str, Figure]:
    view, errors = result.view, result.numerical_error["std"]
    moving = [name for name, std in result.std.items() if std > errors[name]]
    names, caption = captions.chosen(view, result.std, moving, "std zero or undefined")
    if not names:
        return {}
    sets = {"overall": result} | (dict(result.by_regime) if len(result.by_regime) > 1 else {})
    height = max(3.3, 0.11 * len(names) * min(len(sets), 6))
    figure, (panel,) = style.panels([""], "Standard deviations", height=height)
    bars = {key: [each.std[name] for name in names] for key, each in sets.items()}
    shades = {"overall": style.GREY} | style.regime_colours(result.by_regime)
    style.grouped_bars(panel, [view.label(name) for name in names], bars, shades)
    if len(sets) > 1:
        style.legend_below(figure)
    style.footnote(figure, caption)
    return {"": figure} | _shares(result, names, caption)


def _shares(result: MomentsResult, names: list[str], caption: str) -> dict[str, Figure]:
    if not (shares := result.variance_shares):
        return {}
    parts = {cause: np.array([shares[name][cause] for name in names]) for cause in shares[names[0]]}
    seen = [cause for cause, part in parts.items() if (part > _THINNEST).any()]
    if len(seen) < 2:
        return {}
    colours = style.colours(len(seen) + 1)[1:]  # the first is too dark for a bar
    figure, (panel,) = style.panels([""], "Shares of the variance")
    left = np.zeros(len(names))
    for cause, colour in zip(seen, colours, strict=False):
        label = result.view.label(cause)
        panel.barh(range(len(names)), parts[cause], left=left, label=label, color=colour)
        left = left + parts[cause]
    panel.set_xlim(0, 1)
    style.label_rows(panel, [result.view.label(name) for name in names])
    style.legend_below(figure)
    style.footnote(figure, caption)
    return {"shares": figure}
