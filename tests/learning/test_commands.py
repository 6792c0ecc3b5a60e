import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import msopt
from tests.learning.models import (
    BACKWARD,
    FIXED,
    FORWARD,
    LINDE,
    PERSISTENT,
    SECTION_4,
    SPLIT,
    edited,
    spec,
)

SINGULAR = edited(FORWARD, ("x = 0.9*x(+1)", "(b + 0.5)*x = 0.9*x(+1)"), ("hidden_shocks: [e]", ""))
RULED = BACKWARD + "rules: {simple: {equations: [i = a*x], free: {a: 0.5}}}"
CLOSED = edited(BACKWARD, ("instruments: [i]", ""), ("b*i(-1)", "b"), (" + 0.1*i^2", ""))
STATIC = edited(FORWARD, ("0.9*x(+1)", "1"), (" + u", ""))


@pytest.mark.parametrize(
    ("model", "words", "says"),
    [
        (BACKWARD, "solve --beliefs 0.3,0.3", "sum to 0.6"),
        (BACKWARD, "check --beliefs 0.2,0.3,0.5", "each of the 2 regimes"),
        (BACKWARD, "irf --beliefs=-0.5,1.5", "between 0 and 1"),
        (BACKWARD + "hidden_shocks: [f]", "solve", "unknown shock in 'hidden_shocks'"),
        (FORWARD, "solve --policy discretion", "defined under commitment"),
        (FORWARD, "sweep --policy discretion --e 1,2", "defined under commitment"),
        (SINGULAR, "simulate", "(A22) is singular in regime 'second'"),
        (RULED, "solve --rule simple", "drop --rule"),
        (CLOSED, "solve", "no instrument"),
        (BACKWARD, "solve --all", "drop --all"),
        (BACKWARD, "moments --learning adaptive", "use `simulate`"),
        (BACKWARD, "solve --knots 9", "--learning adaptive or bayesian"),
        (BACKWARD, "solve --knots 9 --learning observed", "--learning adaptive or bayesian"),
        (BACKWARD, "solve --knots 2 --learning adaptive", "--knots must be"),
        (SECTION_4, "solve --knots 99 --learning bayesian", "the limit is"),
        (LINDE, "solve --knots 9 --learning adaptive", "no use here"),
        (LINDE, "solve --learning bayesian", "7 dimensions"),
        (LINDE, "irf --learning bayesian", "use --learning adaptive"),
        (LINDE, "compare --policies none,bayesian", "use --learning adaptive"),
        (LINDE, "sweep --learning bayesian --p 0.1", "use --learning adaptive"),
        (
            edited(BACKWARD, (PERSISTENT, FIXED)),
            "solve --learning bayesian --set discount=1",
            "more than one stationary",
        ),
        (BACKWARD, "compare --policies discretion", "observed, none, adaptive and bayesian"),
        (BACKWARD, "sweep --grid belief.frist=0,1", "did you mean 'first'"),
        (BACKWARD, "sweep --grid belief.first=0,2", "between 0 and 1"),
        (BACKWARD, "sweep --belief.first 0,1 --belief.second 0,1", "at least one regime"),
        (BACKWARD, "sweep --belief.first 0,1 --learning observed", "needs a hidden regime"),
        (BACKWARD, "sweep --belief.first 0,1 --discount 2,3", "must lie in (0, 1]"),
    ],
    ids=lambda value: value if len(str(value)) < 45 else "",
)
def test_refusals(cli, model, words, says):
    Path("spec.yaml").write_text(model if isinstance(model, str) else model.read_text())
    run = cli(*words.split())
    assert (run.status, says in run.err) == (2, True), run.err


def test_without_leads_discretion_is_commitment():
    assert msopt.solve(spec(BACKWARD), policy="discretion").rule == msopt.solve(spec(BACKWARD)).rule


def test_beliefs_default_to_the_start_and_then_to_the_stationary_distribution():
    assert msopt.solve(LINDE, start="backward").beliefs == {"forward": 0, "backward": 1}
    assert msopt.solve(LINDE).beliefs["forward"] == approx(0.0169 / (0.0169 + 0.0421))


def test_beliefs_can_be_wrong_about_the_start():
    found = msopt.simulate(spec(BACKWARD), start="first", beliefs=(0.1, 0.9), periods=1)
    assert found.regime_shares["first"] == 1
    assert found.mean["belief in the true regime"] == approx(0.1)


@pytest.mark.parametrize("kind", ["none", "adaptive"])
def test_each_row_of_a_sweep_is_what_solve_gives(kind):
    grid = {"belief.first": [0.1, 0.8], "first.b": [-1.5, -1.0], "discount": [0.9, 2]}
    found = msopt.sweep(spec(BACKWARD), grid, learning=kind)
    assert found.statuses == {"ok": 4, "invalid parameters": 4}
    alone = msopt.solve(
        spec(BACKWARD), learning=kind, beliefs=(0.8, 0.2), set={"first.b": -1, "discount": 0.9}
    )
    assert found.column("loss.hidden")[1, 1, 0] == approx(alone.loss["hidden"])
    assert found.column("rule.hidden.i.x")[1, 1, 0] == approx(alone.rule["hidden"]["i"]["x"])


