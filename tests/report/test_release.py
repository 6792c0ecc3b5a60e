"""What release 0.1.0 wrote still opens. Its own code made the files in `release_0.1.0`."""

import json
import pickle
import shutil
import tomllib
from dataclasses import asdict, replace
from pathlib import Path

import pytest
import yaml

import msopt
from tests.support import ROOT

STORED = Path(__file__).parent / "release_0.1.0"
FLAGS = {
    "exchange_bubble/irf": "--periods 4",
    "exchange_bubble/minmax": "--p 0:1:0.5 --q 0.25,0.5",
    "exchange_bubble/moments": "--lags 1",
    "exchange_bubble/simulate": "--paths 20 --periods 10",
    "exchange_bubble/sweep": "--p 0:1:0.5",
    "unknown_multiplier/solve": "--learning none",
}


@pytest.mark.parametrize("spec", sorted(STORED.glob("*.*")), ids=lambda spec: spec.name)
def test_every_stored_command_gives_its_stored_result(cli, spec):
    for stored in (STORED / spec.stem).glob("*.json"):
        old = json.loads(stored.read_text(encoding="utf-8"))
        flags = FLAGS.get(f"{spec.stem}/{stored.stem}", "").split()
        new = cli(stored.stem, spec, *flags, "--out", "new", "--json").json
        assert (old["version"], old["spec_hash"]) == ("0.1.0", new["spec_hash"])
    run = cli("diff", STORED / spec.stem, "new")
    assert run.status == 0, run.out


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
    for name in ("sweep", "minmax"):
        for text in (page, run.err):
            assert f"{name}.json was made by msopt 0.1.0" in text
    cli("sweep", STORED / "exchange_bubble.yaml", "--p", "0,1", "--out", "out")
    made = msopt.report(STORED / "exchange_bubble.yaml", folder="out", paths=20)
    assert not any("sweep.json" in warning for warning in made.warnings)


def test_the_citation_agrees_with_the_package():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert citation["version"] == msopt.__version__
    assert (citation["license"], citation["authors"]) == (project["license"], project["authors"])


def test_a_report_can_be_taken_apart_and_given_other_sections():
    report = msopt.report(STORED / "exchange_bubble.yaml", periods=2, paths=2)
    titles = [section.title for section in report.sections]
    assert [each["key"] for each in asdict(report)["sections"]] == list(report.reasons)
    assert [each.title for each in pickle.loads(pickle.dumps(report)).sections] == titles
    assert [each.title for each in replace(report, sections=report.sections[:1]).sections] == [
        "The model"
    ]


def test_results_keep_their_methods():
    solved, moments = (
        verb(STORED / "exchange_bubble.yaml") for verb in (msopt.solve, msopt.moments)
    )
    title, coefficients = solved.headline()
    assert title == "Rule"
    assert coefficients["i"]["pi"] == [rule["i"]["pi"] for rule in solved.rule.values()]
    assert solved.response_table().title == solved.tables()[0].title
    assert moments.figures()["std"] == moments.std
    rows = list(moments.csv_rows(None))
    assert ["std", None, "pi", None, moments.std["pi"]] in rows
    assert rows == list(moments.csv().rows)[: len(rows)]


def test_a_sweep_can_be_taken_apart():
    swept = msopt.sweep(STORED / "exchange_bubble.yaml", {"p": [0.1, 0.2]})
    assert asdict(swept)["statuses"] == {"ok": 2}
