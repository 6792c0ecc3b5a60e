"""The printed tables, to the printed digit."""

import csv
from pathlib import Path

import pytest

import msopt
from tests.support import spec_path

HALF_A_DIGIT = 0.00501
TERMS = ("y(-1)", "pi(-1)", "eg", "eu", "i(-1)")
CYCLE_TERMS = ("y(-1)", "pi(-1)", "const", "eu", "i(-1)")
HIGH = (2.86, 0.81, 3.29, 1.71, 0.41)
FRICTIONS = (0.77, 1.19, 0.86, 1.51, 0.11)

MOESSNER = {
    "WP 299 Table C": ("euro_persistence", {"p": 0, "q": 0}, (0.67, 0.58, 1.55, 1.23, 0.49), HIGH),
    "WP 299 footnote 14": ("euro_persistence", {"p": 1, "q": 0}, HIGH, HIGH),
    "WP 639 Table C": ("uk_frictions", {"p": 0, "q": 0}, (0.08, 0.69, 0.84, 0.88, 0.29), FRICTIONS),
    "WP 639 Table D": ("uk_frictions", {"q": 0}, (0.47, 0.99, 0.94, 1.25, 0.16), FRICTIONS),
    "WP 639 Table E": (
        "uk_frictions",
        {},
        (0.47, 0.99, 0.93, 1.25, 0.16),
        (0.71, 1.15, 0.86, 1.45, 0.12),
    ),
    "WP 639 Table F": (
        "uk_frictions",
        {"q": 0.1, "cycle": 0.5},
        (0.47, 0.99, -0.01, 1.25, 0.16),
        (0.76, 1.19, -0.54, 1.50, 0.11),
    ),
}


@pytest.mark.parametrize("table", MOESSNER)
def test_moessner(table):
    name, values, *printed = MOESSNER[table]
    rule = msopt.solve(spec_path(name), set=values).rule
    terms = CYCLE_TERMS if "cycle" in values else TERMS
    for by_instrument, row in zip(rule.values(), printed, strict=True):
        assert [by_instrument["i"][term] for term in terms] == pytest.approx(row, abs=HALF_A_DIGIT)


def test_zampolli_table_b():
    lines = Path(__file__).with_name("zampolli_table_b.csv").read_text().splitlines()[1:]
    printed = list(csv.DictReader(lines))
    grid = {"q": "0.1,0.25,0.5,0.75,1", "p": "0.5,0.2,0.1", "growth": "1.1:1.5:0.2"}
    rows = msopt.sweep(spec_path("exchange_bubble"), grid).rows
    computed = {tuple(row[name] for name in grid): row for row in rows}
    assert 3 * len(printed) == 270
    for entry in printed:
        row = computed[tuple(float(entry[name]) for name in grid)]
        for term in ("y", "pi", "a"):
            found = row[f"rule.{entry['regime']}.i.{term}"]
            assert found == pytest.approx(float(entry[term]), abs=HALF_A_DIGIT), (entry, term)


def test_zampolli_without_bubbles():
    rule = msopt.solve(spec_path("exchange_bubble"), set={"p": 0, "q": 0}).rule["normal"]["i"]
    assert [rule["y"], rule["pi"], rule["a"]] == pytest.approx([1.16, 1.88, 0.18], abs=HALF_A_DIGIT)


@pytest.mark.parametrize(
    ("phi", "verdict", "radius", "forward"),
    [(0.9, "determinate", 0.2839, 0.9539), (0.8, "indeterminate", 0.2895, 1.0082)],
)
def test_cho_switching_taylor_rule(phi, verdict, radius, forward):
    found = msopt.solve(spec_path("nk_switching_rule"), set={"passive_phi": phi}).stability
    assert found.determinacy == verdict
    assert (found.radius, found.forward_radius) == pytest.approx((radius, forward), abs=6e-5)


def test_cho_fiscal_policy_needs_a_restart():
    result = msopt.solve(spec_path("fiscal_switching"))
    found = [rows[name]["b(-1)"] for rows in result.solution.values() for name in ("pi", "b")]
    assert found == pytest.approx([0.060, 0.829, 1.032, 0.883], abs=1e-3)
    assert result.stability.determinacy == "determinate"
