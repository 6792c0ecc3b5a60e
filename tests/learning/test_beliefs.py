import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import msopt
from msopt.solvers.learning.no_learning import rules_at
from msopt.solvers.learning.policies import Lattice
from tests.learning.models import (
    BACKWARD,
    FIXED,
    FORWARD,
    LINDE,
    PERSISTENT,
    SECTION_4,
    SPLIT,
    learner,
    spec,
)

P, B = np.array([[0.98, 0.02], [0.02, 0.98]]), np.array([-1.5, -0.5])
LAW = "x(-1) + b*i(-1) + e"


def paths_of(model, paths=1, periods=40, **settings):
    found = msopt.simulate(
        model, learning="adaptive", paths=paths, periods=periods, save_paths=True, **settings
    )
    return found.paths()


def one_path(model, **settings):
    path = {name: values[0] for name, values in paths_of(model, **settings).items()}
    return path, np.array([path["belief[first]"], path["belief[second]"]]).T


def normalised(weights):
    return weights / weights.sum()


def test_the_state_updates_beliefs_about_both_regimes():
    model = spec(BACKWARD, (LAW, "0.5*x(-1) + b(-1)*i(-1) + b + e"), ("e: 1", "e: -b"))
    path, beliefs = one_path(model)
    x, i = path["x"], path["i"]
    for t in range(1, len(x)):
        density = norm.pdf(x[t], 0.5 * x[t - 1] + B[:, None] * i[t - 1] + B, -B)
        assert beliefs[t] == approx(normalised(beliefs[t - 1] @ (P * density)))


def test_the_outcome_comes_before_the_switch_and_a_seen_shock_after_it():
    model = spec(
        FORWARD,
        ("0.9*x(+1) + ", ""),
        ("[x]", "[x, g]"),
        ("e + u", "e + g\n  - g = u"),
        ("u: 1", "u: -b"),
    )
    path, beliefs = one_path(model)
    x, i, g = path["x"], path["i"], path["g"]
    for t in range(1, len(x)):
        after = beliefs[t - 1] * norm.pdf(x[t - 1], 0.4 * B * i[t - 1] + g[t - 1], 0.5)
        assert beliefs[t] == approx(normalised(after @ P * norm.pdf(g[t], 0, -B)))


def test_an_exact_equation_reveals_the_regime_of_its_date():
    path, beliefs = one_path(spec(FORWARD, ("hidden_shocks: [e]", "")), path="first*9,second")
    assert beliefs[1] == approx([0.5, 0.5])  # at the zero state nothing moves
    assert beliefs[2:] == approx(P[path["regime[t]"][1:-1]])


def test_a_regime_without_noise_is_recognised_even_if_it_was_ruled_out():
    model = spec(BACKWARD, ("e: 1", "e: -b - 0.5"), (PERSISTENT, FIXED))
    _, beliefs = one_path(model, beliefs=(0, 1), path="second*3,first", periods=6)
    assert beliefs[:, 0].tolist() == [0, 0, 0, 1, 1, 1]
    _, beliefs = one_path(model, beliefs=(0.9, 0.1), path="second", periods=3)
    assert beliefs[:, 0].tolist() == [0.9, 0, 0]


def test_overwhelming_evidence_does_not_overflow():
    path, beliefs = one_path(spec(BACKWARD), initial={"x": 1e9}, periods=3, path="second")
    assert np.isfinite(path["x"]).all()
    assert beliefs[1].tolist() == [0, 1]


@pytest.mark.parametrize(
    "model",
    [
        LINDE,
        SECTION_4,
        spec(FORWARD, ("0.9*x(+1)", "(1 + b/4)*x(+1)")),
        spec(
            FORWARD, ("e + u", "e + d + 0.5*e(-1) + u"), ("u: 1", "u: 1, d: 1"), ("[e]", "[e, d]")
        ),
        spec(BACKWARD, *SPLIT),
    ],
    ids=["linde", "section 4", "singular covariance", "a shock shown later", "three regimes"],
)
def test_beliefs_are_calibrated(model):
    found = paths_of(model, paths=6000, periods=25)
    belief = next(values for name, values in found.items() if name.startswith("belief["))[:, -1]
    surprise = (found["regime[t]"][:, -1] == 0) - belief
    assert belief.std() > 0.15
    for group in np.array_split(np.argsort(belief), 5):
        error = np.sqrt((belief * (1 - belief))[group].sum())
        assert abs(surprise[group].sum()) < 3.5 * error


def test_table_5_2():
    found = msopt.simulate(LINDE, learning="adaptive", paths=500, periods=1000)
    printed = {"pi": 3.1696, "y": 2.7698, "i": 9.9989}
    assert {name: found.std[name] for name in printed} == approx(printed, rel=0.035)


@pytest.mark.parametrize("regimes", [2, 3, 5])
def test_the_lattice_reproduces_the_beliefs_that_it_interpolates_at(regimes):
    lattice = Lattice(regimes, 6)
    beliefs = np.vstack([np.random.default_rng(1).dirichlet([0.3] * regimes, 99), lattice.points()])
    corners, weights = lattice.corners(beliefs.T)
    assert weights.min() >= 0
    assert (weights[..., None] * lattice.points()[corners]).sum(axis=0) == approx(beliefs)
    assert np.abs(lattice.points()[corners] - beliefs).max() <= 2 / 6


def test_the_tabulated_rule_is_the_exact_one():
    linde, beliefs = learner(LINDE), np.array([[0.03, 0.97], [0.61, 0.39], [0.955, 0.045]])
    assert linde.policies.table.at(beliefs.T) == approx(
        rules_at(linde.model, beliefs).F, rel=1e-5, abs=1e-5
    )
