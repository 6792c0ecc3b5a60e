"""Zampolli (2006), Bank of England Working Paper 297."""

from __future__ import annotations

import csv
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from msopt.output.charts import surfaces
from replication.comparison import Comparison, Pair, pairs
from replication.workspace import ROOT, Workspace

_SPEC = "exchange_bubble"
_TABLE_B = ROOT / "tests" / "core" / "zampolli_table_b.csv"
_TERMS = ("y", "pi", "a")
_GROWTH = ("1.1", "1.3", "1.5")
_POLICIES = {"optimal": "", "taylor_fx": "--rule taylor_fx", "taylor": "--rule taylor"}
_SQUARE = "--p 0:1:0.1 --q 0:1:0.1"
_PRINTED_SLOPES = "--set alpha=0.72 --set beta=0.47 --set gamma=0.49"
_PRINTED_SHOCKS = "--set eta=0.0040 --set eps=0.0076"
_MINMAX = "0.5 0.5 0.7 0.7 0.2 0.3"
_PRIORS = {
    ("beta(1,1)", "beta(1,1)"): "0.43 0.45 0.42 0.42 0.44 0.44",
    ("beta(2,8)", "beta(2,8)"): "0.19 0.19 0.17 0.16 0.18 0.17",
    ("beta(1,1)", "beta(2,8)"): "0.42 0.21 0.34 0.17 0.36 0.18",
}
_CHOICES = ["", *(f"{policy}: {name}" for policy in _POLICIES for name in "pq")]
# For each wrongly assumed probability: the known values of the other, and the text's robust choice.
_FAULTS = {
    "q": {"1/2": "0.5", "1/3": "0.5", "1/5": "slightly under 0.5", "1/10": "roughly 0.375"},
    "p": {"1/2": "0.5", "1/4": "0.5", "1/10": "just under 0.4"},
}


def bubbles(work: Workspace) -> Iterator[Comparison]:
    yield from _table_b(work)
    yield from _table_c(work)
    yield _footnote_64(work)
    for chart, weight in ((1, 1), (2, 0), (3, 5)):
        line = f"sweep {_SPEC} --p 0:1:0.05 --q 0:1:0.05 --set lambda={weight} --plot"
        work.run(f"chart_{chart}", line)
    _taylor_charts(work)
    yield _fault_tolerance(work)
    with work.chart("chart_12", "Priors over a transition probability", [""]) as (panel,):
        x = np.linspace(0, 1, 201)
        for a, b in ((1, 1), (2, 8)):
            panel.plot(x, stats.beta.pdf(x, a, b), label=f"beta({a},{b})")
        panel.set(xlabel="probability", ylabel="density")


def _table_b(work: Workspace) -> Iterator[Comparison]:
    printed = list(csv.DictReader(_TABLE_B.read_text().splitlines()[1:]))

    def rows(item: str, flags: str) -> list[list[str | Pair]]:
        grid = f"--q 0.1,0.25,0.5,0.75,1 --p 0.5,0.2,0.1 --growth {','.join(_GROWTH)}"
        swept = work.run(item, f"sweep {_SPEC} {grid} {flags}")["rows"]
        found = {(row["q"], row["p"], row["growth"]): row for row in swept}
        cells: dict[tuple[str, ...], list[Pair]] = {}
        for entry in sorted(printed, key=lambda entry: entry["growth"]):
            row = found[tuple(float(entry[name]) for name in ("q", "p", "growth"))]
            cells.setdefault((entry["q"], entry["p"], entry["regime"]), []).extend(
                Pair(f"{float(entry[term]):.2f}", row[f"rule.{entry['regime']}.i.{term}"])
                for term in _TERMS
            )
        return [[*labels, *figures] for labels, figures in cells.items()]

    rule = work.run("table_b", f"solve {_SPEC} --set p=0 --set q=0")["rule"]["normal"]["i"]
    plain = pairs("1.16 1.88 0.18", (rule[term] for term in _TERMS))
    yield Comparison("Table B, no bubbles", ["regime", *_TERMS], [["normal", *plain]], True)
    columns = ["q", "p", "regime", *(f"{t}, growth {g}" for g in _GROWTH for t in _TERMS)]
    yield Comparison("Table B", columns, rows("table_b", ""), reproduces=True)
    unadjusted = Comparison("", columns, rows("table_b_unadjusted", _PRINTED_SLOPES))
    yield Comparison("Table B with Table A as printed", ["outcome"], [[unadjusted.tally]])


def _choices(work: Workspace, item: str, flags: str, printed: str) -> list[Pair]:
    """The best assumptions about p and q under each policy."""
    best = [
        work.run(f"{item}/{policy}", f"minmax {_SPEC} {flags} {rule}")["assumed"]
        for policy, rule in _POLICIES.items()
    ]
    return pairs(printed, (assumed[name] for assumed in best for name in "pq"))


