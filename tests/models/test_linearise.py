import itertools
import math

import numpy as np
import pytest

import msopt

GROWTH = msopt.example("growth_nonlinear")
KAPPA = {"slow": -0.0176, "fast": 0.0528}
SOLOW = """
variables: [k, y]
shocks: {e: 0.01}
parameters: {delta: 0.1, p: 0.1}
regimes: {low: {s: 0.2}, high: {s: 0.3}}
transition: [[1 - p, p], [p, 1 - p]]
equations:
  - k = s*y(-1) + (1 - delta)*k(-1)
  - y = exp(e)*sqrt(k)
linearize: {k: 5, y: 2}
"""
POLICY = """
variables: [y]
instruments: [r]
shocks: {e: 0.01}
equations:
  - y = y(-1)^0.8*r(-1)^(-0.5)*exp(e)
loss: log(y/steady_state(y))^2 + 0.3*(log(r) - log(steady_state(r)))^2
discount: 0.95
rules:
  lean: {equations: [r = 1.1*y^f], free: {f: 0.5}}
linearize: {y: 1, r: 1.1}
logs: [y, r]
"""
LINEAR_POLICY = """
variables: [y]
instruments: [r]
shocks: {e: 0.01}
equations: [y = 0.8*y(-1) - 0.5*r(-1) + e]
loss: y^2 + 0.3*r^2
discount: 0.95
rules:
  lean: {equations: [r = f*y], free: {f: 0.5}}
"""


def one_equation(equation, guess=1, more=""):
    text = f"variables: [x]\nshocks: {{e: 0.1}}\nequations:\n  - {equation}\n"
    return msopt.loads(f"{text}linearize: {{x: {guess}}}\n{more}")


def growth_closed_form(kappa):
    """Log capital, the saving rate and the slope, from Svensson and Williams (2007, 3.2)."""
    patience = 0.99 * math.exp(-2 * kappa)
    k = ((1 - 0.9 * patience) / (0.35 * patience)) ** (1 / (0.35 - 1))
    saving = (math.exp(kappa) - 0.9) * k**0.65
    return math.log(k), saving, (0.35 * saving * k**0.35 + 0.9 * k) / (saving * k**0.35 + 0.9 * k)


@pytest.mark.parametrize("regime", KAPPA)
def test_the_growth_model_has_the_papers_steady_state_and_slope(regime):
    level, _, slope = growth_closed_form(KAPPA[regime])
    result = msopt.solve(GROWTH, set={"p": 0})
    assert result.steady_state[regime]["k"] == pytest.approx(level, abs=1e-12)
    assert result.forecast[regime]["k"] == pytest.approx({"k": slope, "const": level * (1 - slope)})


def test_the_approximation_error_falls_as_regimes_grow_more_persistent():
    errors = [
        msopt.simulate(GROWTH, set={"p": p}, paths=200).approximation_error["k"]
        for p in (0.3, 0.1, 0.03, 0.01, 0.001)
    ]
    assert all(later < earlier for earlier, later in itertools.pairwise(errors))
    assert errors[-1] < errors[0] / 10


def test_the_approximation_error_equals_that_of_a_plain_loop():
    path = ["slow"] * 2 + ["fast"] * 20 + ["slow"] * 8
    exact = linear = growth_closed_form(KAPPA["slow"])[0]
    squares = []
    for regime in path:
        level, saving, slope = growth_closed_form(KAPPA[regime])
        exact = math.log(saving * math.exp(0.35 * exact) + 0.9 * math.exp(exact)) - KAPPA[regime]
        linear = level + slope * (linear - level)
        squares.append((exact - linear) ** 2)
    result = msopt.simulate(GROWTH, set={"w": 0}, path=path, periods=30, paths=2)
    assert result.approximation_error["k"] == pytest.approx(np.mean(squares), rel=1e-9)


def test_the_error_of_a_square_is_the_fourth_moment_of_the_shock():
    spec = one_equation("x = e + e(-2)^2", 0)
    error = msopt.simulate(spec, burn_in=2, periods=100).approximation_error["x"]
    assert error == pytest.approx(3 * 0.1**4, rel=0.04)  # four standard errors


@pytest.mark.parametrize("settings", [{}, {"policy": "commitment"}, {"rule": "lean"}])
def test_a_model_that_is_linear_in_logs_has_no_error(settings):
    result = msopt.simulate(msopt.loads(POLICY), paths=20, periods=30, **settings)
    assert max(result.approximation_error.values()) < 1e-25


@pytest.mark.parametrize(
    ("equation", "reason"),
    [("x = sqrt(x(+1))*exp(e)", "looks forward"), ("x = sqrt(x(-1)) + 9*e", "no solution")],
)
def test_an_error_that_cannot_be_measured_is_null_with_a_reason(equation, reason):
    data = msopt.simulate(one_equation(equation), paths=20, periods=20).to_dict()
    assert data["approximation_error"] == {"x": None}
    assert reason in data["notes"]["approximation_error"]


def test_a_simulation_from_zero_warns():
    assert "--burn-in" in msopt.simulate(GROWTH, paths=2, periods=2).warnings[0]
    assert not msopt.simulate(GROWTH, paths=2, periods=2, burn_in=50).warnings


def test_a_variable_in_logs_is_reported_as_its_log():
    levels, logs = (msopt.loads(SOLOW + more) for more in ("", "logs: [k]"))
    assert msopt.solve(levels).steady_state["high"] == pytest.approx({"k": 9, "y": 3})
    assert msopt.solve(logs).steady_state["high"] == pytest.approx({"k": math.log(9), "y": 3})
    in_levels, in_logs = (msopt.irf(m, start="high", hold=True).irf["e"] for m in (levels, logs))
    assert in_logs["k"] == pytest.approx(in_levels["k"] / 9)
    assert in_logs["y"] == pytest.approx(in_levels["y"])


