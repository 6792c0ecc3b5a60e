"""`welfare`, against closed forms and other routes. Dynare's numbers are in dynare/ramsey_*."""

from dataclasses import replace

import numpy as np
import pytest

import msopt
from msopt.analysis.gradients import loss_slopes
from msopt.analysis.loss import regime_loss
from msopt.model.compiler import compile_spec
from msopt.solvers.equilibrium import equilibrium
from tests.models.against_dynare import FOLDER, gaps, stored
from tests.support import flat, spec_of

ALPHA, BETA, SD = 0.3, 0.95, 0.1
# Brock and Mirman: the optimal saving rate is alpha*beta, and log utility is linear in the logs.
GROWTH = {
    "variables": ["k", "y"],
    "instruments": ["s"],
    "shocks": {"e": SD},
    "parameters": {"alpha": ALPHA, "A": 2},
    "equations": ["k = s(-1)*y(-1)", "y = A*exp(e)*k^alpha"],
    "welfare": "log((1 - s)*y)",
    "discount": BETA,
    "linearize": {"k": 0.4, "y": 1.5, "s": 0.2},
    "rules": {"lean": {"equations": ["s = steady_state(s) + f*e"], "free": {"f": 0.1}}},
}
PRICES = {
    "variables": ["c", "n", "pi", "m"],
    "instruments": ["r"],
    "shocks": {"e": 0.02},
    "parameters": {"beta": 0.99, "cost": 50, "eps": 6, "subsidy": 0},
    "equations": [
        "1/c = beta*r/(c(+1)*pi(+1))",
        "cost*pi*(pi - 1) = 1 - eps + eps*(1 - subsidy)*exp(m)*n*c + beta*cost*pi(+1)*(pi(+1) - 1)",
        "c = n*(1 - cost/2*(pi - 1)^2)",
        "m = 0.6*m(-1) + e",
    ],
    "welfare": "log(c) - n^2/2",
    "discount": "beta",
    "policy": "commitment",
    "linearize": {"c": 0.9, "n": 0.9, "pi": 1, "r": 1.03},
    "rules": {"taylor": {"equations": ["r = (target/beta)*(pi/target)^2"], "free": {"target": 1}}},
}


@pytest.mark.parametrize("policy", ["discretion", "commitment"])
@pytest.mark.parametrize("logs", [[], ["k", "y"]])
def test_the_growth_model_has_its_known_solution(policy, logs):
    result = msopt.solve(spec_of(**GROWTH, logs=logs), policy=policy)
    capital = (2 * ALPHA * BETA) ** (1 / (1 - ALPHA))
    assert result.steady_state["base"]["k"] == pytest.approx(np.log(capital) if logs else capital)
    rule = result.rule["base"]["s"]
    assert rule == pytest.approx(dict.fromkeys(rule, 0) | {"const": ALPHA * BETA}, abs=1e-9)
    assert result.mean_loss == pytest.approx(0, abs=1e-10)  # risk leaves mean log output alone
    assert result.warnings == ()


def test_a_rule_is_scored_from_the_steady_state_by_its_exact_cost():
    saving, f = ALPHA * BETA, 0.1
    curvature = 1 / (1 - saving) ** 2 + saving / (1 - saving) / saving**2
    cost = BETA / (1 - BETA) * curvature * (f * SD) ** 2 / 2
    spec = spec_of(**GROWTH)
    assert msopt.solve(spec, rule="lean", set={"f": f}).mean_loss == pytest.approx(cost, rel=1e-8)
    assert msopt.solve(spec, rule="lean").coefficients["f"] == pytest.approx(0, abs=1e-4)


def test_the_gradient_of_a_loss_allows_for_its_origin():
    lagged = {"lean": {"equations": ["s = steady_state(s) + 0.1*(k - steady_state(k))"]}}
    space = compile_spec(spec_of(**GROWTH | {"rules": lagged}), "lean").space()
    step = 1e-6 * np.random.default_rng(0).standard_normal(space.S.shape)
    up, down = (regime_loss(equilibrium(replace(space, S=space.S + d))) for d in (step, -step))
    slopes = loss_slopes(equilibrium(space), "start")
    assert (slopes.S * step).sum() == pytest.approx((up - down)[0, 0] / 2, rel=1e-5)


