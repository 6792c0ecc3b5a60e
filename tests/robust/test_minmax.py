import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import msopt
from benchmarks.bench_minmax import pair_loss, plain_table, squares, transition
from tests.robust.models import BUBBLE, FORWARD, SCALAR, SPECS, TEXTBOOK, edited, scalar_loss

TENTHS = dict.fromkeys("pq", "0:1:0.1")
QUARTERS = dict.fromkeys("pq", "0:1:0.25")


@pytest.mark.parametrize(
    ("rule", "p", "q"), [(None, 0.5, 0.5), ("taylor_fx", 0.7, 0.7), ("taylor", 0.2, 0.3)]
)
def test_zampolli_table_c_minmax(rule, p, q):
    assert msopt.minmax(BUBBLE, TENTHS, rule=rule).assumed == {"p": p, "q": q}


def test_the_table_matches_a_plain_loop_with_its_infinite_losses():
    expected = plain_table(np.linspace(0, 1, 5))
    found = msopt.minmax(BUBBLE, QUARTERS, table=True)
    assert np.isinf(expected).any()
    np.testing.assert_allclose(found.table, expected, rtol=1e-7)
    worst = np.sort(expected.max(axis=1))
    assert [each.gap for each in found.runners_up] == pytest.approx(worst[1:6] - worst[0], rel=1e-6)
    regret = (expected - expected.diagonal()).max(axis=1).min()
    assert msopt.minmax(BUBBLE, QUARTERS, criterion="regret").regret == pytest.approx(regret, 1e-6)


@pytest.mark.parametrize(
    ("spec", "grid", "options"),
    [
        (BUBBLE, TENTHS, {"runners_up": 12}),
        (BUBBLE, TENTHS, {"criterion": "regret"}),
        (BUBBLE, {"v": "0.01:0.09:0.01"}, {"runners_up": 2}),
        (SPECS / "euro_persistence.yaml", QUARTERS, {}),
    ],
    ids=["worst", "regret", "all tied", "worst case off the corners"],
)
def test_dropping_beaten_candidates_leaves_the_answer_unchanged(spec, grid, options):
    pruned, full = (msopt.minmax(spec, grid, table=table, **options) for table in (False, True))
    assert "beaten" in pruned.csv().blocks[0]["status"] or "v" in grid
    assert "beaten" not in full.csv().blocks[0]["status"]
    for ours, theirs in zip([pruned, *pruned.runners_up], [full, *full.runners_up], strict=True):
        assert (ours.assumed, ours.worst_case) == (theirs.assumed, theirs.worst_case)
        assert ours.loss == pytest.approx(theirs.loss, rel=1e-11)


def test_different_grids_over_any_parameter():
    spec, assumed, true = edited(SCALAR), [0.5, 1, 2], [0.4, 2.2]
    found = msopt.minmax(spec, assumed={"b": assumed}, true={"b": true}, table=True)
    rules = [msopt.solve(spec, set={"b": b}).rule["base"]["u"]["x"] for b in assumed]
    expected = [[scalar_loss(f, b=b) for b in true] for f in rules]
    np.testing.assert_allclose(found.table, expected)
    best = np.max(expected, axis=1).argmin()
    assert found.rule["base"]["u"]["x"] == pytest.approx(rules[best])


def test_a_rule_keeps_the_assumed_value_of_a_parameter_that_it_mentions():
    spec = edited(SCALAR, ("u = f*x", "u = f*ratio*x"), ("r: 0.5}", "r: 0.5, ratio: a/b}"))
    found = msopt.minmax(spec, {"b": [1, 2]}, rule="feedback", set={"f": -1}, table=True)
    expected = [[scalar_loss(-0.9 / assumed, b=b) for b in (1, 2)] for assumed in (1, 2)]
    np.testing.assert_allclose(found.table, expected)


def test_the_private_sector_knows_the_truth_and_indeterminacy_is_reported():
    spec, slopes = edited(TEXTBOOK), [0.1, 0.3]
    found = msopt.minmax(spec, {"kappa": slopes}, table=True)
    for row, assumed in zip(found.table, slopes, strict=True):
        i = msopt.solve(spec, set={"kappa": assumed}).rule["base"]["i"]["u"]
        for loss, kappa in zip(row, slopes, strict=True):
            pi, x = np.linalg.solve([[1 - 0.99 * 0.5, -kappa], [-0.5, 0.5]], [1, -i])
            assert loss == pytest.approx(99 * (pi**2 + 0.25 * x**2) / (1 - 0.99 * 0.25))
    # A rule that responds only to the shock breaks the Taylor principle.
    assert (found.determinacy, found.indeterminate) == ("indeterminate", 2)
    with pytest.raises(msopt.NoSolutionError, match="indeterminate"):
        msopt.minmax(spec, {"kappa": slopes}, determinate=True)
    assert msopt.minmax(spec, {"kappa": slopes}, rule="inflation").determinacy == "determinate"


