from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import msopt
from msopt.analysis.hidden import simulated_losses, zero_state
from msopt.progress import listening
from msopt.solvers.learning.splines import contract, state_axis
from tests.learning import plain
from tests.learning.models import (
    BACKWARD,
    BOTH,
    FIXED,
    FORWARD,
    PERSISTENT,
    SECTION_4,
    SPLIT,
    learner,
    spec,
)

both = pytest.mark.parametrize("text", BOTH.values(), ids=BOTH)
INDEPENDENT = (PERSISTENT, "[[0.3, 0.7], [0.3, 0.7]]")


def assert_as_without_learning(model, tolerance, knots=11, **settings):
    bayesian = msopt.solve(model, learning="bayesian", knots=knots, **settings)
    unlearnt = msopt.solve(model, **settings)
    assert bayesian.rule["hidden"]["i"] == approx(unlearnt.rule["hidden"]["i"], abs=10 * tolerance)
    assert bayesian.loss == approx(unlearnt.loss, rel=tolerance)
    assert bayesian.learning.losses["adaptive"].value == approx(unlearnt.mean_loss, rel=tolerance)


@both
def test_identical_regimes_leave_nothing_to_learn(text):
    assert_as_without_learning(spec(text, ("-0.5", "-1.5"), ("x^2", "(x - 1)^2")), 1e-7, knots=6)


@both
def test_certainty_about_a_permanent_regime_leaves_nothing_to_learn(text):
    assert_as_without_learning(spec(text, (PERSISTENT, FIXED)), 1e-4, beliefs=(1, 0))


@both
def test_independent_draws_leave_nothing_worth_learning(text):
    assert_as_without_learning(spec(text, INDEPENDENT), 1e-5, knots=7)


@pytest.mark.parametrize("size", ["-b", "-b - 0.5"])
def test_learning_the_size_of_a_shock_is_worth_nothing(size):
    # Certainty equivalence: the rule, and so the loss, cannot depend on beliefs.
    model = spec(BACKWARD, ("{e: 1}", f"{{e: {size}}}"), ("b*i(-1)", "i(-1)"))
    assert_as_without_learning(model, 1e-5, knots=7)


def test_a_node_of_the_quadrature_is_not_taken_for_a_regime_without_noise():
    model = spec(
        BACKWARD,
        ("second: {b: -0.5}", "second: {b: 0.75}, calm: {b: -1.5, s: 0}"),
        (PERSISTENT, "[[0.9, 0.05, 0.05], [0.1, 0.8, 0.1], [0.1, 0.1, 0.8]]"),
        ("{e: 1}", "{e: s}\nparameters: {s: 1}"),
        ("= x(-1)", "= 0.8*x(-1)"),
    )
    solved = learner(model, 9)
    unlearnt = simulated_losses(solved.economy("none", 200)) - solved.losses("none").value
    paths = simulated_losses(solved.economy("adaptive", 0)) - unlearnt
    room = 3 * paths.std() / np.sqrt(paths.size)
    assert solved.losses("adaptive").value.item() == approx(paths.mean(), abs=room)
    assert room < 0.05 * paths.mean()


def test_the_unknown_multiplier():
    found = msopt.solve(spec(BACKWARD), learning="bayesian", knots=21).learning
    losses = [found.losses[kind].value for kind in ("observed", "bayesian", "adaptive", "none")]
    grid = plain.multiplier(1, (-1.5, -0.5), [[0.98, 0.02], [0.02, 0.98]], 17)
    rule = grid.adaptive()
    best = grid.bayesian_by_search(rule[:, -1] + np.linspace(-0.3, 0.3, 41)[:, None])
    bayesian, adaptive = grid.loss(best, 0.5), grid.loss(rule, 0.5)
    _, [none] = grid.economy.without_learning([0.5])
    assert losses[1:] == approx([bayesian, adaptive, none], abs=0.003)
    assert losses == sorted(losses)
    assert found.value_of["experimenting"].value == approx(adaptive - bayesian, abs=0.002)


def test_the_error_estimate_covers_the_distance_to_a_finer_grid():
    rough, fine = (learner(spec(BACKWARD), knots).losses("bayesian") for knots in (9, 25))
    assert 0 < abs(rough.value - fine.value) < rough.error < 0.01 * fine.value


@pytest.mark.parametrize(
    ("model", "knots"),
    [
        (spec(BACKWARD), 15),
        (spec(FORWARD, ("x^2", "(x - 1)^2")), 9),
        (spec(BACKWARD, ("-0.5", "1.5"), ("= x(-1)", "= 0.9*x(-1)"), ("0.95", "0.8")), 13),
    ],
    ids=["backward", "forward", "unknown sign"],
)
def test_the_value_is_what_the_policy_achieves_in_simulation(model, knots):
    solved = learner(model, knots)
    unlearnt = simulated_losses(solved.economy("none", 200)) - solved.losses("none").value
    for kind in ("adaptive", "bayesian"):
        paths = simulated_losses(solved.economy(kind, 0))
        paths = min(paths, paths - unlearnt, key=np.std)  # the same draws cancel most of the noise
        found = solved.losses(kind)
        room = 3 * paths.std() / np.sqrt(paths.size) + found.error.item()
        assert paths.mean() == approx(found.value.item(), abs=room)
        assert room < 0.05 * found.value.item()


