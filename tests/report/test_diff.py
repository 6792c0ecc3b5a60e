import json
from pathlib import Path

import pytest

import msopt
from tests.support import spec_path

EURO = spec_path("euro_persistence")
BASE = {
    "command": "solve",
    "version": "1",
    "spec_hash": "a",
    "options": {"set": {}},
    "warnings": [],
    "notes": {"loss": "words"},
    "residual": 1e-15,
    "loss": {"low": 100.0, "high": 2.0},
    "stability": {"mean_square_stable": True, "determinacy": "determinate"},
    "solution": {"low": {"residual": {"notes": 1.0}}},
}


@pytest.fixture
def against(cli):
    def run(changes, *flags):
        Path("old.json").write_text(json.dumps(BASE))
        Path("new.json").write_text(json.dumps(BASE | changes))
        return cli("diff", "old.json", "new.json", *flags)

    return run


def found(run):
    assert run.status == 1, run.err
    return [(each["key"], each["kind"]) for each in json.loads(run.out)["differences"]]


def test_provenance_prose_and_rounding_error_do_not_count(against):
    changes = {"version": "2", "spec_hash": "b", "warnings": ["w"], "notes": {}, "residual": 1e-3}
    run = against(changes | {"options": {"set": {"p": 0.2}}})
    assert run.status == 0 and "agree" in run.out
    assert "different options" in run.err
    assert not Path("outputs").exists()


def test_a_variable_with_such_a_name_does_count(against):
    run = against({"solution": {"low": {"residual": {"notes": 2.0}}}}, "--json")
    assert found(run) == [("solution.low.residual.notes", "number")]


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ([], 1),
        (["--rtol", "0.011"], 0),
        (["--rtol", "0.00995"], 1),
        (["--rtol", "0", "--atol", "1"], 0),
        (["--rtol", "0.005", "--atol", "0.4"], 1),
        (["--rtol", "0.005", "--atol", "0.6"], 0),
        (["--ignore", "loss"], 0),
        (["--ignore", "*.low"], 0),
        (["--ignore", "los"], 1),
    ],
)
def test_tolerances_and_ignored_keys(against, flags, status):
    assert against({"loss": {"low": 101, "high": 2}}, *flags).status == status


def test_the_largest_come_first_and_all_are_counted(against):
    run = against({"loss": {"low": 110, "high": 3}}, "--json", "--top", "1")
    data = json.loads(run.out)
    assert (data["agree"], data["count"], data["compared"]) == (False, 2, 6)
    assert data["differences"] == [
        {"key": "loss.high", "kind": "number", "old": 2, "new": 3, "absolute": 1, "relative": 0.5}
    ]


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("loss", {"low": None, "high": 2}, ("loss.low", "changed")),
        ("loss", {"low": 100}, ("loss.high", "missing")),
        ("loss", {"low": 100, "high": 2, "mid": None}, ("loss.mid", "added")),
        ("loss", [100, 2], ("loss", "changed")),
        (
            "stability",
            {"mean_square_stable": True, "determinacy": "indeterminate"},
            ("stability.determinacy", "changed"),
        ),
        (
            "stability",
            {"mean_square_stable": False, "determinacy": "determinate"},
            ("stability.mean_square_stable", "changed"),
        ),
    ],
)
def test_no_tolerance_excuses_a_change_of_kind(against, key, value, expected):
    assert found(against({key: value}, "--json", "--atol", "1e9")) == [expected]


@pytest.mark.parametrize("name", ["sweep.json", "sweep.csv"])
def test_rows_are_matched_by_their_grid_point(cli, name):
    cli("sweep", EURO, "--p", "0.1,0.3", "--out", "old")
    cli("sweep", EURO, "--p", "0.1,0.2,0.3", "--out", "new")
    ((key, kind),) = found(cli("diff", f"old/{name}", "new", "--json", "--ignore", "statuses"))
    assert key.endswith("[p=0.2]") and kind == "added"


def test_diagnostics_count_at_no_depth(against):
    assert against({"loss": BASE["loss"] | {"numerical_error": 1, "found_by": "x"}}).status == 0


def test_keys_that_another_version_adds_are_a_warning(against):
    run = against({"version": "2", "extra": 1, "loss": BASE["loss"] | {"mid": 3}})
    assert run.status == 0
    assert "only msopt 2 wrote extra and mid, which is no difference from 1" in run.err
    run = against({"version": "2", "extra": 1, "loss": {"low": 100}}, "--json")
    assert found(run) == [("loss.high", "missing")]