@pytest.mark.parametrize("timing", ["current", "averaged"])
@pytest.mark.parametrize("policy", ["discretion", "commitment"])
def test_a_correct_assumption_has_the_loss_of_solve(policy, timing):
    spec = edited(FORWARD, ("discount:", "hidden_shocks: [e_y]\ndiscount:"))
    options = {"policy": policy, "timing": timing, "set": {"target": 0.5}}
    grid = {"p": [0.1, 0.6], "calm.mu": [0.5, 0.7]}
    found = msopt.minmax(spec, grid, table=True, **options)
    informed = msopt.sweep(spec, grid, **options).column("mean_loss").ravel()
    assert found.table.diagonal() == pytest.approx(informed, rel=1e-8)
    assert bool(found.multipliers) == (policy == "commitment")


def test_under_commitment_the_multipliers_follow_their_assumed_law():
    spec = edited(TEXTBOOK)
    plan = msopt.solve(spec, policy="commitment", set={"kappa": 0.3})
    short = {"multiplier[pi]": "m", "multiplier[x]": "n"}

    def typed(responses):
        text = " + ".join(f"({c!r})*{term}" for term, c in responses.items() if term != "const")
        return text.replace("multiplier[pi]", "m").replace("multiplier[x]", "n")

    laws = [f"{short[k]} = {typed(plan.multipliers['base'][k])}" for k in short]
    tags = "".join(f"  - {law}\n" for law in [*laws, f"i = {typed(plan.rule['base']['i'])}"])
    by_hand = edited(
        TEXTBOOK[: TEXTBOOK.index("rules:")],
        ("[pi, x, u]\ninstruments: [i]", "[pi, x, u, m, n, i]"),
        ("loss:", f"{tags}loss:"),
    )
    found = msopt.minmax(spec, assumed={"kappa": 0.3}, true={"kappa": 0.2}, policy="commitment")
    assert found.loss == pytest.approx(msopt.solve(by_hand).mean_loss, rel=1e-8)


@pytest.mark.parametrize("rule", [None, "feedback"])
@pytest.mark.parametrize("criterion", ["worst", "regret"])
def test_direct_finds_the_minmax_coefficient(rule, criterion):
    true = [0.3, 1, 2.5]
    informed = [
        minimize_scalar(scalar_loss, bounds=(-0.7 * 2 / (b + 1), 0), args=(0.9, b)) for b in true
    ]
    floors = [each.fun * (criterion == "regret") for each in informed]

    def worst(f):
        return max(scalar_loss(f, b=b) - floor for b, floor in zip(true, floors, strict=True))

    best = minimize_scalar(worst, bounds=(-0.7, 0), options={"xatol": 1e-10})
    found = msopt.minmax(edited(SCALAR), {"b": true}, rule=rule, criterion=criterion, direct=True)
    assert found.direct.rule["base"]["u"]["x"] == pytest.approx(best.x, abs=1e-5)
    assert found.direct.gain == pytest.approx((found.regret or found.loss) - best.fun, rel=1e-4)
    assert not found.warnings


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        (BUBBLE, {"grid": {"p": 0.3}}),
        (BUBBLE, {"prior": {"q": "beta(2,8)"}, "rule": "taylor", "nodes": 4}),
        (edited(TEXTBOOK), {"grid": {"rho": [0.2, 0.8]}, "rule": "inflation"}),
        (edited(TEXTBOOK), {"grid": {"kappa": [0.1, 0.3]}}),
    ],
)
def test_direct_is_never_worse_than_the_best_assumption(spec, options):
    found = msopt.minmax(spec, direct=True, **options)
    assert found.direct.loss <= found.loss
    assert found.direct.gain == pytest.approx(found.loss - found.direct.loss)


def test_combinations_that_define_no_model_are_left_out():
    spec = edited(BUBBLE, ("[q, 1 - q]", "[p + q, 1 - p - q]"))
    found = msopt.minmax(spec, dict.fromkeys("pq", "0.2,0.7"))
    assert found.to_dict()["points"] == {"assumed": 4, "true": 3}
    assert "define no model" in found.warnings[0]