@pytest.mark.parametrize("policy", ["discretion", "commitment"])
def test_an_efficient_steady_state_gives_the_textbook_loss(policy):
    textbook = spec_of(
        variables=["c", "pi", "m"],
        instruments=["r"],
        shocks={"e": 0.02},
        equations=[
            "c = c(+1) - (0.99*r - pi(+1))",
            "pi = 0.99*pi(+1) + 5/50*(2*c + m)",
            "m = 0.6*m(-1) + e",
        ],
        loss="c^2 + 25*pi^2",
        discount=0.99,
    )
    ours, settings = spec_of(**PRICES), {"policy": policy, "set": {"subsidy": "1/6"}}
    want = msopt.irf(textbook, periods=6, policy=policy).irf["e"]
    got = msopt.irf(ours, periods=6, **settings).irf["e"]
    assert flat({name: got[name] for name in want}) == pytest.approx(flat(want), abs=1e-10)
    loss = msopt.solve(textbook, policy=policy).mean_loss
    assert msopt.solve(ours, **settings).mean_loss == pytest.approx(loss, rel=1e-8)


def test_discretion_is_refused_at_a_distorted_steady_state():
    spec = spec_of(**PRICES)
    with pytest.raises(msopt.InputError, match=r"distorted.*equation 2.*commitment"):
        msopt.solve(spec, policy="discretion")
    rows = msopt.sweep(spec, {"subsidy": [1 / 6, 0.16]}, policy="discretion").to_dict()["rows"]
    assert [row["status"] for row in rows] == ["ok", "invalid parameters"]


def test_compare_scores_what_it_can():
    result = msopt.compare(spec_of(**PRICES), set={"target": 1})
    discretion, commitment, rule = result.policies.values()
    assert (discretion.status, result.benchmark) == ("unsupported", "commitment")
    assert "distorted" in discretion.reason
    assert 0 < commitment.mean_loss < rule.mean_loss
    assert "Ramsey steady state" in result.notes["mean_loss"]
    assert len(result.warnings) == 1


def test_a_rule_that_rests_elsewhere_gets_a_warning():
    result = msopt.solve(spec_of(**PRICES), rule="taylor", set={"target": 1.005})
    assert result.steady_state["base"]["pi"] == pytest.approx(1)
    assert "does not solve equation 1 of rule 'taylor'" in result.warnings[0]


def test_a_recursive_measure_of_welfare_changes_nothing():
    longer = PRICES | {
        "variables": [*PRICES["variables"], "u", "v"],
        "equations": [*PRICES["equations"], "u = log(c) - n^2/2", "v = u + beta*v(+1)"],
    }
    want, got = (msopt.solve(spec_of(**keys)) for keys in (PRICES, longer))
    assert got.steady_state["base"]["r"] == pytest.approx(1 / 0.99)
    assert got.mean_loss == pytest.approx(want.mean_loss, rel=1e-8)


def test_a_swept_discount_moves_the_steady_state():
    spec, rule = spec_of(**GROWTH), "rule.base.s.const"
    rows = msopt.sweep(spec, {"discount": [0.5, 0.9]}).to_dict()["rows"]
    assert [row[rule] for row in rows] == pytest.approx([ALPHA * 0.5, ALPHA * 0.9])


def test_a_planner_with_no_best_choice_has_no_steady_state():
    keys = {"variables": ["y"], "instruments": ["x"], "equations": ["y = 2*x + 0.5*y(-1)"]}
    with pytest.raises(msopt.InputError, match=r"no Ramsey steady.*\n.*planner's condition"):
        msopt.solve(spec_of(**keys, welfare="y - x", discount=0.9, linearize={}))


def test_a_minimum_of_welfare_is_not_reported_as_policy():
    with pytest.raises(msopt.NoSolutionError, match="second-order condition"):
        msopt.solve(spec_of(**PRICES | {"welfare": "n^2/2 - log(c)"}))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"loss": "pi^2"}, "not both"),
        ({"linearize": None}, "'welfare' needs 'linearize'"),
        ({"discount": None}, "needs a 'discount'"),
        ({"welfare": "log(c(+1))"}, r"lead c\(\+1\)"),
        ({"welfare": "beta"}, "no variable"),
        ({"timing": "averaged"}, "timing: current"),
        ({"learning": "none"}, "hidden regime"),
        ({"steady_state": "imposed"}, "planner's own steady state"),
        ({"welfare": None, "loss": "-log(c)"}, "not quadratic.*'welfare'"),
    ],
)
def test_what_the_approximation_cannot_support_is_refused(change, words):
    keys = {key: value for key, value in (PRICES | change).items() if value is not None}
    with pytest.raises(msopt.InputError, match=words):
        msopt.solve(spec_of(**keys))


