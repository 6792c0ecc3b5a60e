import re

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.sparse.linalg

import msopt
from tests.support import (
    edited,
    flat,
    random_hybrid,
    random_transition,
    spec_of,
    spec_path,
    stacked,
)

SEEDS = range(6)
POLICIES = ["discretion", "commitment"]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", SEEDS)
def test_identical_regimes_collapse_to_one(seed, policy):
    keys = random_hybrid(seed, 3)
    first = keys["regimes"]["r0"]
    three = msopt.solve(spec_of(**keys | {"regimes": dict.fromkeys("abc", first)}), policy=policy)
    del keys["regimes"], keys["transition"]
    one = msopt.solve(spec_of(**keys, parameters=first), policy=policy)
    for regime in "abc":
        assert three.loss[regime] == pytest.approx(one.loss["base"], rel=1e-9)
        for name, row in one.rule["base"].items():
            # Switching leads carry promises where fixed ones carry multipliers.
            shared = {term: value for term, value in row.items() if "[" not in term}
            assert {t: three.rule[regime][name][t] for t in shared} == pytest.approx(
                shared, abs=1e-9
            )


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("timing", ["current", "averaged"])
@pytest.mark.parametrize("seed", SEEDS[:3])
def test_reordering_equations_variables_and_regimes_changes_nothing(seed, timing, policy):
    keys = random_hybrid(seed, 3) | {"timing": timing, "policy": policy}
    shuffled = keys | {name: keys[name][::-1] for name in ("equations", "variables", "instruments")}
    shuffled["regimes"] = dict(reversed(keys["regimes"].items()))
    shuffled["transition"] = [row[::-1] for row in keys["transition"][::-1]]
    first, second = msopt.solve(spec_of(**keys)), msopt.solve(spec_of(**shuffled))
    assert flat(second.solution) == pytest.approx(flat(first.solution), abs=1e-9)
    assert second.loss == pytest.approx(first.loss, rel=1e-9)


