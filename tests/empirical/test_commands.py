import inspect
import re
import subprocess
import sys
import typing
from pathlib import Path

import pytest
import yaml

from msopt import data

SPEC = Path(__file__).parents[2] / "specs" / "us_estimated_rule.yaml"
TAYLOR = ["--y", "i=tbilrate", "--lags", 1, "--x", "pi=yoy(cpi), gap=hp_gap(realgdp)"]
COMMANDS = {
    "show": ["us.csv", "--y", "cpi"],
    "switching": ["us.csv", *TAYLOR, "--starts", 4],
    "breaks": ["us.csv", "--y", "infl,unemp", "--lags", 1, "--draws", 19, "--robust"],
    "svar": ["us.csv", "--y", "infl,unemp", "--split", 1980, "--swap", "infl", "--draws", 19],
    "filter": [SPEC, "us.csv", "--observe", "i=tbilrate", "--measurement-error", "i=0.1"],
}


@pytest.fixture
def us_file(cli):
    assert cli("data", "example", "us").status == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_writes_the_same_files_twice(cli, us_file, command):
    shown = cli("data", command, *COMMANDS[command], "--plot-format", "svg")
    assert shown.status == 0, shown.err
    assert "2009Q3" in shown.out
    assert any(Path("outputs/us").glob(f"{command}*.svg"))
    found = cli("data", command, *COMMANDS[command], "--json", "--out", "again").json
    assert len(found["data_hash"]) == 64
    for path in Path("again").iterdir():
        assert path.read_bytes() == Path("outputs/us", path.name).read_bytes()


@pytest.mark.parametrize("command", [*COMMANDS, "example"])
def test_help_has_an_example(cli, command):
    assert f"  msopt data {command} " in cli("data", command, "--help").out


@pytest.mark.parametrize("name", data.__all__)
def test_a_public_name_documents_its_parameters_or_attributes(name):
    public = getattr(data, name)
    section = "Attributes" if name.endswith("Result") else "Parameters"
    entries = inspect.getdoc(public).split(f"{section}\n{'-' * len(section)}\n")[1]
    named = re.findall(r"\w+", " ".join(re.findall(r"^[\w*][^:\n]*", entries, re.MULTILINE)))
    if inspect.isfunction(public):
        assert set(inspect.signature(public).parameters) <= set(named)
    else:
        assert set(named) <= {*dir(public), *typing.get_type_hints(public)}


def test_the_estimated_rule_goes_into_a_spec_and_is_the_bundled_one(cli, us_file):
    assert cli("data", "switching", "us.csv", *TAYLOR, "--names", "passive,active").status == 0
    bundled = yaml.safe_load(SPEC.read_text())
    blocks = [
        Path(f"outputs/us/switching_{kind}.yaml").read_text() for kind in ("regimes", "priors")
    ]
    estimated = yaml.safe_load(blocks[1])
    for name, values in estimated["regimes"].items():
        assert bundled["regimes"][name] == pytest.approx(values, abs=6e-5)
    for name, value in estimated["parameters"].items():
        assert bundled["parameters"][name] == pytest.approx(value, abs=6e-5)
    expected = cli("solve", SPEC, "--json").json["stability"]
    model = {key: value for key, value in bundled.items() if key not in ("regimes", "transition")}
    Path("spec.yaml").write_text(yaml.safe_dump(model).rstrip() + blocks[0])
    assert cli("solve", "--json").json["stability"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("response", "verdict"), [(0.12, "indeterminate"), (0.16, "determinate")])
def test_with_equal_regimes_the_bundled_spec_obeys_the_taylor_principle(cli, response, verdict):
    values = {"i_lag1": 0.86, "i_gap": 0, "i_pi": response}
    flags = [f"--set={name}={value}" for name, value in values.items()]
    assert cli("solve", SPEC, *flags, "--json").json["stability"]["determinacy"] == verdict


def test_example_keeps_an_existing_file(cli):
    Path("nile.csv").write_text("mine")
    refused = cli("data", "example", "nile")
    assert (refused.status, Path("nile.csv").read_text()) == (2, "mine")
    assert cli("data", "example", "nile", "--force").status == 0
    assert Path("nile.csv").read_text().startswith("year,volume\n1871,1120\n")


def test_filter_takes_the_default_spec_and_the_solving_flags(cli, us_file):
    Path("spec.yaml").write_text(SPEC.read_text())
    arguments = ["data", "filter", "us.csv", "--define", "i=tbilrate", "--to", 1965, "--json"]
    found = cli(*arguments, "--set", "p_12=0", "--start", "passive").json
    assert found["smoothed"]["passive"] == pytest.approx([1] * 28)
    assert found["timing"] == "current"
    assert "give the spec and then the data" in cli("data", "filter", "spec.yaml").err


def test_a_columns_name_stays_text(cli, nile):
    name = "=cmd|$\\frac$ ../[red]"
    nile.rename(columns={"volume": name}).to_csv("a.csv", index=False)
    assert cli("data", "svar", "a.csv", "--y", name, "--draws", 0, "--plot").status == 0
    assert f"'{name}" in Path("outputs/a/svar.csv").read_text()
    assert len(list(Path("outputs/a").glob("*.png"))) == 1


def test_without_the_extra_the_commands_say_how_to_install_it(tmp_path):
    script = """
import sys
sys.modules["pandas"] = sys.modules["statsmodels"] = None
from msopt.cli.main import main
assert main(["solve", sys.argv[1]]) == 0
sys.exit(main(["data", "switching", "us.csv", "--y", "i"]))
"""
    command = [sys.executable, "-c", script, SPEC]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2, done.stderr
    assert "need pandas and statsmodels" in done.stderr
    assert "pip install '.[data]'" in done.stderr
