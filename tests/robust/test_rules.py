import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar

import msopt
from tests.robust.models import BUBBLE, FORWARD, SCALAR, TEXTBOOK, edited, scalar_loss

DEMAND_SHOCK = [("{e: 1}", "{e: 1, d: 1}"), ("(i - pi(+1))", "(i - pi(+1)) + d")]


def bubble_loss(coefficients):
    """Under i = coefficients . (y, pi, a), from the equations and one linear system."""
    y, pi, a, eta, eps, v = np.eye(6)
    real_rate, P = coefficients @ [y, pi, a] - pi, np.array([[0.8, 0.2], [0.1, 0.9]])
    squares, noises = [], []
    for rho in (1.3, 0):
        next_a = rho * a + 2 * real_rate + 0.025 * v
        next_y = 0.72955 * y - 0.4662 * real_rate - 0.2 * next_a + 0.0076 * eta
        next_pi = pi + 0.49152 * y - 0.2 * (next_a - a) + 0.004 * eps
        M, C = np.hsplit(np.array([next_y, next_pi, next_a]), 2)
        squares.append(np.kron(M.T, M.T))
        noises.append((C @ C.T).ravel())
    operator = np.block([[P[i, j] * squares[j] for j in range(2)] for i in range(2)])
    V = np.linalg.solve(np.eye(18) - 0.96 * operator, np.tile(np.diag([1, 1, 0]).ravel(), 2))
    added = (V.reshape(2, 9) * noises).sum(axis=1)
    return np.linalg.solve(np.eye(2) - 0.96 * P, 0.96 * P @ added)[1]


def test_bubble_rule_matches_an_independent_implementation():
    found = msopt.solve(BUBBLE, rule="taylor_fx")
    best = minimize(bubble_loss, [1, 1.8, 0], method="Nelder-Mead", tol=1e-10).x
    assert [found.coefficients[name] for name in ("f_y", "f_pi", "f_a")] == pytest.approx(
        best, abs=1e-6
    )
    assert not found.warnings


@pytest.mark.parametrize("objective", ["start", "unconditional"])
def test_scalar_rule_matches_the_closed_form(objective):
    def unconditional(f):
        return (1 + 0.5 * f**2) / (1 - (0.9 + f) ** 2)

    loss = scalar_loss if objective == "start" else unconditional
    best = minimize_scalar(loss, bounds=(-1.5, 0), options={"xatol": 1e-12}).x
    found = msopt.solve(edited(SCALAR), rule="feedback", objective=objective)
    assert found.coefficients["f"] == pytest.approx(best, abs=1e-7)


def test_an_unrestricted_rule_by_regime_is_the_riccati_solution():
    spec = edited(BUBBLE, ("f_a: 0}", "f_a: 0}\n    per_regime: [f_y, f_pi, f_a]"))
    found, optimal = msopt.solve(spec, rule="taylor_fx"), msopt.solve(spec)
    for regime, rule in optimal.rule.items():
        assert found.rule[regime]["i"] == pytest.approx(rule["i"], abs=1e-8)


def test_a_forward_looking_rule_matches_the_closed_form():
    # With pi = m*u, x = ((1 - beta*rho)*m - 1)*u/kappa, and the rule only picks m.
    kappa, rho, weight, damping = 0.2, 0.5, 0.25, 1 - 0.99 * 0.5
    a = rho + (1 - rho) * kappa / (weight * damping)
    assert msopt.solve(edited(TEXTBOOK), rule="inflation").coefficients["a"] == pytest.approx(
        a, 1e-8
    )


def test_a_forward_looking_rule_with_switching_matches_a_search_without_gradients():
    spec = edited(FORWARD)
    found = msopt.solve(spec, rule="taylor")

    def loss(x):
        return msopt.solve(spec, rule="taylor", set={"a": x[0], "b": x[1]}).mean_loss

    other = minimize(loss, [1.5, 0.5], method="Nelder-Mead", options={"xatol": 1e-3})
    assert found.mean_loss <= other.fun
    assert list(found.coefficients.values()) == pytest.approx(other.x, abs=2e-3)


@pytest.mark.parametrize(
    ("text", "rule", "guess", "bad"),
    [
        (BUBBLE, "taylor", "{f_y: 1, f_pi: 1.8}", "{f_y: -30, f_pi: 50}"),
        (FORWARD, "taylor", "{a: 1.5, b: 0.5}", "{a: -4, b: -2}"),
    ],
    ids=["explosive", "inadmissible with leads"],
)
def test_the_answer_does_not_depend_on_the_first_guess(text, rule, guess, bad):
    expected = msopt.solve(edited(text), rule=rule).coefficients
    found = msopt.solve(edited(text, (guess, bad)), rule=rule).coefficients
    assert found == pytest.approx(expected, abs=1e-8)


def test_a_narrow_stable_region_is_found():
    values = {"a": 3, "b": 2000, "r": 0}
    found = msopt.solve(edited(SCALAR), rule="feedback", set=values)
    assert found.coefficients["f"] == pytest.approx(-3 / 2000, rel=1e-6)


def test_several_starts_escape_a_local_minimum():
    # The response is -0.3 at the local minimum near f = 1, and can reach any value for f < 0.
    spec = edited(SCALAR, ("u = f*x", "u = (-0.3 + 0.3*f*(f - 1)^2)*x"), ("-0.5}", "1.1}"))
    assert msopt.solve(spec, rule="feedback").mean_loss == pytest.approx(
        msopt.solve(spec).mean_loss
    )