def _table_c(work: Workspace) -> Iterator[Comparison]:
    found = _choices(work, "table_c/minmax", f"{_SQUARE} --table", _MINMAX)
    yield Comparison("Table C, minmax", _CHOICES, [["minmax", *found]], reproduces=True)
    rows = []
    for number, ((p, q), printed) in enumerate(_PRIORS.items(), 1):
        flags = f"--prior 'p={p}' --prior 'q={q}'"
        rows.append([f"p {p}, q {q}", *_choices(work, f"table_c/prior_{number}", flags, printed)])
    yield Comparison("Table C, priors", _CHOICES, rows)
    found = _choices(work, "table_c_unadjusted", f"{_SQUARE} {_PRINTED_SHOCKS}", _MINMAX)
    yield Comparison("Table C with the shocks as printed", _CHOICES, [["minmax", *found]])
    rows = [
        [f"lambda = {k}", *_choices(work, f"footnote_65/{k}", f"{_SQUARE} --set lambda={k}", row)]
        for k, row in ((0, "0.5 0.5 0.4 0.4 0.1 0.1"), (5, "0.5 0.5 1.0 1.0 0.4 0.7"))
    ]
    yield Comparison("Footnote 65", _CHOICES, rows, reproduces=True)


def _loss(row: dict[str, str]) -> float:
    return float(row["loss"] or "inf")


def _footnote_64(work: Workspace) -> Comparison:
    worst: dict[float, float] = {}
    for row in work.rows("table_c/minmax/taylor_fx", "minmax_table.csv"):
        if (p := float(row["assumed.p"])) == float(row["assumed.q"]) and 0 < p < 1:
            worst[p] = max(worst.get(p, 0.0), _loss(row))
    excess = {p: 100 * (loss / worst[0.7] - 1) for p, loss in worst.items()}
    return Comparison(
        "Footnote 64: the worst case of taylor_fx, in % above that of assuming p = q = 0.7",
        ["assuming p = q = 0.5", "largest with p = q inside (0, 1)"],
        [pairs("1 5.5", [excess[0.5], max(excess.values())])],
    )


def _taylor_charts(work: Workspace) -> None:
    def surface(item: str, flags: str) -> Any:
        rows = work.run(item, f"sweep {_SPEC} {_SQUARE} {flags}")["rows"]
        return np.array([row["loss.normal"] for row in rows], float).reshape(11, 11)

    optimal, axis = surface("chart_5", ""), np.linspace(0, 1, 11)
    rules = list(_POLICIES)[1:]
    with work.chart("chart_5", "Loss above that of the optimal policy, in %", rules) as panels:
        for panel, rule in zip(panels, rules, strict=True):
            loss = surface(f"chart_4/{rule}", f"--rule {rule} --plot")
            surfaces.contours(panel, axis, axis, np.round(100 * (loss / optimal - 1), 8))
            panel.set(xlabel="p", ylabel="q")


def _fault_tolerance(work: Workspace) -> Comparison:
    """Charts 6 to 11, and the robust choices that the text reads from the first two."""
    robust: list[list[str]] = []
    for chart, (policy, wrong) in enumerate(itertools.product(_POLICIES, _FAULTS), 6):
        known, item = "p" if wrong == "q" else "q", f"chart_{chart}"
        titles = [f"{known} = {value}" for value in _FAULTS[wrong]]
        heading = f"Loss under a wrong {wrong}: {policy} (missing: infinite)"
        with work.chart(item, heading, titles) as panels:
            for panel, (value, printed) in zip(panels, _FAULTS[wrong].items(), strict=True):
                part = f"{item}/{known}_{value.replace('/', '_in_')}"
                grid = f"--assumed {wrong}=0:1:0.025 --true {wrong}=0:1:0.25 --table"
                line = f"minmax {_SPEC} --set {known}={value} {grid} {_POLICIES[policy]}"
                best = work.run(part, line)["assumed"][wrong]
                if policy == "optimal":
                    robust.append([wrong, f"{known} = {value}", printed, f"{best:g}"])
                table = np.reshape(list(map(_loss, work.rows(part, "minmax_table.csv"))), (41, 5))
                ratios = np.where(np.isfinite(table), table / table[0, 0], np.nan)
                for true, ratio in zip(np.linspace(0, 1, 5), ratios.T, strict=True):
                    panel.plot(np.linspace(0, 1, 41), ratio, label=f"true {wrong} = {true:g}")
                panel.set(xlabel=f"assumed {wrong}", ylabel=f"over the loss at {wrong} = 0")
                panel.set_ylim(0.95 * np.nanmin(ratios), min(1.02 * np.nanmax(ratios), 3))
    columns = ["uncertain", "known", "printed", "computed"]
    return Comparison("Footnotes 59 and 61: the robust assumption", columns, robust)
