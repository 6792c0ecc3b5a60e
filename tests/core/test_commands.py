"""The command line's files and streams."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import msopt
from tests.support import spec_path

EURO = spec_path("euro_persistence")
COMMANDS = ["check", "solve", "irf --bands", "moments", "simulate --paths 20", "sweep --p 0:1:0.25"]


@pytest.mark.parametrize("name", msopt.examples())
def test_every_example_solves_from_an_empty_folder(cli, name):
    assert cli("init", name).status == 0
    assert cli("solve", "--json").json["name"] in cli("init", "--list").out


@pytest.mark.parametrize("command", COMMANDS)
def test_results_are_reproducible_and_state_their_origin(cli, command):
    verb, *flags = command.split()
    printed = cli(verb, EURO, *flags, "--set", "q=0.3", "--json")
    folder = Path("outputs/euro_persistence")
    assert printed.out == (folder / f"{verb}.json").read_text(encoding="utf-8")
    data = printed.json
    assert (data["format"], data["version"], data["timing"]) == (1, msopt.__version__, "averaged")
    assert (data["spec_hash"], data["options"]["set"]) == (msopt.load(EURO).hash, {"q": 0.3})

    shown = cli(verb, EURO, *flags, "--set", "q=0.3", "--out", "again")
    assert "\x1b" not in shown.out + shown.err
    assert {path.name: path.read_bytes() for path in Path("again").iterdir()} == {
        path.name: path.read_bytes() for path in folder.iterdir()
    }


def test_the_api_gives_what_the_command_prints(cli):
    assert msopt.solve(EURO).to_dict() == cli("solve", EURO, "--json").json
    assert (
        msopt.sweep(EURO, {"p": "0,1.5"}).to_dict()
        == cli("sweep", EURO, "--p=0,1.5", "--json").json
    )


def test_the_csv_holds_the_same_numbers_as_the_json(cli):
    data = cli("solve", EURO, "--json", "--out", ".").json
    with Path("solve.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["quantity"] == "rule"]
    assert len(rows) == 12
    for row in rows:
        assert float(row["value"]) == data["rule"][row["regime"]][row["variable"]][row["term"]]


def test_exported_matrices_hold_the_typed_coefficients(cli):
    data = cli("check", spec_path("jump_regulator"), "--json", "--out", ".").json
    assert data["states"] + data["instruments"] == ["x", "const", "u"]
    assert data["matrices"]["T"][1][0][0] == [0.9, 0, -0.5]
    assert np.load("check.npz")["W"][1].tolist() == [[0.5, 0, 0], [0, 0, 0], [0, 0, 0.5]]


@pytest.mark.parametrize(
    ("command", "kind", "files"),
    [
        ("solve", "pdf", ["solve"]),
        ("irf --bands --periods 4", "svg", ["irf_z_d", "irf_z_m", "irf_z_s"]),
        ("moments", "png", ["moments", "moments_shares"]),
        ("simulate --paths 9 --periods 30", "svg", ["simulate", "simulate_path"]),
        (
            "sweep --passive_phi 0.5,1 --active_phi 1:2:0.5",
            "svg",
            ["sweep", "sweep_determinacy", "sweep_loss"],
        ),
    ],
)
def test_charts(cli, command, kind, files):
    verb, *flags = command.split()
    assert (
        cli(
            verb, spec_path("nk_switching_rule"), *flags, "--plot-format", kind, "--out", "."
        ).status
        == 0
    )
    assert sorted(path.stem for path in Path().glob(f"*.{kind}")) == files
    mark = {"pdf": b"%PDF", "png": b"\x89PNG", "svg": b"<?xml"}[kind]
    assert Path(f"{files[0]}.{kind}").read_bytes().startswith(mark)


def test_charts_draw_the_results_own_numbers():
    responses = msopt.irf(EURO, periods=5)
    lines = {
        line.get_label(): line.get_ydata() for line in msopt.plot(responses)["eta_g"].axes[0].lines
    }
    assert list(lines["mean with switching"]) == list(responses.irf["eta_g"]["y"])
    assert list(lines["low for ever"]) == list(responses.no_switching["low"]["eta_g"]["y"])

    swept = msopt.sweep(EURO, {"gamma": [0.06], "p": "1:0:-0.25"})
    line = msopt.plot(swept)[""].axes[0].lines[0]
    assert list(line.get_ydata()) == list(swept.column("rule.low.i.eg")[0, ::-1])
    surface = msopt.plot(msopt.sweep(EURO, {"p": "0:1.5:0.25", "q": "0:1:0.25"}))["loss"]
    assert [panel.get_title() for panel in surface.axes[:3]] == [
        "loss in low",
        "loss in high",
        "radius",
    ]


def test_a_plain_solve_loads_no_heavy_library(tmp_path):
    script = (
        "import json, sys; from msopt.cli.main import main; "
        f"status = main(['solve', {str(EURO)!r}]); print(json.dumps([status, *sys.modules]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    status, *modules = json.loads(done.stdout.splitlines()[-1])
    assert status == 0
    assert not {"scipy", "matplotlib", "pandas", "statsmodels", "dask", "numba"} & set(modules)