def test_an_infinite_worst_case_everywhere_names_the_truth_to_blame(cli):
    Path("spec.yaml").write_text(SCALAR)
    run = cli("minmax", "--b", "0,0.9,1", "--set", "a=1.5")
    assert run.status == 3
    assert "true values (b = 0), where" in run.err


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("", "name what is uncertain"),
        ("--pp 0:1:0.1", "did you mean 'p'"),
        ("--p 1:0:0.1", "is empty"),
        ("--p 0:1:0.001 --q 0:1:0.001", "beyond the limit"),
        ("--p 0:1:0.01 --q 0:1:0.01 --table", "beyond the limit"),
        ("--p 0:1.2:0.1", "reaches p = 1.1"),
        ("--assumed p=0.5,2 --true p=0.5", "reaches p = 2"),
        ("--true p=0.1,0.2", "add --assumed p="),
        ("--p 0.1 --criterion regrett", "did you mean 'regret'"),
        ("--p 0.1 --nodes 4", "needs --prior"),
        ("--p 0.1 --set p=0.2", "both set and varied"),
        ("--f_y 1,2 --rule taylor", "cannot be uncertain"),
        ("--p 0.1 --learning adaptive", "regime observed"),
        ("--prior p=uniform(0,1.001)", "reaches p = 1.001"),
        ("--prior p=discrete(0.5,-0.1)", "reaches p = -0.1"),
        ("--prior p=discrete(0.1:0.5,0.2:0.6)", "sum to one"),
        ("--prior p=beta(0,1)", "must lie between"),
        ("--prior p=beta(1)", "must be beta(a,b)"),
        ("--prior p=uniform(1,0)", "lower end first"),
        ("--prior p=betta(1,1)", "did you mean 'beta'"),
        ("--prior p=0.5", "must look like"),
        ("--prior p=beta(1,1) --q 0.1,0.2", "need a prior too"),
        ("--prior p=beta(1,1) --criterion regret", "leave out --criterion"),
    ],
)
def test_bad_input_is_refused(cli, arguments, says):
    run = cli("minmax", BUBBLE, *arguments.split())
    assert run.status == 2
    assert says in run.err


def test_files_and_charts(cli):
    run = cli("minmax", BUBBLE, "--p", "0:1:0.5", "--q", "0:1:0.5", "--table", "--out", ".")
    assert "Least worst-case loss" in run.out
    rows = list(csv.DictReader(Path("minmax_table.csv").read_text().splitlines()))
    expected = plain_table([0, 0.5, 1]).ravel()
    assert [float(row["loss"] or "inf") for row in rows] == pytest.approx(expected, rel=1e-7)
    assert {row["status"] for row in rows if not row["loss"]} == {"infinite loss"}
    charts = msopt.plot(msopt.minmax(BUBBLE, dict.fromkeys("pq", "0,0.5,1"), runners_up=0))
    assert set(charts) == {"", "coefficients", "tolerance_p", "tolerance_q"}
    for k, line in enumerate(charts["tolerance_q"].axes[1].lines):
        assert np.nanargmin(line.get_ydata()) == k  # the truth is the best assumption


def test_workers_and_resuming_change_nothing(tmp_path):
    def run(**how):
        grid = dict.fromkeys("pq", "0:1:0.125")
        return msopt.minmax(BUBBLE, grid, table=True, execution=msopt.Execution(**how))

    expected = run()
    spread = run(workers=2, checkpoint=tmp_path)
    first, second, *_ = sorted(tmp_path.glob("*/*.chunk"))
    first.unlink()
    written = second.stat().st_mtime_ns
    for found in (spread, run(checkpoint=tmp_path, resume=True)):
        assert found.to_dict() == expected.to_dict()
        np.testing.assert_array_equal(found.table, expected.table)
    assert second.stat().st_mtime_ns == written


def test_the_direct_rule_has_its_reported_worst_case_in_a_plain_loop():
    found = msopt.minmax(BUBBLE, QUARTERS, direct=True)
    F = np.array([[rule["i"][x] for x in ("y", "pi", "a")] for rule in found.direct.rule.values()])
    values = np.linspace(0, 1, 5)
    worst = max(pair_loss(squares(F), transition(p, q)) for p in values for q in values)
    assert found.direct.loss == pytest.approx(worst, rel=1e-9)
    assert worst < 0.99 * found.loss
