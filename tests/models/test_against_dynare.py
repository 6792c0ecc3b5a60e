"""Dynare's own numbers, as stored by against_dynare.py."""

import pytest

import msopt
from tests.models.against_dynare import FOLDER, NAMES, TOLERANCE, gaps, stored


@pytest.mark.parametrize("name", NAMES)
def test_responses_and_moments_agree(name):
    found = gaps(msopt.load(FOLDER / f"{name}.mod"), stored(name))
    assert max(found.values()) <= TOLERANCE, found


@pytest.mark.parametrize("name", ["osr", "osr_bounded"])
def test_our_optimal_rule_is_no_worse(name):
    best = msopt.solve(FOLDER / f"{name}.mod", rule="osr")
    assert best.mean_loss <= stored(name)["loss"] * (1 + 1e-12)
    assert best.coefficients == pytest.approx(stored(name)["coefficients"], abs=1e-3)


def test_one_file_is_large():
    assert len(msopt.load(FOLDER / "regions.mod").equations) >= 40


@pytest.mark.parametrize("name", NAMES)
def test_an_imported_file_gives_the_same_result(name, cli):
    source = FOLDER / f"{name}.mod"
    assert cli("import", source).status == 0
    direct, imported = (cli("solve", path, "--json").json for path in (source, f"{name}.yaml"))
    assert direct | {"warnings": []} == imported | {"warnings": []}


def test_import_replaces_a_file_only_when_told_to(cli, tmp_path):
    source, target = FOLDER / "linear.mod", tmp_path / "linear.yaml"
    target.write_text("mine")
    refused = cli("import", source)
    assert (refused.status, target.read_text()) == (2, "mine")
    assert "--force" in refused.err
    assert cli("import", source, "--force").status == 0
    assert target.read_text() == cli("import", source, "--to", "-").out == msopt.import_mod(source)
    assert [path.name for path in tmp_path.iterdir()] == ["linear.yaml"]


@pytest.mark.parametrize("target", ["copy.mod", "missing/spec.yaml", "."])
def test_import_refuses_a_bad_target(cli, tmp_path, target):
    assert cli("import", FOLDER / "linear.mod", "--to", target, "--force").status == 2
    assert not list(tmp_path.iterdir())


def test_import_keeps_long_names_as_labels_and_tags_as_comments():
    text = msopt.import_mod(FOLDER / "linear.mod")
    assert msopt.loads(text).labels["y"] == "output gap, in % of potential; annual"
    assert "  - pi - beta*pi(+1) - kappa*y - u = 0  # Phillips curve\n" in text


def test_the_suggested_regimes_work_once_uncommented():
    spec, _, example = msopt.import_mod(FOLDER / "growth.mod").partition("# regimes:")
    result = msopt.solve(msopt.loads(spec + "regimes:" + example.replace("\n# ", "\n")))
    assert result.steady_state["crisis"]["k"] == pytest.approx(stored("growth")["mean"][1])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = "// Galí’s model\n" + (FOLDER / "linear.mod").read_text()
    (tmp_path / "MODEL.MOD").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert msopt.load(tmp_path / "MODEL.MOD").hash == msopt.load(FOLDER / "linear.mod").hash
