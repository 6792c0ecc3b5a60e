"""Davig and Leeper's radius beside the forward radius, and the side of an optimised rule."""

import numpy as np
import pytest

import msopt

FISHER = """
variables: [pi, r]
shocks: {e: 1}
parameters: {p: 0.95}
regimes: {active: {alpha: 1.5}, passive: {alpha: 0.9}}
transition: [[0.8, 0.2], [1 - p, p]]
equations: [alpha*pi = pi(+1) + r, r = 0.5*r(-1) + e]
"""
NEW_KEYNESIAN = """
variables: [x, pi, u]
shocks: {e: 1}
regimes: {active: {alpha: 2.19, gamma: 0.3}, passive: {alpha: 0.89, gamma: 0.15}}
transition: [[0.95, 0.05], [0.05, 0.95]]
equations:
  - x = x(+1) - (alpha*pi + gamma*x - pi(+1))
  - pi = 0.99*pi(+1) + 0.17*x + u
  - u = 0.9*u(-1) + e
"""
RUNAWAY = """
variables: [x, pi, g, u]
instruments: [i]
shocks: {eg: 1, eu: 1}
equations:
  - x = x(+1) - (i - pi(+1)) + g
  - pi = 0.3*x + 0.99*pi(+1) + u
  - g = 0.8*g(-1) + eg
  - u = 0.8*u(-1) + eu
loss: (0.25*x^2 + pi^2)/2
discount: 0.99
rules: {taylor: {equations: [i = f_pi*pi + f_x*x], free: {f_pi: 1.5, f_x: 0.5}}}
"""


def test_the_radius_crosses_one_on_the_long_run_taylor_principle():
    """Their principle: (1 - alpha2) p11 + (1 - alpha1) p22 + alpha1 alpha2 > 1."""
    edge = (1.5 * 0.9 - 1 + (1 - 0.9) * 0.8) / (1.5 - 1)
    result = msopt.sweep(msopt.loads(FISHER), {"p": [edge - 0.05, edge, edge + 0.05]})
    below, on, above = result.column("stability.first_moment_radius")
    assert below < 1 < above
    assert on == pytest.approx(1)


def test_the_two_verdicts_can_differ_and_the_table_says_why():
    result = msopt.solve(msopt.loads(NEW_KEYNESIAN))
    ahead, P = np.array([[1, 1], [0, 0.99]]), [[0.95, 0.05], [0.05, 0.95]]
    F = [np.linalg.solve([[1 + g, a], [-0.17, 1]], ahead) for a, g in ((2.19, 0.3), (0.89, 0.15))]
    means = np.block([[p * each for p in row] for each, row in zip(F, P, strict=True)])
    found = result.to_dict()["stability"]
    assert found["first_moment_radius"] == pytest.approx(max(abs(np.linalg.eigvals(means))))
    assert found["first_moment_radius"] < 1 < found["forward_radius"]
    assert found["determinacy"] == "indeterminate"
    assert "It holds here" in result.tables()[-1].note


def test_with_one_regime_it_is_the_root_of_the_forward_radius():
    text = RUNAWAY.replace("f_x*x]", "f_x*x + 0.6*i(-1)]")
    found = msopt.solve(msopt.loads(text), rule="taylor", set={"f_pi": 1, "f_x": 0.2}).stability
    assert found.first_moment_radius**2 == pytest.approx(found.forward_radius)
    assert np.isnan(msopt.solve(msopt.loads(text)).stability.first_moment_radius)


def test_a_coefficient_runs_away_on_the_side_of_its_guess():
    result = msopt.solve(msopt.loads(RUNAWAY), rule="taylor")
    assert result.coefficients["f_pi"] > 1000
    assert "running away" in result.warnings[0]


def test_a_point_that_defines_no_model_has_no_radius():
    (row,) = msopt.sweep(msopt.loads(FISHER), {"p": [0.5, 1.5]}).rows[1:]
    assert row["status"] == "invalid parameters"
    assert [value for name, value in row.items() if name.endswith("radius")] == [None] * 3
