"""Policies' volatilities and losses by regime, as bars relative to the benchmark."""

import numpy as np
from matplotlib.figure import Figure

from msopt.analysis.long_run import Volatility
from msopt.output.charts import captions, style
from msopt.results.compare import CompareResult

_ALIKE = 5e-5  # a ratio this near to one prints as 1.0000


def figures(result: CompareResult) -> dict[str, Figure]:
    view = result.view
    relative = {
        name: each.relative
        for name, each in result.policies.items()
        if each.relative and name != result.benchmark
    }
    if not relative:
        return {}
    regimes = next(iter(relative.values()))
    variables = view.shown(result.variables, len(result.variables))
    titles = [
        "loss per period",
        *(f"score {name}" for name in next(iter(regimes.values())).scores),
        *(f"std of {view.label(name)}" for name in variables),
    ]

    def heights(ratios: Volatility) -> list[float]:
        return [ratios.period_loss, *ratios.scores.values(), *(ratios.std[n] for n in variables)]

    ratios = np.array([[heights(each[r]) for r in regimes] for each in relative.values()])
    ratios[~np.isfinite(ratios)] = np.nan
    differs = np.abs(ratios - 1) > _ALIKE  # (policies, regimes, titles)
    rows, columns = differs.any(axis=(1, 2)), differs.any(axis=(0, 1))
    if not rows.any():
        return {}
    policies, shown = np.array(list(relative)), np.array(titles)
    drawn, cut = captions.first_panels(shown[columns].tolist())
    heading = f"Relative to {result.against}" + (", by regime" if len(regimes) > 1 else "")
    figure, panels = style.panels(drawn, heading)
    for panel, bars in zip(panels, ratios[rows][..., columns].T, strict=False):
        groups = dict(zip(regimes, bars, strict=True))
        style.grouped_bars(panel, policies[rows].tolist(), groups, style.regime_colours(regimes), 1)
        panel.use_sticky_edges = False
        low, high = panel.get_xlim()
        panel.set_xlim(min(low, 0.99), max(high, 1.01))
        panel.locator_params(axis="x", nbins=4)
        panel.tick_params(labelleft=bool(panel.get_position().x0 < 0.2))
    if len(regimes) > 1:
        style.legend_below(figure)
    same = [*policies[~rows].tolist(), *shown[~columns].tolist()]
    style.footnote(figure, captions.left_out("ratios of one, or none", same), cut)
    return {"": figure}
