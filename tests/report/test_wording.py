"""A report's findings, its decimals and its words, and tables that fit a page of LaTeX."""

import re

import pytest

import msopt
from msopt.output.formats import latex, latex_file, text_rows
from msopt.output.report import page as pages
from msopt.output.report.findings import findings

SPEC = """
variables: [x]
instruments: [u]
shocks: {w: 0.01, v: 0.02}
parameters: {p: 0.25}
regimes: {calm: {a: 0.5}, wild: {a: 0.9}}
transition: [[1 - p, p], [0.1, 0.9]]
equations: [x = a*x(-1) + u(-1) + w + v]
loss: x^2
discount: 0.9
rules: {half: {equations: [u = -0.5*x]}}
labels: {x: Inflation, u: Policy rate, v: Supply}
"""
ONE = "variables: [x]\nshocks: {w: 1}\nequations: [x = 0.5*x(-1) + w]"


def text_of(report, monkeypatch):
    monkeypatch.setattr(pages.charts, "plot", lambda result: {})
    return re.sub("<[^>]*>", " ", pages.page(report).partition("<body>")[2])


@pytest.fixture(scope="module")
def robust():
    return msopt.minmax(msopt.loads(SPEC), {"p": "0.1,0.5,0.9"})


@pytest.fixture(scope="module")
def report(tmp_path_factory, robust):
    folder, model = tmp_path_factory.mktemp("studies"), msopt.loads(SPEC)
    msopt.save(msopt.sweep(model, {"p": "0.1,0.3"}), folder)
    msopt.save(robust, folder)
    return msopt.report(model, folder=folder, paths=5, periods=3)


def test_the_findings_come_first_and_state_the_results(report, robust, monkeypatch):
    found = " ".join(findings(report))
    assert "'calm' lasts 4.0 periods on average and 'wild' lasts 10.0" in found
    calm, wild = (each["u"]["x"] for each in report.results["solve"].rule.values())
    assert f"Policy rate is on Inflation: {calm:.4f} in 'calm' and {wild:.4f} in 'wild'" in found
    assert "Supply for Inflation (80%)" in found  # 0.02^2 / (0.01^2 + 0.02^2)
    assert re.search(
        r"least under discretion and commitment\. It is [\d.]+% higher under half", found
    )
    assert f"assuming p = {robust.assumed['p']} gives the least worst-case loss" in found
    assert "In the sweep over p, under optimal discretionary policy, the loss" in found
    text = text_of(report, monkeypatch)
    assert text.index("Findings") < text.index("The model")


def test_a_finding_says_if_its_study_had_other_settings(report, tmp_path):
    assert "differs from" not in " ".join(findings(report))
    model = msopt.loads(SPEC)
    msopt.save(msopt.sweep(model, {"p": "0.1,0.3"}, policy="commitment"), tmp_path)
    other = msopt.report(model, folder=tmp_path, paths=5, periods=3, set={"calm.a": 0.4})
    assert findings(other)[-1].endswith("rest of this report in --policy and --set.")


def test_an_indeterminate_or_unstable_economy_is_a_finding():
    passive = "variables: [pi]\nshocks: {e: 1}\nequations: [0.5*pi + e = pi(+1)]"
    assert "indeterminate" in " ".join(findings(msopt.report(msopt.loads(passive))))
    walk = msopt.report(msopt.loads(ONE.replace("0.5*", "")))
    assert "not mean-square stable" in " ".join(findings(walk))


def test_no_key_of_a_file_reaches_the_page(report, monkeypatch):
    assert not re.findall(
        r"\S*[a-z][._][a-z]\S*|\bnull\b", text_of(report, monkeypatch).replace(".json", "")
    )


def test_one_regime_is_not_spoken_of(monkeypatch):
    text = text_of(msopt.report(msopt.loads(ONE)), monkeypatch)
    assert not re.findall(r"\bbase\b|timing|regime paths", text)


def test_every_shock_that_matters_has_its_table():
    shocks = [f"w{k}" for k in range(40)]
    text = ONE.replace("w: 1", ": 1, ".join([*shocks, "idle: 0"])).replace(
        "+ w]", f"+ {' + '.join(shocks)}]"
    )
    (section,) = (each for each in msopt.report(msopt.loads(text)).sections if each.key == "irf")
    assert [table.title for table in section.tables] == [f"Responses to {w}" for w in shocks]
    assert "do not respond to idle" in section.text[-1]


def test_losses_share_their_decimals_and_so_do_responses(report):
    def decimals(cells):
        return {len(cell.partition(".")[2]) for cell in cells if re.fullmatch(r"-?\d+\.\d+", cell)}

    tables = {section.key: section.tables for section in report.sections}
    assert len(decimals(c for t in tables["irf"] for row in text_rows(t) for c in row)) == 1
    for key in ("compare", "sweep", "minmax"):
        table = tables[key][0]
        columns = zip(table.columns, zip(*text_rows(table), strict=True), strict=True)
        assert decimals(c for name, cells in columns if "loss" in name for c in cells) == {6}


def test_a_saved_minmax_study_is_charted(report, robust):
    (section,) = (each for each in report.sections if each.key == "minmax")
    drawn = msopt.plot(section.charted)
    losses, rule = (
        [bar.get_width() for bar in figure.axes[0].patches] for figure in drawn.values()
    )
    assert losses == [each.loss for each in [robust, *robust.runners_up]]
    assert rule == [each["u"]["x"] for each in robust.rule.values()]


def test_a_large_latex_table_comes_in_parts_that_hold_every_figure_once():
    rows = [[f"row{r}", *(float(100 * r + c) for c in range(12))] for r in range(9)] * 5
    text = latex(msopt.Table("Big", ["", *map(str, range(12))], rows, "The note."))
    parts = text.split(r"\begin{table}")[1:]
    assert len(parts) > 2 and all(part.count(r"\\") <= 40 and "row" in part for part in parts)
    figures = sorted(map(float, re.findall(r"\d+\.0000", text)))
    assert figures == sorted(cell for row in rows for cell in row[1:])
    assert text.count("The note.") == 1


def test_a_long_run_of_latex_tables_is_flushed_before_latex_runs_out_of_floats():
    table = msopt.Table("T", ["a"], [[1.0]])
    runs = [part.count(r"\begin{table}") for part in latex_file([table] * 60).split(r"\clearpage")]
    assert sum(runs) == 60 and max(runs) <= 18
    assert r"\clearpage" not in latex_file([table] * 5)


def test_latex_sets_signs_quotes_and_code():
    text = latex(msopt.Table("T", ["a"], [["x₁ ≥ −1"]], "From 'calm', as `solve` has it: -2."))
    assert r"x$_1$ $\geq$ $-$1" in text
    assert r"From `calm', as \texttt{solve} has it: $-$2." in text
