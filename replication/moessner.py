"""Moessner (2006): Bank of England Working Paper 299, and ECB Working Paper 639."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from replication.comparison import Comparison, pairs
from replication.workspace import Workspace

_TERMS = ("y(-1)", "pi(-1)", "eg", "eu", "i(-1)")
_HIGH = "2.86 0.81 3.29 1.71 0.41"
_FRICTIONS = "0.77 1.19 0.86 1.51 0.11"
_TABLE_D = ("0.47 0.99 0.94 1.25 0.16", _FRICTIONS)
_RANGE = "0:1:0.02"


def _rule(
    work: Workspace,
    title: str,
    line: str,
    printed: Sequence[str],
    terms: Sequence[str] = _TERMS,
    *,
    reproduces: bool = True,
) -> Comparison:
    item = title.partition(":")[0].lower().replace(" ", "_")
    rule = work.run(item, f"solve {line}")["rule"]
    rows = [
        [regime, *pairs(row, (rule[regime]["i"][term] for term in terms))]
        for regime, row in zip(rule, printed, strict=True)
    ]
    return Comparison(title, ["regime", *terms], rows, reproduces)


def discretion(work: Workspace) -> Iterator[Comparison]:
    spec = "euro_persistence"
    low = "0.67 0.58 1.55 1.23 0.49"
    yield _rule(work, "Table C: p = q = 0", f"{spec} --set p=0 --set q=0", (low, _HIGH))
    yield _rule(work, "Footnote 14: p = 1, q = 0", f"{spec} --set p=1 --set q=0", (_HIGH, _HIGH))
    for chart, (varied, held) in enumerate(
        [("p", "q=0"), ("q", "p=0"), ("p", "q=0.2"), ("q", "p=0.2")], 1
    ):
        work.run(f"chart_{chart}", f"sweep {spec} --{varied} {_RANGE} --set {held} --plot")
    for chart, shock in ((5, "eta_u"), (6, "eta_g")):
        work.run(f"chart_{chart}", f"irf {spec} --shock {shock} --periods 12 --plot")


def frictions(work: Workspace) -> Iterator[Comparison]:
    spec = "uk_frictions"
    printed = ("0.08 0.69 0.84 0.88 0.29", _FRICTIONS)
    yield _rule(work, "Table C: p = q = 0", f"{spec} --set p=0 --set q=0", printed)
    yield _rule(work, "Table D: p = 0.1, q = 0", f"{spec} --set q=0", _TABLE_D)
    printed = ("0.47 0.99 0.93 1.25 0.16", "0.71 1.15 0.86 1.45 0.12")
    yield _rule(work, "Table E: p = 0.1, q = 0.5", spec, printed)
    yield _rule(
        work,
        "Table F: p = q = 0.1, with the business cycle",
        f"{spec} --set q=0.1 --set cycle=0.5",
        ("0.47 0.99 -0.01 1.25 0.16", "0.76 1.19 -0.54 1.50 0.11"),
        ("y(-1)", "pi(-1)", "const", "eu", "i(-1)"),
    )
    line = f"{spec} --set q=0 --timing current"
    yield _rule(work, "Table D under current timing", line, _TABLE_D, reproduces=False)
    for figure, (varied, held) in enumerate([("p", "q=0"), ("q", "p=0"), ("p", "q=0.5")], 1):
        work.run(f"figure_{figure}", f"sweep {spec} --{varied} {_RANGE} --set {held} --plot")
    for figure, shock in ((4, "eu"), (5, "eg")):
        work.run(f"figure_{figure}", f"irf {spec} --set q=0.1 --shock {shock} --plot")
