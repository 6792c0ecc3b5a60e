import itertools

import numpy as np
import pytest

import msopt
from tests.support import flat, random_hybrid, spec_of, spec_path


@pytest.mark.parametrize("timing", ["current", "averaged"])
@pytest.mark.parametrize("seed", range(8))
def test_commitment_does_at_least_as_well_as_discretion(seed, timing):
    spec = spec_of(**random_hybrid(seed, 2 + seed % 2), timing=timing)
    committed, free = (msopt.solve(spec, policy=kind).loss for kind in ("commitment", "discretion"))
    assert all(committed[regime] < free[regime] for regime in free)


@pytest.mark.parametrize("seed", range(4))
def test_the_two_coincide_with_nothing_forward_looking(seed):
    keys = random_hybrid(seed, leads=False)
    committed, free = (msopt.solve(spec_of(**keys), policy=p) for p in ("commitment", "discretion"))
    assert flat(committed.rule) == pytest.approx(flat(free.rule), abs=1e-10)
    # A lead with a zero coefficient sends the same model through the saddle-point solver.
    keys["variables"].append("z")
    keys["equations"].append("z = 0*z(+1) + y")
    assert msopt.solve(spec_of(**keys), policy="commitment").loss == pytest.approx(free.loss)


@pytest.mark.parametrize("beta", [0.99, 1.0])
def test_textbook_price_level_returns(beta):
    a = 0.02125 / (0.02125 * (1 + beta) + 0.1275**2)
    root = (1 - np.sqrt(1 - 4 * beta * a * a)) / (2 * a * beta)
    settings = {"policy": "commitment", "set": {"beta": beta}}
    price = msopt.irf(spec_path("textbook_nk"), periods=6, **settings).irf["e"]["price"]
    assert price == pytest.approx(root ** np.arange(1, 7))

    result = msopt.solve(spec_path("textbook_nk"), **settings)
    path = root ** np.arange(1, 300)
    flow = np.diff(path, prepend=0) ** 2 + 0.1275**2 / 0.02125 * path**2
    horizon, level = (beta / (1 - beta), 1 / (1 - beta)) if beta < 1 else (1, 1)
    assert result.loss["base"] == pytest.approx(horizon * flow @ beta ** np.arange(299))
    assert result.unconditional_loss == pytest.approx(level * flow.sum())
    assert ("no past promises" if beta < 1 else "per period") in result.notes["loss"]
    assert "multiplier[x](-1)" in result.rule["base"]["i"]


@pytest.mark.parametrize("date", ["", "(+1)"])
def test_the_plan_matches_a_direct_optimisation_over_the_tree_of_regimes(date):
    omega, kappa, P, beta, depth = (
        (0.3, 0.0),
        (1.0, 2.0),
        np.array([[0.7, 0.3], [0.4, 0.6]]),
        0.9,
        9,
    )
    spec = spec_of(
        variables=["pi"],
        instruments=["x"],
        shocks={"e": 1},
        regimes={name: {"omega": omega[k], "kappa": kappa[k]} for k, name in enumerate("ab")},
        transition=P.tolist(),
        equations=[f"pi = omega{date}*pi(+1) + 0.2*pi(-1) + kappa*x + e"],
        loss="pi^2 + 0.5*x^2",
        discount=beta,
        policy="commitment",
    )
    # Choose inflation at every node; the instrument follows from the equation.
    nodes = [(0, *rest) for t in range(depth) for rest in itertools.product((0, 1), repeat=t)]
    index = {node: k for k, node in enumerate(nodes)}
    gaps, weights = np.eye(len(nodes)), np.empty(len(nodes))
    for node, k in index.items():
        weights[k] = np.prod([beta * P[step] for step in itertools.pairwise(node)])
        if len(node) > 1:
            gaps[k, index[node[:-1]]] -= 0.2
        for j in (0, 1) if len(node) < depth else ():
            gaps[k, index[(*node, j)]] -= P[node[-1], j] * omega[j if date else node[-1]]
        gaps[k] /= kappa[node[-1]]
    curvature = np.diag(weights) + 0.5 * gaps.T * weights @ gaps
    plan = np.linalg.solve(curvature, 0.5 * gaps[0] / kappa[0])
    for path in [(0, 0, 0), (0, 1, 0), (0, 0, 1)]:
        found = msopt.irf(spec, periods=3, path=["ab"[k] for k in path]).irf["e"]["pi"]
        assert found == pytest.approx([plan[index[path[: t + 1]]] for t in range(3)], abs=1e-9)
    assert any("[pi]" in term for term in msopt.solve(spec).rule["a"]["x"])


def test_hidden_shocks_leave_the_rule_alone_and_count_from_date_zero():
    keys = {
        "variables": ["pi"],
        "instruments": ["x"],
        "shocks": {"e": 2},
        "equations": ["pi = 0.9*pi(+1) + 0.5*x + e"],
        "loss": "pi^2 + x^2",
        "discount": 0.9,
        "hidden_shocks": ["e"],
    }
    for policy in ("discretion", "commitment"):
        result = msopt.solve(spec_of(**keys), policy=policy)
        assert "e" not in result.rule["base"]["x"]
        assert result.solution["base"]["pi"]["e"] == pytest.approx(1)
        assert result.loss["base"] == pytest.approx(4 / (1 - 0.9))