# z stands at each date that a switching parameter can have, in a model with a distortion.
DRIVEN = {
    "variables": ["y", "pi", "h"],
    "instruments": ["r"],
    "equations": [
        "y^(-2) = 0.99*r/pi(+1)*y(+1)^(-2)*exp(z(+1) - 0.5*z)",
        "8*(pi - 1)*pi = 1.2*exp(z)*y^2*h^0.5 - 1 + 4*exp(z(+1))*(pi(+1) - 1)*pi(+1)*y/y(+1)"
        " + 1.6*exp(z)*(pi(+2) - 1)*y(-1)/y(+2)",
        "h = h(-1)^0.5*y(-1)^0.4*exp(z(-1))",
    ],
    "welfare": "exp(z)*log(y*(1 - 20*(pi - 1)^2)) - y^2/2 - (r - 1)^2",
    "discount": 0.97,
    "policy": "commitment",
    "linearize": {"y": 0.9, "pi": 1, "h": 1, "r": 1.01},
}


def switching(up, down, **keys):
    regimes = {"up": {"z": up}, "down": {"z": down}}
    return spec_of(**DRIVEN | keys, regimes=regimes, transition=[[0.8, 0.2], [0.2, 0.8]])


def test_small_switches_act_like_the_autoregression_with_the_same_forecasts():
    size, names = 0.002, ["y", "pi", "h", "r"]
    smooth = DRIVEN | {
        "variables": [*DRIVEN["variables"], "z"],
        "equations": [*DRIVEN["equations"], "z = 0.6*z(-1) + e"],
    }
    moments = msopt.moments(spec_of(**smooth, shocks={"e": 0.8 * size}))
    want = [moments.correlation[name]["z"] * moments.std[name] for name in names]
    for expansion, error in (("own", 5e-4), ("partition", 1e-8)):
        up, down = msopt.moments(switching(size, -size, expansion=expansion)).by_regime.values()
        got = [(up.mean[name] - down.mean[name]) / 2 for name in names]
        assert got == pytest.approx(want, rel=error)


def test_regimes_that_are_alike_give_the_loss_of_one():
    first, *others = DRIVEN["equations"]
    noisy = {"equations": [f"{first}*exp(e)", *others], "shocks": {"e": 0.01}}
    want = msopt.solve(spec_of(**DRIVEN | noisy, parameters={"z": 0.1}))
    got = msopt.solve(switching(0.1, 0.1, **noisy))
    assert got.loss == pytest.approx(dict.fromkeys(got.loss, want.mean_loss), rel=1e-6)
    assert list(got.solution["up"]) == ["y", "pi", "h", "r"]
    assert "Under switching" in got.notes["loss"]


@pytest.mark.parametrize("expansion", ["own", "partition"])
def test_the_loss_from_each_regime_misses_exact_welfare_only_at_third_order(expansion):
    wide, narrow = (error_in_welfare(expansion, size) for size in (0.004, 0.002))
    assert wide / narrow == pytest.approx([8, 8], rel=0.05)


def error_in_welfare(expansion, size):
    z, P = size * np.array([1, -2]), np.array([[0.9, 0.1], [0.3, 0.7]])
    regimes = {"up": {"A": f"2*exp({z[0]})"}, "down": {"A": f"2*exp({z[1]})"}}
    keys = {"regimes": regimes, "transition": P.tolist(), "expansion": expansion}
    result = msopt.solve(spec_of(**GROWTH | {"shocks": {"e": 0}}, **keys))
    rest = {n: np.array([each[n] for each in result.steady_state.values()]) for n in "ys"}
    saving, total = ALPHA * BETA, np.linalg.inv(np.eye(2) - BETA * P)
    flow = np.log(1 - saving) + BETA / (1 - saving) * (np.log(2) + P @ z + ALPHA * np.log(saving))
    exact = np.log(rest["y"]) / (1 - saving) + total @ flow
    resting = total @ np.log((1 - rest["s"]) * rest["y"])
    return np.array(list(result.loss.values())) - (resting - exact)


