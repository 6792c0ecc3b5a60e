"""What a newcomer meets: narrow windows, pipes, habits from papers, and odd names."""

import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import msopt
from msopt.output.terminal import print_tables

SPEC = """
variables: [pi, y]
instruments: [i]
shocks: {eta: 1}
parameters: {p: 0.1}
regimes:
  calm: {kappa: 0.1}
  wild: {kappa: 0.3}
transition: [[1 - p, p], [p, 1 - p]]
equations:
  - pi = 0.5*pi(+1) + 0.45*pi(-1) + kappa*y + eta
  - y = y(+1) - (i - pi(+1))
loss: pi^2 + y^2 + 0.1*i^2
discount: 0.99
rules:
  taylor: {equations: [i = phi*pi], free: {phi: 3}, bounds: {phi: [2.5, 4]}}
"""


@pytest.fixture
def spec(cli):
    def write(old="", new=""):
        assert old in SPEC
        Path("spec.yaml").write_text(SPEC.replace(old, new), encoding="utf-8")

    write()
    return write


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("0.5*pi(+1)", "0.5*E_t pi(+1)", "leave out the expectation sign"),
        ("0.5*pi(+1)", "0.5*E[pi(+1)]", "leave out the expectation sign"),
        ("pi(-1)", "pi_{t-1}", "write dates as pi, pi(-1) and pi(+1)"),
        ("kappa*y", "kappa*y_t", "write dates as y,"),
        ("kappa*y", r"\kappa*y", "without LaTeX"),
        ("+ eta", "+ eta // supply", "comment with '#'"),
        ("+ eta", "+ eta % supply", "comment with '#'"),
        ("discount: 0.99", "discount: beta", "'eta'? If not, declare it"),
        ("{kappa: 0.3}", "{kappa = 0.3}", "with a colon"),
        ("[p, 1 - p]", "[0.1 0.9]", "separated by commas"),
        ("  - y =", "  y =", "start an equation with '- '"),
    ],
)
def test_a_habit_from_papers_gets_its_own_advice(cli, spec, old, new, advice):
    spec(old, new)
    run = cli("check")
    assert run.status == 2
    assert advice in run.err


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("solve sepc.yaml", "did you mean 'spec.yaml'?"),
        ("solve other.mod", "such as spec.yaml"),
        ("solve exchange_bubble", "msopt init exchange_bubble"),
        ("solve --set p=0.2 kappa=1", "--set before each"),
        ("solve --set p=0.2,kappa=1", "repeat --set"),
        ("solve --out spec.yaml", "a file is in the way"),
        ("init mine.yaml", "--to FILE"),
        ("init exchange_buble", "did you mean 'exchange_bubble'?"),
        ("minmax --p 0.1,0.2 --determinate", "a --rule that responds"),
    ],
)
def test_a_slip_on_the_command_line_gets_its_own_advice(cli, spec, words, advice):
    run = cli(*words.split())
    assert run.status in (2, 3)
    assert advice in run.err


def test_check_warns_of_a_forgotten_shock(cli, spec):
    assert cli("check").err == ""
    spec(" + eta", "")
    assert "shock 'eta' is in no equation" in cli("check").err


def test_a_sweep_warns_of_a_rule_at_its_bound(cli, spec):
    run = cli("sweep", "--p", "0.1,0.2", "--rule", "taylor", "--workers", 1)
    assert "2 of the 2 points have a `remark`, such as: phi is at its lower bound" in run.err


def test_a_known_start_has_no_average(cli, spec):
    assert "average" in cli("solve").out
    assert "average" not in cli("solve", "--start", "calm").out


@pytest.mark.parametrize("width", [40, 60, 80, 132])
def test_a_wide_table_fits_the_window_with_every_figure_labelled(monkeypatch, capsys, width):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", str(width))
    figures = [k + 0.5 for k in range(12)]
    columns = ["", "term", *(f"regime{k}" for k in range(12))]
    print_tables("", [msopt.Table("Rule", columns, [["i =", "π(-1)", *figures]])])
    lines = re.sub(r"\x1b\[\d+m", "", capsys.readouterr().out).splitlines()
    assert max(map(len, lines)) <= width
    rows = [line.split()[3:] for line in lines if line.split()[:3] == ["i", "=", "π(-1)"]]
    assert [float(cell) for row in rows for cell in row] == figures


def launched(words, output):
    command = [sys.executable, "-m", "msopt", *words.split()]
    return subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True, check=False)


@pytest.mark.parametrize("flags", ["", "--json"])
def test_a_closed_pipe_changes_neither_status_nor_warnings(spec, flags):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as output:
        run = launched(f"solve --set kappa=0.2 {flags}", output)
    assert run.returncode == 0
    assert run.stderr.startswith("warning: 'kappa' differs by regime")


def test_standard_output_may_be_closed(spec):
    command = ["sh", "-c", '"$0" -m msopt solve --json >&-', sys.executable]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr) == (0, "")
    assert Path("outputs/spec/solve.json").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full device")
def test_output_that_cannot_be_written_is_one_message(spec):
    with Path("/dev/full").open("w") as output:
        run = launched("solve --json", output)
    assert run.returncode == 2
    assert run.stderr.startswith("cannot write to standard output")


def test_the_longest_names_give_charts_and_distinct_files(tmp_path):
    first, second = "漢" * 99 + "a", "漢" * 99 + "b"
    text = SPEC.replace("{eta: 1}", f"{{{first}: 1, {second}: 2}}").replace("calm", "c" * 100)
    model = msopt.loads(text.replace("+ eta", f"+ {first} + {second}").replace("pi", "x" * 100))
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Matplotlib warns when labels leave no room for the axes
        msopt.save(msopt.solve(model), tmp_path, plot=True)
        msopt.save(msopt.irf(model, periods=1), tmp_path, plot=True)
    assert len(list(tmp_path.glob("irf_*.png"))) == 2


def test_a_name_with_a_leading_underscore_stays_in_the_legend():
    (legend,) = msopt.plot(msopt.solve(msopt.loads(SPEC.replace("calm", "_calm"))))[""].legends
    assert [text.get_text().strip() for text in legend.get_texts()] == ["_calm", "wild"]


@pytest.mark.parametrize("count", [8, 21])
def test_many_regimes_have_distinct_colours(count):
    model = msopt.from_matrices(
        A=[[0.9]], B=[[1.0]], Q=[[1.0]], R=[[1.0]], P=[[1 / count] * count] * count, discount=0.9
    )
    (panel,) = msopt.plot(msopt.solve(model))[""].axes
    assert len({bar.get_facecolor() for bar in panel.patches}) == count


def test_compared_bars_run_from_one_to_the_ratio():
    result = msopt.compare(msopt.loads(SPEC), ["discretion", "commitment"])
    bar = msopt.plot(result)[""].axes[0].patches[0]
    ratio = result.policies["commitment"].relative["calm"].period_loss
    assert (bar.get_x(), bar.get_x() + bar.get_width()) == pytest.approx((1, ratio))
