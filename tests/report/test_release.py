"""What release 0.1.0 wrote still opens. Its own code made the files in `release_0.1.0`."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest
import yaml

import msopt
from tests.support import ROOT

STORED = Path(__file__).parent / "release_0.1.0"
SPECS = sorted(path for path in STORED.iterdir() if path.is_file())


@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec.name)
def test_a_stored_spec_gives_its_stored_solution(cli, spec):
    stored = STORED / spec.stem / "solve.json"
    old = json.loads(stored.read_text(encoding="utf-8"))
    assert old["version"] == "0.1.0"
    learning = ["--learning", "none"] if spec.stem == "unknown_multiplier" else []
    new = cli("solve", spec, *learning, "--out", "new", "--json").json
    assert new["spec_hash"] == old["spec_hash"]
    for name in ("solve.json", "solve.csv"):
        found = msopt.diff(stored.with_name(name), Path("new", name), top=1000)
        assert found.compared > 5
        assert [each for each in found.differences if each.kind != "added"] == []


def test_diff_reads_every_stored_file_and_sees_a_change(cli):
    stored = STORED / "exchange_bubble"
    shutil.copytree(stored, "copy")
    assert cli("diff", stored, "copy").status == 0
    sweep = json.loads(Path("copy/sweep.json").read_text())
    sweep["rows"][1]["mean_loss"] *= 1.01
    Path("copy/sweep.json").write_text(json.dumps(sweep))
    run = cli("diff", stored, "copy")
    assert run.status == 1
    assert "mean_loss" in run.out


def test_a_report_takes_in_the_stored_studies(cli):
    shutil.copytree(STORED / "exchange_bubble", "out")
    run = cli("report", STORED / "exchange_bubble.yaml", "--paths", 20, "--out", "out")
    assert run.status == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "From sweep.json" in page
    assert "From minmax.json" in page


def test_the_citation_agrees_with_the_package():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert citation["version"] == msopt.__version__
    assert (citation["license"], citation["authors"]) == (project["license"], project["authors"])