@pytest.mark.parametrize("leads", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_one_period_deviation_lowers_the_loss(seed, leads):
    spec = spec_of(**random_hybrid(seed, leads=leads))
    model, result = msopt.check(spec), msopt.solve(spec)
    P, T, H, S, W = (model.matrices[name] for name in "PTHSW")
    states, forward = len(model.states), len(model.forward)
    rows = [list(result.solution["r0"]).index(n) for n in model.forward + model.instruments]
    G = [np.vstack([np.eye(states), block[rows]]) for block in stacked(result.solution)]

    def ahead(i, V):
        return W[i] + 0.97 * sum(P[i, j] * T[i, j].T @ V[j] @ T[i, j] for j in range(2))

    V = np.zeros((2, states, states))
    for _ in range(1000):
        V = [G[i].T @ ahead(i, V) @ G[i] for i in range(2)]

    random = np.random.default_rng(seed)
    for i in range(2):
        A = S[i] - sum(P[i, j] * H[i, j] @ G[j] @ T[i, j] for j in range(2))

        def loss(x, u, i=i, A=A):
            known = A[:, :states] @ x + A[:, states + forward :] @ u
            w = np.concatenate([x, -np.linalg.solve(A[:, states : states + forward], known), u])
            return w @ ahead(i, V) @ w

        x = np.append(random.normal(size=states - 1), 1.0)
        u = G[i][states + forward :] @ x
        for step in np.vstack([np.eye(2), -np.eye(2), random.normal(size=(4, 2))]):
            assert loss(x, u + 1e-5 * step) > loss(x, u)


@pytest.mark.parametrize("discount", [0.9, 0.999, 1.0])
@pytest.mark.parametrize("states", [1, 4, 30])
def test_one_regime_matches_scipy(states, discount):
    random = np.random.default_rng(states)
    A = 1.2 * random.normal(size=(states, states)) / np.sqrt(states)
    B, C, root = (random.normal(size=(states, width)) for width in (2, 3, states))
    Q, R, N = root @ root.T + np.eye(states), np.diag([1.0, 2.0]), 0.05 * B / states
    V = scipy.linalg.solve_discrete_are(discount**0.5 * A, discount**0.5 * B, Q, R, s=N)
    F = -np.linalg.solve(R + discount * B.T @ V @ B, discount * B.T @ V @ A + N.T)
    result = msopt.solve(msopt.from_matrices(A, B, Q=Q, R=R, N=N, C=C, discount=discount))
    np.testing.assert_allclose(stacked(result.rule)[0, :, :-1], F, atol=1e-8)
    horizon = discount / (1 - discount) if discount < 1 else 1
    assert result.loss["base"] == pytest.approx(horizon * np.trace(C.T @ V @ C), rel=1e-8)
    assert result.stability.radius == pytest.approx(max(abs(np.linalg.eigvals(A + B @ F))) ** 2)


def test_switching_regulator_solves_the_bellman_equation():
    a, b, weight = np.array([[0.95, 0.9], [-1, -0.5], [1, 0.5]])
    v = np.ones(2)
    for _ in range(300):
        ahead = 0.95 * np.array([[0.8, 0.2], [0.2, 0.8]]) @ v
        f = -a * b * ahead / (weight + b * b * ahead)
        v = weight * (1 + f * f) + ahead * (a + b * f) ** 2
    assert stacked(msopt.solve(spec_path("jump_regulator")).rule)[:, 0, 0] == pytest.approx(f)


@pytest.mark.parametrize("beta", [0.99, 0.999, 1.0])
@pytest.mark.parametrize(("rho", "target"), [(0, 0), (0.8, 0), (0.5, 1)])
def test_textbook_closed_form_with_a_unit_root_price_level(beta, rho, target):
    kappa, weight = 0.1275, 0.02125
    values = {"beta": beta, "rho": rho, "target": target}
    result = msopt.solve(spec_path("textbook_nk"), set=values)
    pi = result.solution["base"]["pi"]
    slope = weight / (kappa**2 + weight * (1 - beta * rho))
    bias = weight * kappa * target / (kappa**2 + weight * (1 - beta))
    assert pi == pytest.approx({"u": slope, "price(-1)": 0, "const": bias}, abs=1e-9)
    horizon, level = (beta / (1 - beta), 1 / (1 - beta)) if beta < 1 else (1, 1)
    spread = slope**2 * horizon / (1 - beta * rho**2) + bias**2 * level
    assert result.loss["base"] == pytest.approx((1 + kappa**2 / weight) * spread, rel=1e-8)
    assert not result.stability.mean_square_stable
    assert any("unit root" in warning for warning in result.warnings)


def scalar(equation, loss, discount, **keys):
    base = {"variables": ["x"], "instruments": ["u"], "shocks": {"e": 1}, "equations": [equation]}
    return spec_of(**base | keys, loss=loss, discount=discount)


@pytest.mark.parametrize("discount", [0.999, 1.0])
@pytest.mark.parametrize("b", [1e-2, 1e-4])
def test_a_weak_instrument_under_a_unit_root_converges(b, discount):
    V = scipy.linalg.solve_discrete_are(discount**0.5, discount**0.5 * b, 1, 1)[0, 0]
    rule = msopt.solve(scalar(f"x = x(-1) + {b}*u(-1) + e", "x^2 + u^2", discount)).rule
    assert rule["base"]["u"]["x"] == pytest.approx(-discount * b * V / (1 + discount * b * b * V))


def test_a_free_instrument_with_a_long_lag_offsets_the_forecast():
    result = msopt.solve(scalar("x = 0.9*x(-1) + 2*u(-4) + e", "x^2", 1))
    assert result.rule["base"]["u"]["x"] == pytest.approx(-(0.9**4) / 2)
    assert result.loss["base"] == pytest.approx(sum(0.81**k for k in range(4)))


def test_the_zero_loss_rule_that_explodes_is_not_returned():
    # Doing nothing costs nothing, but the stabilising root moves the pole to its mirror image.
    result = msopt.solve(scalar("x = 2*x(-1) + u(-1) + e", "u^2", 1))
    assert result.rule["base"]["u"]["x"] == pytest.approx(0.5 - 2)


def test_mild_explosion_is_a_result_with_a_warning():
    result = msopt.solve(scalar("x = 1.02*x(-1) + e", "x^2 + u^2", 0.9))
    assert result.loss["base"] == pytest.approx(9 / (1 - 0.9 * 1.02**2))
    assert "not mean-square stable" in result.warnings[0]


@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize("policy", POLICIES)
def test_the_units_of_the_loss_do_not_matter(scale, policy):
    keys = random_hybrid(0) | {"policy": policy}
    plain = msopt.irf(spec_of(**keys)).irf
    scaled = msopt.irf(spec_of(**keys | {"loss": f"{scale}*({keys['loss']})"})).irf
    assert flat(scaled) == pytest.approx(flat(plain), abs=1e-9)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("unit", [1e-7, 1e7])
@pytest.mark.parametrize("name", ["pi", "i"])
def test_the_units_of_a_variable_do_not_matter(name, unit, policy):
    keys = random_hybrid(1) | {"policy": policy}

    def rescaled(text):
        return re.sub(rf"\b{name}\b(\([-+]\d\))?", rf"({unit}*\g<0>)", text)

    changed = keys | {
        "equations": list(map(rescaled, keys["equations"])),
        "loss": rescaled(keys["loss"]),
    }
    assert msopt.solve(spec_of(**changed)).loss == pytest.approx(msopt.solve(spec_of(**keys)).loss)


def test_a_regime_that_cannot_be_reached_does_not_block_the_rest():
    text = edited("jump_regulator", "a: 0.95, b: -1,", "a: 2, b: 0,", "[0.2, 0.8]]", "[0, 1]]")
    with pytest.raises(msopt.NoSolutionError, match="start"):
        msopt.solve(msopt.loads(text))
    result = msopt.solve(msopt.loads(text), start="two")
    alone = msopt.solve(scalar("x = 0.9*x(-1) - 0.5*u(-1) + 0.05*e", "(x^2 + u^2)/2", 0.95))
    assert result.mean_loss == pytest.approx(alone.mean_loss)
    data = result.to_dict()
    assert data["loss"]["one"] is None
    assert data["rule"]["one"]["u"]["x"] is None
    assert "regime(s) one" in result.warnings[0]


@pytest.mark.parametrize(
    ("equation", "loss", "discount", "words"),
    [
        ("x = 1.5*x(-1) + e", "x^2 + u^2", 0.9, "discount \\* radius"),
        ("x = x(-1) + e", "x^2 + u^2", 1, "finite loss"),
        ("x = 0.5*x(-1) + u(-1) + e", "x^2 - 5*u^2", 0.9, "second-order condition"),
        ("x = x(-1) + u(-1) + e", "u^2 - x^2", 0.99, "wrong sign|negative weight"),
        ("x = 0.5*x(-1) + 0*u(-1) + e", "x^2", 0.9, "no unique policy"),
    ],
)
def test_no_solution_says_what_was_seen(equation, loss, discount, words):
    with pytest.raises(msopt.NoSolutionError, match=words):
        msopt.solve(scalar(equation, loss, discount))


def test_redundant_instruments_are_refused():
    spec = scalar("x = x(-1) + 0.3*u(-1) + 0.7*v(-1) + e", "x^2", 0.9, instruments=["u", "v"])
    with pytest.raises(msopt.NoSolutionError, match="u and v"):
        msopt.solve(spec)


def test_search_finds_every_equilibrium_of_a_debt_model():
    # Debt b feeds into inflation, so today's choice binds later policymakers in more than one way.
    beta, eta, rho, kappa, nu, weight = 0.99, 0.0263, 0.9343, 0.0582, 0.0025, 0.0087
    spec = spec_of(
        variables=["b", "pi"],
        instruments=["c"],
        shocks={"e": 1},
        equations=[
            f"b = {rho}*b(-1) - {eta}*c(-1) + e",
            f"pi = {beta}*pi(+1) + {kappa}*c + {nu}*b",
        ],
        loss=f"pi^2 + {weight}*c^2",
        discount=beta,
    )

    def condition(f):
        m = rho - eta * f
        n = (kappa * f + nu) / (1 - beta * m)
        v = (n * n + weight * f * f) / (1 - beta * m * m)
        return n * (kappa - beta * n * eta) + weight * f - beta * v * m * eta

    grid = (rho - np.linspace(beta**-0.5 - 1e-9, -(beta**-0.5) + 1e-9, 400_001)) / eta
    crossings = np.flatnonzero(np.diff(np.sign(condition(grid))))
    roots = [scipy.optimize.brentq(condition, grid[k], grid[k + 1]) for k in crossings]
    result = msopt.solve(spec, all=True)
    assert len(roots) > 1
    found = [each.rule["base"]["c"]["b"] for each in result.solutions]
    assert sorted(found) == pytest.approx(sorted(roots))
    assert "no completeness" in result.notes["solutions"]


@pytest.mark.parametrize("dated", ["today", "tomorrow"])
def test_a_large_switching_regulator_matches_plain_value_iteration(dated):
    random, size, count = np.random.default_rng(1), 24, 3
    A, B = (random.normal(size=(count, size, width)) / size**0.5 for width in (size, 6))
    P = random_transition(random, count)
    A, B = (matrix[:, None] if dated == "today" else matrix[None] for matrix in (A, B))
    model = msopt.from_matrices(A, B, Q=np.eye(size), R=np.eye(6), P=P, discount=0.95)
    T, V = np.concatenate([A, B], axis=-1), np.zeros((count, size, size))
    for _ in range(500):
        K = np.eye(size + 6) + 0.95 * (P[..., None, None] * (T.mT @ V @ T)).sum(axis=1)
        F = -np.linalg.solve(K[:, size:, size:], K[:, size:, :size])
        V = K[:, :size, :size] + K[:, :size, size:] @ F
        V = (V + V.mT) / 2
    result = msopt.solve(model)
    np.testing.assert_allclose(stacked(result.rule)[..., :-1], F, atol=1e-10)
    M = np.broadcast_to(A + B @ F[:, None], (count, count, size, size))
    operator = scipy.sparse.linalg.LinearOperator(
        (V.size, V.size),
        lambda v: (P[..., None, None] * (M.mT @ v.reshape(V.shape) @ M)).sum(axis=1).ravel(),
    )
    root = abs(scipy.sparse.linalg.eigs(operator, k=1, v0=V.ravel())[0][0])
    assert result.stability.radius == pytest.approx(root, rel=1e-8)


def test_a_large_model_that_only_discounting_tames_is_not_called_stable():
    A = np.array([1.01, 1.02])[:, None, None] * np.eye(30)
    weights = {"Q": np.eye(30), "R": 1, "discount": 0.9}
    result = msopt.solve(msopt.from_matrices(A, np.zeros((30, 1)), P=np.eye(2), **weights))
    assert result.stability.radius == pytest.approx(1.02**2)
    assert any("not mean-square stable" in warning for warning in result.warnings)
