import numpy as np
import pytest
from pytest import approx
from scipy.linalg import solve_discrete_are

import msopt
from tests.learning import plain
from tests.learning.models import (
    BACKWARD,
    BOTH,
    FIXED,
    FORWARD,
    LINDE,
    PERSISTENT,
    SECTION_4,
    SPLIT,
    coefficients,
    spec,
)

both = pytest.mark.parametrize("text", BOTH.values(), ids=BOTH)
LAGS = ("pi(-1)", "y(-1)", "y(-2)", "i(-1)")
LINDE_RATE = 7  # the instrument follows the seven states of the plain model


@pytest.mark.parametrize(("beliefs", "p"), [(None, 0.0169 / (0.0169 + 0.0421)), ((1, 0), 1)])
def test_the_linde_rule(beliefs, p):
    expected = plain.linde().without_learning([p])[0][0, LINDE_RATE, : len(LAGS)]
    rule = msopt.solve(LINDE, beliefs=beliefs).rule["hidden"]["i"]
    assert [rule[term] for term in LAGS] == approx(expected, abs=1e-6)


def test_the_linde_moments_and_gap_in_expectations():
    found = msopt.moments(LINDE)
    economy = plain.linde()
    *_, moments = economy.long_run()
    std = np.sqrt(np.einsum("iwx,ixy,iwy->w", economy.outcomes, moments, economy.outcomes))
    assert [found.std[name] for name in ("pi", "y", "i")] == approx(std, rel=1e-6)
    solved = msopt.solve(LINDE)
    assert [found.period_loss, solved.loss["hidden"]] == approx(
        [np.sum(economy.loss * moments)] * 2
    )
    assert [solved.expectation_gap[name] for name in ("pi", "y")] == approx(economy.long_run_gaps())


def test_section_4_over_beliefs():
    found = msopt.sweep(SECTION_4, {"belief.one": [0, 0.5]})
    rules, losses = plain.section_4().without_learning([0, 0.5], 2000)
    assert found.column("loss.hidden") == approx(losses, abs=1e-6)
    assert found.column("rule.hidden.i.g") == approx(rules[:, 4, 0], abs=1e-6)


def test_an_uncertain_multiplier_gives_brainards_rule():
    static = spec(BACKWARD, ("x(-1) + b*i(-1) + e", "b*i + 2 + e"))
    mean, square = 0.3 * -1.5 + 0.7 * -0.5, 0.3 * 1.5**2 + 0.7 * 0.5**2
    rule = msopt.solve(static, beliefs=(0.3, 0.7)).rule["hidden"]["i"]
    assert rule == approx({"e": -mean / (square + 0.1), "const": -2 * mean / (square + 0.1)})


@both
def test_identical_regimes_give_the_observed_solution(text):
    same = spec(text, ("-0.5", "-1.5"), ("x^2", "(x - 1)^2"))
    hidden, seen = msopt.solve(same, beliefs=(0.9, 0.1)), msopt.solve(same, learning="observed")
    assert hidden.rule["hidden"]["i"] == approx(seen.rule["first"]["i"])
    assert hidden.solution["hidden"]["x"] == approx(seen.solution["first"]["x"])
    assert hidden.forecast["hidden"].keys() == seen.forecast["first"].keys()
    for state, row in seen.forecast["first"].items():
        assert hidden.forecast["hidden"][state] == approx(row)
    assert hidden.loss["hidden"] == approx(seen.mean_loss)


def test_a_regime_ruled_out_for_ever_may_explode():
    found = msopt.solve(spec(BACKWARD, (PERSISTENT, FIXED)), beliefs=(0, 1))
    root = np.sqrt(0.95)
    V = solve_discrete_are([[root]], [[-0.5 * root]], [[1]], [[0.1]])[0, 0]
    response = 0.95 * 0.5 * V / (0.1 + 0.95 * 0.25 * V)
    assert abs(1 - 1.5 * response) > 1.1
    assert found.rule["hidden"]["i"]["x"] == approx(response)
    assert found.loss["hidden"] == approx(0.95 * V / 0.05)


@both
def test_a_known_cycle_is_as_good_as_seeing_it(text):
    cycle = spec(text, (PERSISTENT, "[[0, 1], [1, 0]]"))
    hidden = msopt.solve(cycle, start="second")
    seen = msopt.solve(cycle, learning="observed")
    assert hidden.rule["hidden"]["i"] == approx(seen.rule["second"]["i"])
    assert hidden.loss["hidden"] == approx(seen.loss["second"])
    with pytest.raises(msopt.InputError, match="periodic"):
        msopt.moments(cycle, start="second")


@both
def test_splitting_a_regime_changes_nothing(text):
    two = msopt.solve(spec(text), beliefs=(0.2, 0.8))
    three = msopt.solve(spec(text, *SPLIT), beliefs=(0.2, 0.7, 0.1))
    assert coefficients(three.rule["hidden"]) == approx(coefficients(two.rule["hidden"]))
    assert three.loss == approx(two.loss)


@pytest.mark.parametrize(
    "model",
    [
        spec(FORWARD, ("0.9*x(+1)", "(1 + b/4)*x(+1) + b"), ("e: 0.5", "e: -b")),
        spec(BACKWARD, (PERSISTENT, "[[0.9, 0.1], [0, 1]]"), ("b*i(-1)", "b(-1)*i(-1) + b")),
    ],
    ids=["undated coefficient on a lead", "absorbing"],
)
def test_the_loss_along_moving_beliefs_is_the_simulated_one(model):
    found = msopt.simulate(model, beliefs=(0.9, 0.1), paths=4000, periods=180)
    exact = msopt.solve(model, beliefs=(0.9, 0.1)).loss["hidden"]
    assert found.discounted_loss == approx(exact, abs=3 * found.standard_errors["discounted_loss"])


def test_scores_are_losses_too():
    parts = spec(FORWARD + "scores: {level: x^2, effort: 0.25*i^2}")
    for kind in ("none", "adaptive"):
        found = msopt.solve(parts, learning=kind, beliefs=(1, 0))
        assert sum(s["hidden"] for s in found.scores.values()) == approx(found.loss["hidden"])


def test_moments_weigh_permanent_regimes_by_the_beliefs():
    found = msopt.moments(spec(BACKWARD, (PERSISTENT, FIXED)), beliefs=(0.25, 0.75))
    rule = msopt.solve(spec(BACKWARD, (PERSISTENT, FIXED)), beliefs=(0.25, 0.75)).rule["hidden"]
    variances = 1 / (1 - (1 + np.array([-1.5, -0.5]) * rule["i"]["x"]) ** 2)
    assert found.std["x"] == approx(np.sqrt(variances @ [0.25, 0.75]))
    assert not found.warnings


def test_hidden_shocks_with_the_regime_observed():
    rule = msopt.solve(LINDE, learning="observed").rule
    expected = plain.linde().without_learning([1, 0], observed=True)[0][0, LINDE_RATE, : len(LAGS)]
    assert [rule["forward"]["i"][term] for term in LAGS] == approx(expected, abs=1e-6)
    assert "e_pi" not in rule["forward"]["i"]


def test_an_unanswered_shock_costs_its_variance_from_date_0():
    loud, quiet = (
        msopt.solve(spec(FORWARD), learning="observed", set={"e": size}) for size in (0.5, 0)
    )
    assert loud.mean_loss - quiet.mean_loss == approx(0.25 / (1 - 0.9))