def test_an_unknown_sign_calls_for_an_experiment_where_the_rule_does_nothing():
    model = spec(BACKWARD, ("-0.5", "1.5"), ("= x(-1)", "= 0.9*x(-1)"))
    found = msopt.solve(model, learning="bayesian", knots=13)
    middle = {kind: each["x"]["i"][10, 10] for kind, each in found.slices.instruments.items()}
    assert middle["adaptive"] == approx(0) and abs(middle["bayesian"]) > 0.2
    # Doing nothing teaches nothing, so x stays an AR(1).
    idle = 0.95 / (1 - 0.95) / (1 - 0.95 * 0.81)
    assert found.learning.losses["adaptive"].value == approx(idle, rel=1e-4)
    assert found.loss["hidden"] < idle / 2


def test_promises_are_kept_so_the_lagrangian_is_the_true_loss():
    solved = learner(spec(FORWARD), 9)
    level, beliefs = solved.policies.bayesian[-1], np.array([[0.5], [0.5]])
    states = zero_state(solved.model)[:, None]
    (dual,) = level.bellman.values(
        level.policy.spline.controls(0, *level.bellman.grid.nodes), [solved.model.lagrangian]
    )
    at_zero = level.bellman.at(dual, states, beliefs, level.controls(states, beliefs))
    assert at_zero == approx(solved.losses("bayesian").value[0], rel=2e-5)
    (dual,) = level.bellman.values(
        solved.policies.table.controls(0, *level.bellman.grid.nodes), [solved.model.lagrangian]
    )
    at_zero = level.bellman.at(
        dual, states, beliefs, solved.policies.table.controls(0, states, beliefs)
    )
    assert at_zero != approx(solved.losses("adaptive").value[0], rel=2e-4)


def test_section_4_ranks_the_policies_as_the_paper_does():
    solved, beliefs = learner(SECTION_4, 7), np.array([[0, 1], [0.5, 0.5], [1, 0]])
    none = np.array([replace(solved, beliefs=each).losses("none").value.item() for each in beliefs])
    adaptive, bayesian = (
        solved.losses_across(kind, beliefs)[0] for kind in ("adaptive", "bayesian")
    )
    fitted, p = plain.with_polynomials(plain.section_4()), beliefs[:, 0]
    expected = fitted.loss(fitted.adaptive(), p) - fitted.economy.without_learning(p, 2000)[1]
    assert adaptive - none == approx(expected, abs=0.01)
    assert (bayesian > adaptive).all() and (bayesian - adaptive < (adaptive - none) / 5).all()


def test_three_regimes_agree_with_two_when_one_is_nearly_a_copy():
    three = learner(
        spec(BACKWARD, *SPLIT, ("third: {b: -0.5}", "third: {b: -0.500001}")),
        9,
        beliefs=(0.5, 0.2, 0.3),
    )
    two = learner(spec(BACKWARD), 21)
    for kind in ("adaptive", "bayesian"):
        found = three.losses(kind)
        assert found.value == approx(two.losses(kind).value, abs=found.error.item())


@pytest.mark.parametrize("discount", [0.95, 1])
def test_the_simulated_adaptive_loss_is_the_one_on_the_grid(discount):
    small = learner(spec(BACKWARD), 15, set={"discount": discount})
    # Lags that nothing depends on make the same problem too large for a grid.
    large = learner(spec(BACKWARD, ("+ e", "+ e + 0*x(-5)")), set={"discount": discount})
    exact, found = small.losses("adaptive"), large.losses("adaptive")
    assert (exact.method, found.method) == ("grid", "simulation")
    assert found.value == approx(exact.value, abs=3 * found.error.item())
    assert found.error < 0.003 * found.value


def test_a_policy_that_explodes_gets_no_value():
    solved = learner(spec(BACKWARD), 9)
    bellman = solved.policies.adaptive[-1].bellman
    perverse = replace(solved.policies.table, F=-0.3 * solved.policies.table.F)
    with pytest.raises(msopt.NoSolutionError):
        bellman.losses(perverse.controls(0, *bellman.grid.nodes))


def test_progress_is_reported_to_the_end():
    seen = []
    with listening(lambda task, done, total: seen.append(done / total)):
        learner(spec(BACKWARD), 7).losses("bayesian")
    assert len(set(seen)) > 2 and max(seen) == seen[-1] == 1


def test_splines_are_exact_for_a_quadratic_even_outside_the_knots():
    axis, x = state_axis(1.0, 2.0, 5.0, 7), np.linspace(-30, 30, 12)
    values = 3 * axis.knots**2 - axis.knots + 2
    assert contract((np.ones((12, 1)), axis.basis(x)), values) == approx(3 * x**2 - x + 2)
    mean = axis.mean_basis(x[:, None] + [-1, 1], np.array([0.5, 0.5])) @ values
    assert mean == approx(3 * (x**2 + 1) - x + 2)
