import csv
from pathlib import Path

import numpy as np
import pytest

import msopt
from tests.support import flat, spec_path


@pytest.mark.parametrize(
    ("name", "grid", "settings"),
    [
        ("euro_persistence", {"p": "0:1:0.1", "q": "0:1:0.1"}, {}),
        (
            "euro_persistence",
            {"high.gamma": "0.02:0.2:0.02", "discount": "0.9:1:0.0125"},
            {"policy": "commitment"},
        ),
        ("uk_frictions", {"cycle": "-1:1:0.25", "p": "0:1:0.1"}, {"timing": "current"}),
        ("exchange_bubble", {"p": "0:1:0.1", "q": "0:1:0.1"}, {}),
        ("exchange_bubble", {"f_y": "0:2:0.25", "f_pi": "1:3:0.25"}, {"rule": "taylor"}),
        ("textbook_nk", {"beta": "0.9:1:0.0125", "target": "0:1:0.125"}, {}),
        ("nk_switching_rule", {"passive_phi": "0:2:0.2", "active_phi": "0.5:3:0.25"}, {}),
        ("fiscal_switching", {"fiscal.theta": "0.7:1.5:0.1", "fiscal.alpha": "0.2:1.4:0.15"}, {}),
        ("jump_regulator", {"one.a": "0:2:0.25", "one.b": "-1:1:0.25"}, {}),
        ("two_country", {"p": "0,0.3", "psi": "0.3,0.4"}, {}),
    ],
)
def test_a_point_in_a_sweep_equals_that_point_solved_alone(name, grid, settings):
    spec = msopt.load(spec_path(name))
    rows = msopt.sweep(spec, grid, **settings).rows
    for row in rows[:: 1 + len(rows) // 25]:
        point = {key: row.pop(key) for key in grid}
        if row.pop("status") != "ok":
            with pytest.raises(msopt.NoSolutionError):
                msopt.solve(spec, set=point, **settings)
            continue
        alone = msopt.solve(spec, set=point, **settings).to_dict()
        alone = {".".join(map(str, path)): value for path, value in flat(alone).items()}
        for label in row.keys() & {"stability.determinacy", "found_by"}:
            assert row.pop(label) == alone[label]
        assert row == pytest.approx({key: alone[key] for key in row}, rel=1e-8, abs=1e-8), point


def test_ranges_are_free_of_drift_and_the_last_flag_varies_fastest(cli):
    assert cli("init").status == 0
    rows = cli("sweep", "--q", "1/4,1/2", "--grid", "p=0:1:0.05", "--json").json["rows"]
    assert [(row["q"], row["p"]) for row in rows] == [
        (q, k / 20) for q in (0.25, 0.5) for k in range(21)
    ]
    with Path("outputs/spec/sweep.csv").open() as file:
        table = list(csv.DictReader(file))
    assert table[3]["p"] == "0.15"
    assert list(table[0]) == list(rows[0])
    assert [float(row["rule.low.i.eg"]) for row in table] == [row["rule.low.i.eg"] for row in rows]
    assert sorted(path.name for path in Path("outputs/spec").iterdir()) == [
        "sweep.csv",
        "sweep.json",
    ]


def test_failed_points_are_rows(cli):
    flags = ("--set", "one.b=0", "--one.a", "0.5,2", "--w", "-1,1", "--out", ".", "--json")
    run = cli("sweep", spec_path("jump_regulator"), *flags)
    rows = run.json["rows"]
    assert [row["status"] for row in rows[:3]] == ["invalid parameters", "ok", "invalid parameters"]
    assert rows[3]["status"] in ("diverged", "infinite loss")
    assert [row["loss.one"] is None for row in rows] == [True, False, True, True]
    assert rows[3]["rule.two.u.x"] is None
    assert "failed" in run.err
    assert "null" not in Path("sweep.csv").read_text()


def test_columns_take_the_shape_of_the_grid():
    result = msopt.sweep(
        spec_path("euro_persistence"), {"p": [0.1, 0.2], "q": np.linspace(0, 1, 3)}
    )
    assert result.column("q").tolist() == [[0, 0.5, 1]] * 2
    assert result.column("loss.low")[1, 1] == result.rows[4]["loss.low"]
