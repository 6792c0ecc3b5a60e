import base64
import html
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

import msopt
from msopt import limits
from msopt.output.formats import latex, markdown
from msopt.output.report import page as pages
from msopt.output.terminal import print_tables
from tests.support import spec_path

SMALL = """
variables: [x]
instruments: [u]
shocks: {w: 2}
parameters: {p: 0.25, half: 1/2}
regimes: {calm: {a: half}, wild: {a: 0.9}}
transition: [[1 - p, p], [0.1, 0.9]]
equations: [x = a*x(-1) + u(-1) + w]
loss: x^2 + u^2
discount: 0.95
rules: {simple: {equations: [u = f*x], free: {f: -0.3}}}
"""
HOSTILE = r"</title><script>alert(1)</script> $\frac$ [bold red]x[/] --> & 100% `a` |_*"


@pytest.fixture
def no_charts(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr(pages.charts, "plot", lambda result: {})


@pytest.fixture
def report(cli):
    def run(*flags, spec=SMALL):
        Path("spec.yaml").write_text(spec, encoding="utf-8")
        data = cli("report", "--json", *flags).json
        return data, Path("outputs/spec/report.html").read_text(encoding="utf-8")

    return run


def section(page, key):
    inside = re.search(rf'<section id="{key}">(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", inside)).split())


def test_the_page_is_whole_fetches_nothing_and_keeps_text_as_text(report, cli):
    spec = f"name: {json.dumps(HOSTILE)}\ndescription: {json.dumps(HOSTILE)}\n{SMALL}"
    Path("spec.yaml").write_text(spec)
    cli("sweep", "--p", "0.1:0.3:0.1", "--workers", "1")
    cli("minmax", "--p", "0.1:0.3:0.1", "--workers", "1")
    data, page = report(spec=spec)
    assert all(data["sections"].values())
    assert page.count(html.escape(HOSTILE)) == 3
    assert not re.search(r"<script|<link|@import|url\(|https?:", page)
    assert all(re.match("#|data:", to) for to in re.findall(r'(?:href|src)="([^"]*)"', page))
    for key in ("solve", "irf", "moments", "compare", "sweep", "minmax"):
        inside = page.partition(f'<section id="{key}">')[2].partition("</section>")[0]
        images = re.findall(r"base64,([^\"]+)", inside)
        assert images and all(
            ElementTree.fromstring(base64.b64decode(i)) is not None for i in images
        )
    assert HOSTILE in cli("solve").out
    assert report(spec=spec)[1] == page


def test_the_regimes_and_parameters_are_those_in_force(report, no_charts):
    data, page = report("--set", "p=0.4", "--set", "wild.a=0.12345", "--rule", "simple")
    # Durations are 1/0.4 and 1/0.1, so the shares are 0.1/0.5 and 0.4/0.5.
    assert "calm 2.5000 0.2000" in section(page, "regimes")
    assert "wild 10.0000 0.8000" in section(page, "regimes")
    assert "half; 0.12345" in section(page, "parameters")
    assert " f " not in section(page, "parameters")
    assert list(data["compare"]["policies"]) == ["discretion", "commitment", "simple"]
    assert "bands" in data["irf"]
    assert "infinite" in section(report("--set", "p=0")[1], "regimes")


def test_saved_studies_show_their_options_and_figures(report, cli, no_charts):
    Path("spec.yaml").write_text(SMALL)
    swept = cli("sweep", "--p", "0.1,0.3", "--set", "half=0.4", "--json").json
    robust = cli("minmax", "--p", "0.1,0.3", "--criterion", "regret", "--json").json
    _, page = report()
    assert "set half=0.4; grid p=0.1,0.3" in section(page, "sweep")
    assert f"{swept['rows'][1]['loss.wild']:.4f}" in section(page, "sweep")
    assert "criterion regret" in section(page, "minmax")
    assert f"{robust['rule']['wild']['u']['x']:.4f}" in section(page, "minmax")
    assert report(spec="# only a comment\n" + SMALL)[0]["sections"]["sweep"]
    data, page = report(spec=SMALL.replace("0.95", "0.9"))
    for key in ("sweep", "minmax"):
        assert not data["sections"][key] and "another spec" in section(page, key)


@pytest.mark.parametrize("command", ["sweep", "minmax"])
def test_a_damaged_or_huge_study_is_only_mentioned(cli, monkeypatch, command):
    Path("spec.yaml").write_text(SMALL.replace("rules:", "# "))
    good = cli(command, "--p", "0.1,0.3", "--json", "--out", ".").json
    key = "rows" if command == "sweep" else "rule"

    def reason(text):
        Path(f"{command}.json").write_text(text)
        return msopt.report("spec.yaml", folder=".", paths=1).notes[f"sections.{command}"]

    assert "not valid JSON" in reason(json.dumps(good)[:200])
    assert "not a result" in reason('{"command": "solve"}')
    for changes in ({key: None}, {key: [1, 2]}, {key: {}}, {"options": 3}, {"notes": []}):
        assert "damaged" in reason(json.dumps(good | changes))
    monkeypatch.setattr(limits, "REPORTED_BYTES", 100)
    assert "larger than the limit" in reason(json.dumps(good))


@pytest.mark.parametrize(
    ("spec", "key", "why"),
    [
        ("variables: [x]\nequations: [x = 0.5*x(-1)]", "irf", "no shocks"),
        ("variables: [x]\nequations: [x = 0.5*x(-1)]", "regimes", "one regime"),
        ("variables: [x]\nequations: [x = 0.5*x(-1)]", "compare", "no instrument"),
        (SMALL.replace("loss:", "# "), "solve", "needs a 'loss'"),
        (SMALL + "learning: adaptive\npolicy: commitment", "moments", "no exact moments"),
    ],
    ids=["no shocks", "one regime", "closed", "no loss", "hidden"],
)
def test_a_section_that_does_not_apply_says_why(report, no_charts, spec, key, why):
    data, page = report(spec=spec)
    assert not data["sections"][key]
    assert why in data["notes"][f"sections.{key}"] and why in section(page, key)


def test_a_hidden_regime_starts_from_the_beliefs(report, no_charts):
    data, page = report("--learning", "none", "--policy", "commitment", "--beliefs", "0.125,0.875")
    assert "calm 4.0000 0.2857 0.1250" in section(page, "regimes")
    assert list(data["compare"]["policies"]) == ["observed", "none"]
    assert "''" not in section(page, "irf") + section(page, "moments")


def test_a_policy_that_fails_is_a_row_with_its_reason(report, no_charts):
    _, page = report(spec=SMALL.replace("u = f*x], free: {f: -0.3}", "u = 3*x]"))
    assert "Warning: simple:" in page
    assert "discretion ok" in section(page, "compare")
    assert "simple ok" not in section(page, "compare")


def test_bad_input_and_no_solution_write_nothing(cli):
    Path("spec.yaml").write_text("variables: [x]\nshocks: {w: 1}\nequations: [x = 2*x(-1) + w]")
    assert cli("report", "--periods", "0").status == 2
    assert cli("report").status == 3
    assert not Path("outputs").exists()


@pytest.mark.parametrize("name", msopt.examples())
def test_every_bundled_spec(cli, no_charts, name):
    data = cli("report", spec_path(name), "--json", "--paths", "20", "--periods", "4").json
    assert all(data["sections"][key] for key in ("model", "solve", "stability", "irf"))
    page = Path("outputs", name, "report.html").read_text(encoding="utf-8")
    ElementTree.fromstring(re.search("<body>.*</body>", page, re.DOTALL)[0])


def test_a_dynare_file(cli, no_charts):
    model = "model(linear); y = rho*y(-1) + e; end; shocks; var e; stderr 1; end;"
    Path("ar.mod").write_text(f"var y; varexo e; parameters rho; rho = 0.6; {model}")
    assert cli("report", "ar.mod", "--tables", "latex").status == 0
    page = Path("outputs/ar/report.html").read_text(encoding="utf-8")
    assert "ρ" in section(page, "model")
    assert "1.2500" in section(page, "moments")  # 1/sqrt(1 - 0.36)
    assert r"\caption{Stability}" in Path("outputs/ar/report.tex").read_text()


def test_a_wide_table_comes_in_parts_that_repeat_the_labels():
    table = msopt.Table("Wide", ["", *map(str, range(15))], [["label", *map(float, range(15))]])
    parts = "".join(pages._table(table, titled=True)).split("<table>")[1:]
    assert [part.count("label") for part in parts] == [1, 1]
    assert re.findall(r"(\d+)\.0000", "".join(parts)) == list(table.columns[1:])


def test_a_model_from_matrices(no_charts, tmp_path):
    model = msopt.from_matrices([[0.5]], [[1]], Q=[[1]], R=[[1]], C=[[1]], discount=0.9)
    msopt.save(msopt.report(model), tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "from matrices" in section(page, "model")
    assert "commitment ok" in section(page, "compare")


def test_text_in_latex_markdown_and_the_terminal(capsys):
    text = r"\input{x} 5% a_b & [red]γ[/] <b>|*"
    table = msopt.Table(text, [text], [[text]], text)
    escaped = (
        r"\textbackslash{}input\{x\} 5\% a\_b \& {[}red{]}$\gamma${[}/{]} "
        r"\textless{}b\textgreater{}\textbar{}{*}"
    )
    assert latex(table).count(escaped) == 4
    assert markdown(table).count(r"\\input{x} 5% a\_b \& \[red\]γ\[/\] \<b\>\|\*") == 4
    print_tables(text, [table])
    assert capsys.readouterr().out.count(text) == 5
