"""The replication itself takes minutes and is `make replicate`. These test how it judges."""

import pytest

from replication.comparison import Comparison, Pair


@pytest.mark.parametrize(
    ("printed", "computed", "shown"),
    [
        ("0.47", 0.4749, "0.47 ≈ 0.475"),
        ("0.47", 0.4751, "0.47 ≠ 0.4751"),
        ("0.470", 0.4749, "0.470 ≠ 0.4749"),
        ("-0.01", 0.01, "-0.01 ≠ 0.0100"),
        ("1", float("nan"), "1 ≠ nan"),
    ],
)
def test_a_figure_agrees_when_it_rounds_to_the_printed_one(printed, computed, shown):
    assert str(Pair(printed, computed)) == shown


def test_only_a_table_that_should_reproduce_can_fail_the_run():
    rows = [["calm", Pair("0.5", 0.5), Pair("0.5", 0.7)]]
    assert Comparison("", [], rows, reproduces=True).broken
    assert not Comparison("", [], rows).broken
    assert Comparison("", [], rows).tally == "1 of 2 agree; the largest gap is 0.2."
