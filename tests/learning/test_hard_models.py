"""Stalls, jumps, economies that only learning can hold, and changes that must change nothing."""

import re

import numpy as np
import pytest
from pytest import approx

import msopt
from tests.learning import plain
from tests.learning.models import (
    BACKWARD,
    BOTH,
    FIXED,
    FORWARD,
    LEARNABLE,
    SPLIT,
    STALLING,
    edited,
    learner,
    spec,
)

both = pytest.mark.parametrize("text", BOTH.values(), ids=BOTH)


def plain_adaptive_loss(belief):
    """For STALLING: linear interpolation on log odds that crowd around the stall."""
    odds = np.sinh(np.linspace(-12, 12, 481)) * 30 / np.sinh(12)
    p, shocks = 1 / (1 + np.exp(-odds)), np.linspace(-5, 5, 101)
    i, weights = 1 + 3 * p, np.exp(-(shocks**2) / 2) / np.exp(-(shocks**2) / 2).sum()
    apart, moves = (5 - 2 * i)[:, None], np.zeros((len(p), len(p)))
    for sign, chance in ((1, p), (-1, 1 - p)):
        later = odds[:, None] + apart * shocks + sign * apart**2 / 2
        place = np.interp(later, odds, np.arange(len(p)))
        low = np.minimum(place.astype(int), len(p) - 2)
        for column, share in ((low, 1 - (place - low)), (low + 1, place - low)):
            np.add.at(
                moves, (np.arange(len(p))[:, None], column), chance[:, None] * weights * share
            )
    loss = 1 + p * (4 - i) ** 2 + (1 - p) * (i - 1) ** 2
    values = np.linalg.solve(np.eye(len(p)) - 0.95 * moves, loss)
    return np.interp(np.log(belief / (1 - belief)), odds, values)


@pytest.mark.parametrize("belief", [0.52, 0.7])
def test_the_adaptive_loss_near_a_stall_is_within_its_error(belief):
    found = learner(spec(STALLING), beliefs=(belief, 1 - belief)).losses("adaptive")
    assert found.value == approx(plain_adaptive_loss(belief), abs=found.error.item())
    assert found.error < 0.005 * found.value


def test_simulation_follows_a_policy_that_jumps():
    options = {"learning": "bayesian", "beliefs": (0.52, 0.48)}
    found = msopt.simulate(spec(STALLING), paths=2000, periods=150, **options)
    error = found.standard_errors["discounted_loss"]
    grid = plain.stalling()
    best = grid.loss(grid.bayesian_by_search(np.linspace(0, 5, 101)), 0.52)
    assert found.discounted_loss == approx(best, abs=3 * error)  # a spline across the jump loses 27
    assert error < 0.2


def test_learning_holds_an_economy_that_no_rule_can():
    found = msopt.solve(spec(LEARNABLE), learning="bayesian", beliefs=(0.9, 0.1), knots=9)
    grid = plain.multiplier(1.05, (-0.5, 0.5), np.eye(2), 13)
    best = grid.loss(grid.bayesian_by_search(np.sinh(np.linspace(-3.5, 3.5, 71))), 0.9)
    assert found.loss["hidden"] == approx(best, abs=found.loss_error)
    assert found.loss_error < 0.5
    stored = found.to_dict()
    assert stored["losses"]["none"]["value"] is None and stored["stability"]["radius"] is None
    assert "One rule must serve" in stored["notes"]["losses.none"]
    assert found.rule["hidden"]["i"]["x"] > 1


@pytest.mark.parametrize("kind", ["none", "adaptive"])
def test_a_refusal_points_to_bayesian_learning(kind):
    with pytest.raises(msopt.NoSolutionError, match=r"One rule must serve.*--learning bayesian"):
        msopt.solve(spec(LEARNABLE), learning=kind)


def test_certainty_of_a_permanent_regime_needs_no_rule_at_other_beliefs():
    found = msopt.solve(spec(LEARNABLE), learning="adaptive", beliefs=(1, 0))
    seen = msopt.solve(spec(LEARNABLE), learning="observed")
    assert found.loss["hidden"] == approx(seen.loss["first"])


def test_regimes_that_switch_too_often_to_be_learnt_are_refused():
    model = spec(
        LEARNABLE, (FIXED, "[[0.5, 0.5], [0.5, 0.5]]"), ("b*i", "b(-1)*i"), ("1.05", "1.3")
    )
    assert np.isfinite(msopt.solve(model, learning="observed").mean_loss)
    with pytest.raises(msopt.NoSolutionError, match="even under Bayesian learning"):
        msopt.solve(model, learning="bayesian", knots=6)


@pytest.mark.parametrize("kind", ["none", "bayesian"])
def test_a_regime_that_policy_cannot_reach_is_not_blamed_on_hiding_it(kind):
    with pytest.raises(msopt.NoSolutionError, match="Seeing the regime would not help") as raised:
        msopt.solve(spec(LEARNABLE, ("b: 0.5", "b: 0"), ("1.05", "1.5")), learning=kind)
    assert "`start`" not in str(raised.value)


def test_permanent_regimes_are_chosen_with_beliefs():
    (warning,) = msopt.solve(spec(STALLING)).warnings
    assert "--beliefs" in warning and "--start" not in warning
    assert not msopt.solve(spec(STALLING), beliefs=(0.5, 0.5)).warnings


def in_other_units(text, name, factor):
    head, equations, tail = re.split("(?=equations:|discount:)", text)
    return head + re.sub(rf"\b{name}\b(\([-+]1\))?", rf"(\g<0>/{factor})", equations) + tail


def losses(text, beliefs):
    solved = learner(spec(text), 5, beliefs=beliefs)
    return [solved.losses(kind).value.item() for kind in ("none", "adaptive", "bayesian")]


@both
def test_units_and_twins_change_nothing(text):
    expected = losses(text, (0.7, 0.3))
    rescaled = in_other_units(in_other_units(text, "x", 1e-6), "i", 1e6)
    assert losses(rescaled, (0.7, 0.3)) == approx(expected, rel=1e-7)
    assert losses(edited(text, *SPLIT), (0.7, 0.1, 0.2)) == approx(expected, rel=1e-9)


def test_regimes_with_different_futures_are_not_twins():
    model = spec(FORWARD, *SPLIT, ("[0.02, 0.1, 0.88]", "[0.12, 0.0, 0.88]"))
    assert learner(model).policies.model.regimes == 3


def test_a_level_changes_no_loss():
    level = spec(BACKWARD, ("[x]", "[x, p]"), ("+ e\n", "+ e\n  - p = p(-1) + x\n"))
    assert msopt.solve(level).loss == approx(msopt.solve(spec(BACKWARD)).loss)
    assert np.isnan(msopt.moments(level).std["p"])
    found = msopt.solve(level, learning="adaptive", knots=7)
    assert found.loss["hidden"] == approx(24.091, abs=0.02 + found.loss_error)
    paths = msopt.irf(level, learning="adaptive", paths=5).irf["e"]
    assert paths["p"] == approx(np.cumsum(paths["x"]))
