"""The public's expectations under learning, and the value of experimenting."""

import numpy as np
import pytest
from pytest import approx

import msopt
from msopt.analysis.hidden import seeded_draws
from tests.learning import plain
from tests.learning.models import BACKWARD, FORWARD, PHILLIPS, SECTION_4, learner, spec


def test_experimenting_is_worth_something_like_for_like():
    found = msopt.solve(spec(PHILLIPS), learning="bayesian", knots=19)
    losses, value_of = found.learning.losses, found.learning.value_of
    grid = plain.phillips()
    rational = grid.loss(grid.with_rational_public(grid.adaptive()), 0.5)
    bayesian = grid.loss(grid.bayesian(), 0.5)
    assert losses["adaptive_rational"].value == approx(rational, abs=2e-4)
    assert losses["bayesian"].value == approx(bayesian, abs=2e-4)
    assert value_of["experimenting_like_for_like"].value == approx(rational - bayesian, abs=1e-4)
    assert value_of["experimenting"].value < 0
    labels = {str(row[0]): row[1] for table in found.tables() for row in table.rows}
    assert [value > 0 for name, value in labels.items() if "of experimenting" in name] == [True]


def test_without_leads_the_two_values_of_experimenting_are_one():
    value_of = msopt.solve(spec(BACKWARD), learning="bayesian", knots=7).learning.value_of
    assert value_of["experimenting_like_for_like"] == value_of["experimenting"]


def test_a_rule_that_leaves_expectations_indeterminate_gets_the_nearest_equilibrium():
    # The exact solution on this grid has a loss in the thousands. The equilibria that are near
    # differ by up to 0.01, and the adaptive and Bayesian losses are 0.05 and 0.02 below them.
    fitted = plain.with_polynomials(plain.section_4())
    near = fitted.loss(fitted.with_rational_public(fitted.adaptive(), damping=1e-4), 0.5)
    assert learner(SECTION_4, 8).losses("adaptive_rational").value == approx(near, abs=0.01)


def test_a_rational_public_makes_no_forecast_error_that_the_state_predicts():
    solved = learner(spec(PHILLIPS, ("0.9*pi(+1)", "0.6*pi(+1) + 0.3*pi(-1)")), 7)
    model, scores = solved.model, {}
    inflation, z = model.layout.names.index("pi"), len(model.states) + 1
    for kind in ("adaptive", "adaptive_rational"):
        steps = solved.economy(kind, 0).steps(seeded_draws(model, solved.beliefs, 100_000, 4))
        _, v, w, _ = map(np.array, zip(*steps, strict=True))
        errors = (0.6 * w[1:, inflation] - v[:-1, z]).ravel()
        scores[kind] = abs(errors.mean()) / errors.std() * np.sqrt(errors.size)
    assert scores["adaptive_rational"] < 3 and scores["adaptive"] > 6


@pytest.mark.parametrize("lags", ["", " + 0*pi(-4)"], ids=["on a grid", "sampled"])
def test_the_gap_in_expectations_is_that_of_the_chosen_kind(lags):
    solved = learner(spec(PHILLIPS, ("+ e", f"+ e{lags}")), None if lags else 11)
    assert solved.expectation_gaps("none")[0] == 0
    grid = plain.phillips()
    v = grid.adaptive()
    gap, z = (grid.total(each[:, 0] ** 2, v, 0.5) for each in (grid.gap(v), v[:, grid.economy.z]))
    assert solved.expectation_gaps("adaptive")[0] == approx(np.sqrt(gap / z), abs=0.006)


def test_learning_closes_the_gap_when_the_rule_is_linear_in_beliefs():
    model = spec(
        FORWARD,
        ("[x]", "[x, g]"),
        ("0.4*b*i + e + u", "0.1*i + e + g\n  - g = -0.6*b*g(-1) + u"),
    )
    assert msopt.solve(model).expectation_gap["x"] > 0.1
    found = msopt.solve(model, learning="adaptive", knots=7)
    assert found.expectation_gap["x"] == approx(0, abs=1e-6)