def test_policy_in_logs_equals_policy_in_the_log_linear_twin():
    ours, twin = (msopt.solve(msopt.loads(text)) for text in (POLICY, LINEAR_POLICY))
    assert ours.rule["base"]["r"]["y"] == pytest.approx(twin.rule["base"]["r"]["y"])
    assert ours.unconditional_loss > 0
    rest = {"y": -2.5 * math.log(1.1), "r": math.log(1.1)}
    assert ours.steady_state["base"] == pytest.approx(rest)
    assert msopt.moments(msopt.loads(POLICY)).mean == pytest.approx(rest)


def test_a_rule_moves_the_steady_state_as_it_is_optimised():
    ours, twin = (
        msopt.solve(msopt.loads(text), rule="lean", objective="unconditional")
        for text in (POLICY, LINEAR_POLICY)
    )
    assert (f := ours.coefficients["f"]) == pytest.approx(twin.coefficients["f"], abs=1e-5)
    assert ours.steady_state["base"]["y"] == pytest.approx(-0.5 * math.log(1.1) / (0.2 + 0.5 * f))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("log(y/steady_state(y))^2", "(y - 1)^2", r"write log\(y\)"),
        ("log(y/steady_state(y))^2", "exp(log(y)^2)", "second-order terms"),
        ("{y: 1, r: 1.1}", "{y: 1}", "steady state of the instrument 'r'"),
        ("{y: 1, r: 1.1}", "{y: -1, r: 1.1}", "must be positive"),
    ],
)
def test_refusals(old, new, words):
    with pytest.raises(msopt.InputError, match=words):
        msopt.solve(msopt.loads(POLICY.replace(old, new)))


def test_a_law_of_motion_means_the_same_at_either_date():
    regimes = "regimes: {a: {s: 1}, b: {s: 2}}\ntransition: [[0.7, 0.3], [0.4, 0.6]]"
    ahead, today = (
        msopt.solve(one_equation(equation, 3, regimes)).forecast
        for equation in ("x(+1) = s*sqrt(x)*exp(e(+1))", "x = s(-1)*sqrt(x(-1))*exp(e)")
    )
    assert ahead["b"]["x"] == today["b"]["x"] == pytest.approx({"x": 0.5, "const": 2})


def test_next_periods_parameter_leaves_an_intercept():
    regimes = "regimes: {a: {s: 1}, b: {s: 2}}\ntransition: [[0.5, 0.5], [0.5, 0.5]]"
    result = msopt.solve(one_equation("log(x) = s(+1) + e", 3, regimes))
    assert result.solution["a"]["x"]["const"] == pytest.approx(math.e * 1.5)


@pytest.mark.parametrize("more", ["", "logs: [x]"])
def test_a_guess_far_too_low_still_finds_the_steady_state(more):
    result = msopt.solve(one_equation("x = 0.2*sqrt(x(-1)) + 0.99*x(-1) + e", 1, more))
    assert result.steady_state["base"]["x"] == pytest.approx(math.log(400) if more else 400)


def test_a_unit_root_stays_at_its_guess():
    result = msopt.solve(one_equation("exp(x)/exp(x(-1)) = 1 + e", 0.7))
    assert result.steady_state["base"]["x"] == pytest.approx(0.7, abs=1e-14)
    assert result.stability.radius == pytest.approx(1)


@pytest.mark.parametrize("size", [1e-13, 1e13])
def test_units_do_not_matter(size):
    result = msopt.solve(one_equation(f"x = sqrt({size}*x(-1))*exp(e)", 2 * size))
    assert result.steady_state["base"]["x"] == pytest.approx(size, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("equation", "guess"),
    [
        ("x = x(-1) + exp(e)", 1),  # a drift
        ("x = x(-1) + 1/x(-1) + e", 1),  # one that fades
        ("exp(x) = e", 1),  # the residual only tends to zero
        ("1/x = 0.5/x(-1) + e", 1e-13),  # beside a pole
        ("x = sqrt(x(-1)) + e", 0),  # a root with no derivative
        ("x = log(x(-1)) + e", -1),
    ],
)
def test_no_false_steady_state_is_reported(equation, guess):
    with pytest.raises(msopt.InputError, match="no steady state"):
        msopt.solve(one_equation(equation, guess))


def test_a_missing_steady_state_lists_the_largest_residuals():
    spec = msopt.loads(SOLOW.replace("exp(e)*sqrt(k)", "y(-1) + 2*exp(e)"))
    with pytest.raises(msopt.InputError, match=r"regime 'low'.*\n +2  equation 2 \(line 9\): y ="):
        msopt.solve(spec)


def test_a_sweep_finds_each_points_steady_state_and_fails_only_rows():
    spec = msopt.loads(SOLOW)
    rows = msopt.sweep(spec, {"delta": [0.1, -0.1, 0.2]}).rows
    assert [row["status"] == "ok" for row in rows] == [True, False, True]
    alone = msopt.solve(spec, set={"delta": 0.2})
    assert alone.steady_state["low"]["k"] == pytest.approx(1)
    assert rows[2]["stability.radius"] == pytest.approx(alone.stability.radius)
    assert rows[2]["stability.radius"] != pytest.approx(rows[0]["stability.radius"])


@pytest.mark.parametrize("study", [msopt.sweep, msopt.minmax])
def test_a_study_of_losses_from_zero_warns(study):
    spec = msopt.loads(POLICY.replace("0.8", "rho") + "parameters: {rho: 0.8}\n")
    (warning,) = study(spec, {"rho": [0.7, 0.8]}).warnings
    assert "not at the steady state" in warning
    assert not study(spec, {"rho": [0.7, 0.8]}, set={"discount": 1}).warnings