@pytest.mark.parametrize(
    ("old", "new", "status"),
    [
        ("p,loss\n0.1,1\n0.2,2", "p,loss,extra\n0.1,1,5\n0.2,2,6", 0),
        ("quantity,value\nloss,1", "quantity,value\nloss,1\nextra,2", 0),
        ("p,loss\n0.1,1", "p,loss\n0.1,1\n-1e-05,2", 1),
        ("shock,period,x\ne,0,1\ne,1,1", "shock,period,x\ne,0,1\ne,1,1\ne,2,1", 1),
        ("date,x\n2001Q1,1", "date,x\n2001Q1,1\n2001Q2,1", 1),
    ],
    ids=["column", "quantity", "grid point", "period", "date"],
)
def test_what_another_version_may_add_to_a_csv(cli, old, new, status):
    for name, text in (("old", old), ("new", new)):
        Path(f"{name}.csv").write_text(text)
        Path(f"{name}.json").write_text(json.dumps({"version": name}))
    assert cli("diff", "old.csv", "new.csv").status == status
    Path("new.json").unlink()
    assert cli("diff", "old.csv", "new.csv").status == 1


def test_rows_list_items_and_files_that_another_version_adds_still_count(cli):
    for version, points in (("old", [1]), ("new", [1, 2])):
        Path(version).mkdir()
        rows = {"options": {"grid": {"p": ""}}, "rows": [{"p": p} for p in points], "x": points[1:]}
        Path(version, "a.json").write_text(json.dumps(BASE | rows | {"version": version}))
    Path("new/b.json").write_text(json.dumps(BASE))
    keys = {key for key, _ in found(cli("diff", "old", "new", "--json"))}
    assert keys == {"a.json:rows[p=2]", "a.json:x[0]", "b.json"}


def test_folders(cli):
    cli("solve", EURO, "--out", "old/euro")
    cli("solve", EURO, "--out", "new/euro", "--set", "p=0.2000001")
    assert cli("diff", "old", "new", "--rtol", "1e-4", "--out", "new").status == 0
    assert cli("diff", "old", "new", "--rtol", "1e-4").status == 0  # diff.json is passed over
    assert cli("diff", "old", "new", "--rtol", "1e-12", "--atol", "0").status == 1
    Path("new/euro/solve.csv").unlink()
    assert found(cli("diff", "old", "new", "--rtol", "1e-4", "--json")) == [
        ("euro/solve.csv", "missing")
    ]
    assert cli("diff", "old", "new", "--rtol", "1e-4", "--ignore", "*.csv").status == 0


def test_a_csv_saved_again_by_a_spreadsheet(cli):
    Path("old.csv").write_text("p,loss,stable\n0.5,1.25,true\n1.0,,false\n")
    saved = "p;stable;loss\r\n1;FALSE;\r\n0,5;TRUE;1,25\r\n;;\r\n"
    Path("new.csv").write_text(saved, encoding="utf-16")
    assert cli("diff", "old.csv", "new.csv").status == 0
    Path("new.csv").write_text(saved.replace("1,25", "1,26"), encoding="utf-16")
    assert found(cli("diff", "old.csv", "new.csv", "--json")) == [("[p=0.5].loss", "number")]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("new.json", '{"loss": ', "not valid JSON"),
        ("new.json", '{"loss": NaN}', "not valid JSON"),
        ("new.json", "[1]", "not a result"),
        ("new.json", '{"command": "irf"}', "same command"),
        ("new.csv", "", "not a result"),
        ("new.csv", "a,a\n1,2\n", "same heading"),
        ("new.csv", "a,b\n1,2\n", "JSON and the other CSV"),
        ("new.yaml", "a: 1", ".json or .csv"),
    ],
)
def test_bad_files_are_refused_and_never_taken_for_a_difference(cli, name, text, message):
    Path("old.json").write_text(json.dumps(BASE))
    Path(name).write_text(text)
    run = cli("diff", "old.json", name)
    assert run.status == 2 and message in run.err


@pytest.mark.parametrize("flags", [["--rtol", "-1"], ["--atol", "nan"], ["--ignore", "*"]])
def test_flags_that_would_pass_anything_are_refused(against, flags):
    assert against({}, *flags).status == 2


def test_missing_paths_and_empty_folders_are_refused(cli):
    Path("empty").mkdir()
    assert "no such file" in cli("diff", "gone.json", "gone.json").err
    assert "holds no" in cli("diff", "empty", "empty").err


def test_results_in_python(tmp_path):
    msopt.save(msopt.solve(EURO), tmp_path)
    assert msopt.diff(tmp_path, msopt.solve(EURO)).agree
    assert not msopt.diff(tmp_path / "solve.json", msopt.solve(EURO, set={"p": 0.3})).agree
