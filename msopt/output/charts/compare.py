"""Policies' volatilities and losses by regime, as bars relative to the benchmark."""

from __future__ import annotations

import math

from matplotlib.figure import Figure

from msopt.analysis.long_run import Volatility
from msopt.output.charts import style
from msopt.results.compare import CompareResult


def figures(result: CompareResult) -> dict[str, Figure]:
    policies = {
        name: each.relative
        for name, each in result.policies.items()
        if each.relative and name != result.benchmark
    }
    if not policies:
        return {}

    def heights(ratios: Volatility) -> dict[str, float]:
        return {
            "loss per period": ratios.period_loss,
            **{f"score {name}": value for name, value in ratios.scores.items()},
            **{f"std of {name}": ratios.std[name] for name in result.variables},
        }

    first = next(iter(policies.values()))
    titles, remark = style.some_of(list(heights(next(iter(first.values())))))
    figure, panels = style.panels(titles, f"Relative to {result.against}, by regime{remark}")
    for k, (panel, title) in enumerate(zip(panels, titles, strict=True)):
        groups = {
            regime: [
                value if math.isfinite(value := heights(each[regime])[title]) else math.nan
                for each in policies.values()
            ]
            for regime in first
        }
        style.grouped_bars(panel, list(policies), groups, base=1)
        panel.use_sticky_edges = False
        # Ratios that differ from one only by rounding must not fill the panel.
        low, high = panel.get_xlim()
        panel.set_xlim(min(low, 0.99), max(high, 1.01))
        panel.locator_params(axis="x", nbins=4)
        panel.tick_params(labelleft=k == 0 or bool(panel.get_position().x0 < 0.2))
    if len(first) > 1:
        style.legend_below(figure)
    return {"": figure}