def mod(tmp_path, name, *replacements):
    text = (FOLDER / f"{name}.mod").read_text()
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new)
    (tmp_path / "changed.mod").write_text(text)
    return msopt.load(tmp_path / "changed.mod")


def test_rough_guesses_reach_dynares_solution(tmp_path):
    spec = mod(tmp_path, "ramsey_dates", "1.0111406751882", "1.1", "0.9302807007064", "1")
    assert max(gaps(spec, stored("ramsey_dates")).values()) < 1e-8


def test_a_utility_with_its_sign_turned_is_read_as_a_loss(tmp_path):
    spec = mod(tmp_path, "ramsey_calvo", "planner_objective U", "planner_objective -U")
    assert max(gaps(spec, stored("ramsey_calvo")).values()) < 1e-8
    assert any("read as a loss" in warning for warning in spec.warnings)


@pytest.mark.parametrize("sign", ["", "-"])
def test_targets_that_are_the_steady_state_keep_the_guessed_one(tmp_path, sign):
    gap = "({0} - steady_state({0}))^2".format
    objective = f"planner_objective {sign}({gap('Pi')} + 0.1*{gap('y')} + 0.2*{gap('R')});"
    (tmp_path / "own.mod").write_text(
        (FOLDER / "parts" / "rotemberg.inc").read_text()
        + f"{objective} ramsey_model(instruments=(R), planner_discount=beta);"
    )
    assert max(gaps(msopt.load(tmp_path / "own.mod"), stored("ramsey_nonlinear")).values()) < 1e-8


def test_a_calibration_follows_an_instrument_that_has_no_guess(tmp_path):
    (tmp_path / "tax.mod").write_text(
        """var y tax; varexo e; parameters scale;
        model; y = scale*(1 - tax)*exp(e); end;
        steady_state_model; scale = 1/(1 - tax); y = 1; end;
        planner_objective log(y) + 2*tax; ramsey_model(instruments=(tax), planner_discount=0.9);"""
    )
    result = msopt.solve(tmp_path / "tax.mod")
    assert result.steady_state["base"] == pytest.approx({"y": 1, "tax": 0.5})
    assert not any("stated" in warning for warning in result.warnings)


def test_a_future_shock_in_a_ramsey_file_is_not_dropped():
    """The constraint E(y(+1)*exp(e(+1))) = x makes y lean with the shock, by the multiplier."""
    text = """var x y; varexo e; model; x = y(+1)*exp(e(+1)); end; shocks; var e = 1; end;
        planner_objective x - y^2/2; ramsey_model(instruments=(y), planner_discount=0.9);"""
    result = msopt.irf(msopt.loads(text, "lean.mod"), periods=2)
    assert result.irf["e"]["y"] == pytest.approx([1 / 0.9, 0])  # y = exp(e)/discount


@pytest.mark.parametrize(("response", "expected"), [(1.5, 0.066915171203), (3, 0.016159459809)])
def test_a_rule_loses_what_a_second_order_solution_says(response, expected):
    """The figures are Dynare 5.3's constant, at order 2, in v = utility + beta*v(+1)."""
    calvo = spec_of(
        variables=["c", "n", "pi", "s", "reset", "x1", "x2", "a", "z"],
        instruments=["r"],
        shocks={"e_a": 0.01, "e_z": 0.01},
        parameters={"beta": 0.99, "th": 0.75},
        equations=[
            "z/c = beta*r*z(+1)/c(+1)/pi(+1)",
            "c*s = a*n",
            "1 = th*pi^5 + (1 - th)*reset^(-5)",
            "s = (1 - th)*reset^(-6) + th*pi^6*s(-1)",
            "reset = x1/x2",
            "x1 = z*n*c/a + beta*th*pi(+1)^6*x1(+1)",
            "x2 = z + beta*th*pi(+1)^5*x2(+1)",
            "log(a) = 0.9*log(a(-1)) + e_a",
            "log(z) = 0.5*log(z(-1)) + e_z",
        ],
        welfare="z*(log(c) - n^2/2)",
        discount="beta",
        linearize=dict.fromkeys(["c", "n", "pi", "s", "reset", "a", "z"], 1)
        | {"x1": 4, "x2": 4, "r": "1/beta"},
        rules={"taylor": {"equations": [f"r = pi^{response}/beta"]}},
    )
    assert msopt.solve(calvo, rule="taylor").mean_loss == pytest.approx(expected, rel=1e-9)
