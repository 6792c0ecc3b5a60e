"""Mavromatis (2012): the two-country model. Its empirical part needs data that are not here."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from msopt.output.charts import style
from replication.comparison import Comparison, pairs
from replication.workspace import Workspace

_SPEC = "two_country"
_REGIMES = ("hawkish", "dovish")
_VARIABLES = ("pi", "pi_f", "y", "y_f")
_SHOCKS = ("e_m", "e_mf")
_LOSSES = ("home loss", "foreign loss")
_TABLE_6 = (
    "1.1714 1.7205 1.2709 1.3255 1.6289 1.4633",
    "0.7078 0.4495 0.7456 0.7455 0.5610 0.4942",
)
_TABLES_7_TO_9 = {
    "producer_prices": (
        "0.9532 0.7746 0.9610 0.9282 0.9212 0.9588",
        "0.9887 0.9101 0.9431 0.9225 0.8830 1.0067",
    ),
    "exchange_rate": (
        "0.9097 0.6770 0.9244 0.8915 0.8518 0.8904",
        "0.9978 0.8586 0.9421 0.9060 0.8743 1.1126",
    ),
    "foreign_gap": (
        "0.8508 0.3928 0.7775 0.6716 0.6033 0.6407",
        "0.9879 0.7395 0.8269 0.7264 0.6578 1.1251",
    ),
    "foreign_inflation": (
        "0.9371 0.9726 0.9471 0.8988 0.8922 0.9549",
        "0.9537 0.8427 0.9737 0.9496 0.9393 1.0918",
    ),
    "foreign_rate": (
        "0.7699 0.3683 0.6045 0.4366 0.3735 0.3037",
        "0.9335 0.6651 0.7083 0.5441 0.4846 0.8195",
    ),
}


def two_country(work: Workspace) -> Iterator[Comparison]:
    def table(
        title: str,
        benchmark: str,
        printed: Mapping[str, tuple[str, str]],
        variables: tuple[str, ...] = (),
    ) -> Comparison:
        item = title.partition(":")[0].lower().replace(" ", "_")
        line = f"compare {_SPEC} --policies {','.join(printed)} --benchmark {benchmark}"
        policies = work.run(item, f"{line} --variables {','.join(_VARIABLES)}")["policies"]
        rows = [
            [name, regime, *pairs(row, _ratios(policies[name]["relative"][regime], variables))]
            for name, by_regime in printed.items()
            for regime, row in zip(_REGIMES, by_regime, strict=True)
        ]
        return Comparison(title, ["policy", "regime", *variables, *_LOSSES], rows)

    for_ever = "over each regime lasting for ever"
    yield table(f"Table 6: {for_ever}", "absorbing", {"taylor": _TABLE_6}, _VARIABLES)
    yield table("Tables 7 to 9: over the Taylor rule", "taylor", _TABLES_7_TO_9, _VARIABLES)
    printed = ("1.0003 1.0023", "1.0000 0.9990")
    yield table(f"Table 10: {for_ever}", "absorbing", {"discretion": printed})
    printed = ("3.4663 2.0603", "3.6832 5.2785")
    yield table("Table 11: over optimal policy", "discretion", {"foreign_rate": printed})
    _responses(work)
    _paths(work)
    for figure, name in ((8, "p"), (9, "q_back")):
        work.run(f"figure_{figure}", f"sweep {_SPEC} --{name} 0:1:0.1 --plot")


def _ratios(relative: Mapping[str, Any], variables: tuple[str, ...]) -> list[float]:
    stds = [relative["std"][name] for name in variables]
    return [*stds, relative["period_loss"], relative["scores"]["foreign"]]


def _responses(work: Workspace) -> None:
    line = f"irf {_SPEC} --rule taylor --shock {','.join(_SHOCKS)} --hold --start"
    found = {regime: work.run(f"figure_4/{regime}", f"{line} {regime}") for regime in _REGIMES}
    for figure, names in ((4, _VARIABLES[:2]), (5, _VARIABLES[2:])):
        cases = list(itertools.product(names, _SHOCKS, _REGIMES))
        titles = [f"{name} to {shock}, {regime}" for name, shock, regime in cases]
        with work.chart(f"figure_{figure}", "Responses to policy shocks", titles, 4) as panels:
            for panel, (name, shock, regime) in zip(panels, cases, strict=True):
                result = found[regime]
                panel.plot(result["no_switching"][regime][shock][name], label="no switching")
                panel.plot(result["irf"][shock][name], label="switches are expected")
                style.period_axis(panel, 20)


def _paths(work: Workspace) -> None:
    """One seed gives every run the same shocks."""
    line = f"simulate {_SPEC} --rule taylor --paths 1 --periods 140 --save-paths"
    flags = {regime: f"--set p=0 --set q_back=0 --start {regime}" for regime in _REGIMES}
    paths = {}
    for case, more in (flags | {"switching": "--path hawkish*60,dovish"}).items():
        work.run(f"figure_6/{case}", f"{line} {more}")
        paths[case] = work.rows(f"figure_6/{case}", "simulate_paths.csv")
    for figure, name in ((6, "pi"), (7, "pi_f")):
        heading = f"{name}, with a switch from hawkish to dovish at date 60"
        titles = [f"against {regime} for ever" for regime in _REGIMES]
        with work.chart(f"figure_{figure}", heading, titles, 1) as panels:
            for panel, regime in zip(panels, _REGIMES, strict=True):
                for case, label in ((regime, "no switching"), ("switching", "switching")):
                    panel.plot([float(row[name]) for row in paths[case]], label=label)
                panel.axvline(60, color="0.5", linestyle=":")
                style.period_axis(panel, 140)