def test_a_coefficient_at_a_bound_is_exactly_there_and_flagged():
    spec = edited(BUBBLE, ("f_a: 0}", "f_a: 0}\n    bounds: {f_pi: [1, 1.5]}"))
    found = msopt.solve(spec, rule="taylor_fx")
    fixed = msopt.solve(BUBBLE, rule="taylor_fx", set={"f_pi": 1.5})
    assert found.coefficients["f_pi"] == 1.5
    assert found.coefficients == pytest.approx(fixed.coefficients, abs=1e-8)
    assert found.warnings == ("f_pi is at its upper bound of 1.5",)


def test_a_coefficient_that_runs_away_is_flagged():
    found = msopt.solve(edited(TEXTBOOK), rule="inflation", set={"weight": 0})
    assert "a is running away" in found.warnings[0]


def test_coefficients_that_the_loss_cannot_tell_apart_are_flagged():
    assert "give the same loss" in msopt.solve(edited(TEXTBOOK), rule="taylor").warnings[0]


def test_the_best_point_on_the_determinacy_boundary_is_found():
    kappa, weight, cost = 0.2, 5, 2

    def loss(b):
        a = 1 - 0.01 * b / kappa  # Bullard and Mitra's condition, with equality
        total = 0.0
        for rho, shock in ((0.5, [1, 0]), (0, [0, 1])):
            pi, x = np.linalg.solve([[1 - 0.99 * rho, -kappa], [a - rho, 1 - rho + b]], shock)
            total += (pi**2 + weight * x**2 + cost * (a * pi + b * x) ** 2) / (1 - 0.99 * rho**2)
        return total

    values = {"weight": weight, "cost": cost}
    found = msopt.solve(edited(TEXTBOOK, *DEMAND_SHOCK), rule="taylor", set=values)
    best = minimize_scalar(loss, bounds=(0, 15))
    assert found.coefficients["b"] == pytest.approx(best.x, abs=1e-3)
    assert found.mean_loss == pytest.approx(99 * best.fun, rel=1e-5)
    assert found.stability.determinacy == "determinate"
    assert "determinacy boundary" in found.warnings[0]


def test_one_regime_can_be_fixed_and_an_unreachable_one_keeps_its_guess():
    spec = edited(BUBBLE, ("f_a: 0}", "f_a: 0.1}\n    per_regime: [f_a]"))
    fixed = msopt.solve(spec, rule="taylor_fx", set={"bubble.f_a": -0.2}).coefficients["f_a"]
    assert fixed["bubble"] == -0.2
    assert fixed["normal"] != pytest.approx(0.1, abs=1e-3)
    calm = msopt.solve(spec, rule="taylor_fx", set={"q": 0})
    assert calm.coefficients["f_a"]["bubble"] == pytest.approx(0.1)
    assert "bubble.f_a keeps its first guess" in calm.warnings[0]
    assert calm.mean_loss == pytest.approx(msopt.solve(spec, set={"q": 0}).mean_loss)


@pytest.mark.parametrize(
    ("spec", "rule", "name", "values"),
    [
        (BUBBLE, "taylor_fx", "q", np.linspace(0, 1, 60)),
        (edited(FORWARD), "taylor", "kappa", np.linspace(0.05, 0.5, 4)),
        (
            edited(TEXTBOOK, *DEMAND_SHOCK, ("cost: 0", "cost: 2")),
            "taylor",
            "weight",
            np.linspace(3, 6, 3),
        ),
    ],
    ids=["backward", "forward", "on the boundary"],
)
def test_a_point_of_a_sweep_equals_the_point_solved_alone(spec, rule, name, values):
    row = msopt.sweep(spec, {name: values}, rule=rule).rows[len(values) // 2]
    alone = msopt.solve(spec, rule=rule, set={name: row[name]}).coefficients
    assert {key: row[f"coefficients.{key}"] for key in alone} == pytest.approx(alone, abs=1e-8)


def test_a_point_with_no_admissible_rule_is_a_row_of_a_sweep_and_an_error_alone():
    spec = edited(TEXTBOOK, ("{a: 1.5}", "{a: 0.5}\n    bounds: {a: [0, 0.9]}"))
    with pytest.raises(msopt.NoSolutionError, match="stable, determinate"):
        msopt.solve(spec, rule="inflation")
    rows = msopt.sweep(edited(SCALAR), {"b": [0, 1]}, rule="feedback", set={"a": 2}).rows
    assert [row["status"] for row in rows] == ["infinite loss", "ok"]
    assert rows[0]["coefficients.f"] is None


def test_irf_and_moments_follow_the_optimised_rule():
    spec = edited(SCALAR)
    root = 0.9 + msopt.solve(spec, rule="feedback").coefficients["f"]
    assert msopt.irf(spec, rule="feedback").irf["e"]["x"][:3] == pytest.approx([1, root, root**2])
    assert msopt.moments(spec, rule="feedback").std["x"] == pytest.approx((1 - root**2) ** -0.5)


def test_optimising_needs_a_loss():
    spec = edited(SCALAR, ("loss: x^2 + r*u^2\ndiscount: 0.95\n", ""))
    with pytest.raises(msopt.InputError, match="optimising f needs a 'loss'"):
        msopt.solve(spec, rule="feedback")