def test_the_other_regimes_share_the_rest_in_proportion():
    model = spec(BACKWARD, *SPLIT, ("third: {b: -0.5}", "third: {b: -1}"))
    found = msopt.sweep(model, {"belief.second": [0.6]}, beliefs=(0.1, 0.6, 0.3))
    moved = msopt.sweep(model, {"belief.second": [0.6]}, beliefs=(0.2, 0.2, 0.6))
    expected = msopt.solve(model, beliefs=(0.1, 0.6, 0.3)).loss["hidden"]
    assert [*found.column("loss.hidden"), *moved.column("loss.hidden")] == approx([expected] * 2)


def test_with_identical_regimes_every_response_and_path_is_the_observed_one():
    same = spec(FORWARD, ("-0.5", "-1.5"), ("x^2", "(x - 1)^2"))
    seen = msopt.irf(same, learning="observed").irf
    paths = msopt.simulate(same, learning="observed", paths=9, periods=30)
    for kind in ("none", "adaptive"):
        found = msopt.irf(same, learning=kind, paths=5)
        for each in (found.irf, found.median, found.constant_coefficients):
            for shock in seen:
                assert each[shock]["x"] == approx(seen[shock]["x"], abs=1e-9)
        simulated = msopt.simulate(same, learning=kind, paths=9, periods=30)
        assert simulated.discounted_loss == approx(paths.discounted_loss)


def test_the_exact_response_along_one_regime_path_is_that_path():
    found = msopt.irf(LINDE, beliefs=(0.9, 0.1), path="forward*3,backward", paths=2)
    assert found.irf["e_pi"]["pi"][0] == approx(1.0621)
    assert found.irf["e_y"]["i"] == approx(found.median["e_y"]["i"])


def test_the_constant_coefficients_are_the_long_run_means():
    found = msopt.irf(spec(BACKWARD, (PERSISTENT, "[[0.7, 0.3], [0.1, 0.9]]")), paths=2)
    mean = msopt.irf(spec(BACKWARD), learning="observed", set={"b": -0.75})
    assert found.constant_coefficients["e"]["i"] == approx(mean.irf["e"]["i"])


def test_compare_has_the_value_of_learning_beside_the_observed_loss():
    found = msopt.compare(spec(STATIC))
    losses = {name: each.mean_loss for name, each in found.policies.items()}
    # Seeing b, the loss each period is 0.25 / (0.25 + (0.4 b)^2), plus the hidden shock's variance.
    assert losses["observed"] == approx((0.25 / 0.61 / 2 + 0.25 / 0.29 / 2 + 0.25) / 0.1)
    assert losses["observed"] < losses["bayesian"] < losses["adaptive"] < losses["none"]
    assert found.learning.value_of["learning"].value == approx(losses["none"] - losses["adaptive"])
    long_run = msopt.solve(spec(STATIC), learning="adaptive", set={"discount": 1}).mean_loss
    assert found.policies["adaptive"].overall.period_loss == approx(long_run, rel=0.01)


def test_compare_goes_on_without_a_bayesian_policy_that_is_too_large():
    found = msopt.compare(spec(BACKWARD, ("+ e", "+ e + 0*x(-5)")))
    assert [each.status for each in found.policies.values()] == ["ok", "ok", "ok", "too large"]


@pytest.mark.parametrize(
    ("model", "words", "files"),
    [
        (BACKWARD, "solve --knots 7", ["solve_policy.csv", "solve_policy.png", "solve_value.png"]),
        (STATIC, "irf --paths 20", ["irf_e.png"]),
        (STATIC, "simulate --paths 20", ["simulate_beliefs.png", "simulate_distribution.png"]),
        (STATIC, "sweep --belief.first 0:1:0.5", ["sweep_loss.png"]),
        (STATIC, "compare --policies none,bayesian", ["compare.png"]),
    ],
    ids=["solve", "irf", "simulate", "sweep", "compare"],
)
def test_each_command_writes_its_files_and_repeats_itself(cli, model, words, files):
    Path("spec.yaml").write_text(model)
    command, *flags = *words.split(), "--learning", "bayesian"
    assert cli(command, *flags, "--plot", "--out", "a").status == 0
    assert cli(command, *flags, "--json", "--out", "b").json["options"]["learning"] == "bayesian"
    assert Path(f"a/{command}.json").read_bytes() == Path(f"b/{command}.json").read_bytes()
    assert all(Path("a", name).stat().st_size for name in files)
    for table in Path("a").glob("*.csv"):
        assert len({len(row) for row in csv.reader(table.read_text().splitlines())}) == 1


def test_workers_change_nothing():
    alone, shared = (
        msopt.simulate(LINDE, learning="adaptive", paths=2100, periods=5, execution=execution)
        for execution in (None, msopt.Execution(workers=2))
    )
    assert alone.to_dict() == shared.to_dict()
    assert np.isfinite(alone.period_loss)


def test_an_observed_regime_loads_none_of_this():
    script = (
        f"import sys, msopt; msopt.solve({str(LINDE)!r}, learning='observed');"
        "print([name for name in sys.modules if 'hidden' in name or 'learning' in name])"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "[]"
