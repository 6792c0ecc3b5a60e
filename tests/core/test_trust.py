"""Models on which a careless method gives a wrong number without any sign of it."""

import math
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import yaml

import msopt
from msopt.numerics.radius import radius
from tests.properties.plain import Model
from tests.support import random_transition, spec_of, stacked

HARD = Path(__file__).with_name("hard")


def plain_solution(name, discount, **settings):
    model = Model.of(HARD / f"{name}.yaml", discount, **settings)
    return model, model.backward_induction()


def test_discretion_is_the_limit_of_finite_horizons_among_several_equilibria():
    path = HARD / "several_equilibria.yaml"
    assert len(msopt.solve(path, all=True, starts=40).solutions) > 1
    for row in msopt.sweep(path, {"lean": "0.04:0.12:0.02"}).rows:
        model, G = plain_solution("several_equilibria", 0.99, set={"lean": row["lean"]})
        assert row["mean_loss"] == pytest.approx(model.losses(G)[0], rel=1e-8)
        assert row["found_by"] == "backward induction"


def test_an_equilibrium_that_repels_the_iteration_is_found_and_said_to_be_so():
    path = HARD / "chaotic_horizons.yaml"
    result, model = msopt.solve(path), Model.of(path, 1.0)
    G = model.responses_of(result)
    np.testing.assert_allclose(model.one_period_earlier(model.value(G)[0], G)[1], G, atol=1e-7)
    assert result.found_by == "search"
    assert "comes from a search" in result.warnings[0]


def test_a_sweep_says_which_rows_are_not_the_limit():
    # Iterating pi = a*pi(+1) + u converges only while a*0.9 is below one.
    spec = spec_of(
        variables=["pi", "u"],
        instruments=["i"],
        shocks={"e": 1},
        parameters={"a": 1},
        equations=["pi = a*pi(+1) + u + 0.001*i", "u = 0.9*u(-1) + e"],
        loss="pi^2 + i^2",
        discount=0.99,
    )
    swept = msopt.sweep(spec, {"a": [1.1, 1.12]})
    assert [row["found_by"] for row in swept.rows] == ["backward induction", "linear solve"]
    assert "1 of the 2 points" in swept.warnings[0]


def test_identical_regimes_have_the_radius_of_one():
    path = HARD / "slow_stocks.yaml"
    roots = scipy.linalg.eigvals(msopt.check(path).matrices["T"][0, 0, :-1, :-1])
    assert msopt.solve(path).stability.radius == pytest.approx(abs(roots).max() ** 2, rel=1e-8)


@pytest.mark.parametrize("size", [3, 16, 24])
@pytest.mark.parametrize("leading", [[], [1.0], [1.0, 1.0], [0.999, 0.998, 1.001]], ids=str)
def test_the_radius_of_a_triangular_system_in_disguise(size, leading):
    random = np.random.default_rng(size)
    P, roots = random_transition(random, 2), random.uniform(-0.9, 0.9, (2, size))
    roots[:, : len(leading)] = leading
    upper = np.triu(random.normal(size=(2, size, size)), 1) * 0.3 / np.sqrt(size)
    turn = np.linalg.qr(random.normal(size=(size, size))).Q
    M = turn @ (upper + roots[..., None] * np.eye(size)) @ turn.T
    expected = max(abs(np.linalg.eigvals(P * column[:, None] ** 2)).max() for column in roots.T)
    assert radius(P[None], M[None, :, None])[0] == pytest.approx(expected, rel=2e-7)


def geared(gear, **keys):
    """worth = keep*worth(-1) + e, told through two states that nearly cancel."""
    return spec_of(
        variables=["assets", "debt", "worth"],
        shocks={"e": 0.1},
        equations=[
            f"worth = keep*({gear}*assets(-1) - {gear - 1}*debt(-1)) + e",
            "assets = 1.1*worth",
            f"debt = (1.1*{gear} - 1)/{gear - 1}*worth",
        ],
        **keys or {"parameters": {"keep": 0.3}},
    )


@pytest.mark.parametrize("gear", [2e2, 2e4, 1e5])
@pytest.mark.parametrize(
    "keys",
    [{}, {"regimes": {"a": {"keep": 0.3}, "b": {"keep": -0.3}}, "transition": [[0.5] * 2] * 2}],
)
def test_states_that_nearly_cancel_have_a_true_error_bound(gear, keys):
    result = msopt.moments(geared(gear, **keys))
    error = result.numerical_error["std"]["worth"]
    assert abs(result.std["worth"] - 0.1 / math.sqrt(1 - 0.3**2)) <= error < 1e-6


@pytest.mark.parametrize("gear", [3e6, 1e7, 1e8])
def test_a_figure_that_rounding_destroys_is_null_with_the_reason(gear):
    result = msopt.moments(geared(gear))
    assert math.isnan(result.std["worth"])
    assert "rounding leaves" in result.notes["null"]


def test_a_loss_that_rounding_destroys_is_refused():
    spec = spec_of(
        variables=["x"],
        instruments=["u"],
        shocks={"e": 1},
        equations=["x = u + e"],
        loss="(x - 1e9)^2 + (u - 1e9)^2",
        discount=0.9,
    )
    with pytest.raises(msopt.NoSolutionError, match="rounding leaves its loss in doubt"):
        msopt.solve(spec)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_shock_in_other_units_keeps_its_share_of_the_loss(unit):
    spec = spec_of(
        variables=["pi", "x", "u"],
        instruments=["y", "v"],
        shocks={"e": unit, "w": 1},
        equations=[
            f"pi = 0.99*pi(+1) + 0.1*y + u/{unit}",
            "u = 0.5*u(-1) + e",
            "x = 0.9*x(-1) + v(-1) + w",
        ],
        loss="pi^2 + 0.25*y^2 + x^2 + v^2",
        discount=0.99,
    )
    slope, root = 0.25 / (0.1**2 + 0.25 * (1 - 0.99 * 0.5)), math.sqrt(0.99)
    prices = (1 + 0.1**2 / 0.25) * slope**2 / (1 - 0.99 * 0.5**2)
    stock = scipy.linalg.solve_discrete_are(0.9 * root, root, 1, 1)[0, 0]
    assert msopt.solve(spec).mean_loss == pytest.approx(99 * (prices + stock), rel=1e-9)


def test_a_price_level_with_no_leads_goes_through_every_batch():
    path = HARD / "price_level.yaml"
    model, G = plain_solution("price_level", 0.99)
    loss = pytest.approx(model.shares() @ model.losses(G))
    np.testing.assert_allclose(stacked(msopt.solve(path).rule)[:, 0], G[:, -1], atol=1e-9)
    prices = msopt.irf(path, periods=3).irf["e_pi"]["p"]
    assert prices == pytest.approx(model.responses(G, 3)[:, model.names.index("p"), 0])
    assert msopt.moments(path).std["pi"] == pytest.approx(model.moments(G)[1][0])
    assert msopt.sweep(path, {"s": [0.1, 0.2]}).rows[1]["mean_loss"] == loss
    assert msopt.minmax(path, {"s": [0.2]}).loss == loss


def test_a_long_chain_of_changes_of_units_is_not_singular():
    chain = [f"x{k} = 1e6*x{k - 1}" for k in range(1, 6)]
    names = [f"x{k}" for k in range(6)]
    spec = spec_of(variables=names, shocks={"e": 1}, equations=["x0 = 0.6*x0(-1) + e", *chain])
    assert msopt.moments(spec).std["x5"] == pytest.approx(1e30 / 0.8)


@pytest.mark.parametrize("size", [1e-3, 1, 1e3])
def test_figures_that_are_zero_by_cancelling_are_reported(size):
    spec = spec_of(
        variables=["a", "b", "gap", "late"],
        instruments=["i"],
        shocks={"e": size},
        equations=["a = 0.9*a(-1) + e", "b = 0.9*b(-1) + e", "gap = a - b", "late = gap(-3)"],
        loss="(i - a - 2)^2 + gap^2",
        discount=0.99,
    )
    moments = msopt.moments(spec)
    assert [moments.std["gap"], moments.std["late"]] == pytest.approx([0, 0], abs=1e-9 * size)
    losses = [moments.period_loss, msopt.solve(spec).mean_loss]
    assert losses == pytest.approx([0, 0], abs=1e-10 * max(size, 1) ** 2)


def test_an_unrelated_explosive_block_does_not_change_the_equilibrium():
    keys = yaml.safe_load((HARD / "several_equilibria.yaml").read_text())
    keys["variables"].append("stock")
    keys["instruments"].append("lever")
    keys["equations"].append("stock = 1.1*stock(-1) + lever(-1)")
    keys["loss"] += " + lever^2"
    model, G = plain_solution("several_equilibria", 0.99)
    assert msopt.solve(spec_of(**keys)).mean_loss == pytest.approx(model.losses(G)[0])


@pytest.mark.parametrize("weight", [1e-8, 1e-10, 1e-12])
def test_a_slow_block_converges_beside_a_quick_one(weight):
    spec = spec_of(
        variables=["x", "y"],
        instruments=["u", "v"],
        shocks={"e": 1},
        equations=["x = x(-1) + u(-1) + e", "y = 0.9*y(-1) + v(-1) + e"],
        loss=f"{weight}*x^2 + u^2 + y^2 + v^2",
        discount=1,
    )
    value = (weight + math.sqrt(weight**2 + 4 * weight)) / 2
    rule = msopt.solve(spec).rule["base"]["u"]["x"]
    assert rule == pytest.approx(-value / (1 + value), rel=1e-7, abs=0)


def autoregression(*roots):
    weights = -np.poly(roots)[1:]
    return " + ".join(f"({weight})*x(-{lag})" for lag, weight in enumerate(weights, 1))


@pytest.mark.parametrize(
    "roots", [[0.875] * 8, [0.5] * 20, [1] * 4, [-1] * 3, [1, 1, 1, 0.999], [0.9, 0.9001]], ids=str
)
def test_a_repeated_root_is_not_mistaken_for_its_rounding(roots):
    spec = spec_of(
        variables=["x"], shocks={"e": 1}, equations=[f"x = {autoregression(*roots)} + e"]
    )
    assert msopt.solve(spec).stability.radius == pytest.approx(max(np.abs(roots)) ** 2, rel=1e-9)


@pytest.mark.parametrize("order", [2, 3])
def test_an_integrated_process_that_switches_has_a_unit_root(order):
    slow, quick = (autoregression(*[1] * order, root) for root in (0.998, 0.9))
    spec = spec_of(
        variables=["x"],
        shocks={"e": 1},
        regimes={"slow": {"s": 1}, "quick": {"s": 0}},
        transition=[[0.9, 0.1], [0.2, 0.8]],
        equations=[f"x = s*({slow}) + (1 - s)*({quick}) + e"],
    )
    assert msopt.solve(spec).stability.radius == pytest.approx(1, rel=1e-9)


def test_minmax_says_when_its_policy_came_from_a_restart():
    # From a value of zero, policy sees no reason to hold x.
    spec = spec_of(
        variables=["x", "f"],
        instruments=["u"],
        shocks={"e": 1},
        parameters={"a": 1},
        equations=["x = 1.1*x(-1) + u(-1) + e", "f = 0.5*f(+1) + u"],
        loss="a*f^2",
        discount=0.99,
    )
    assert msopt.solve(spec).found_by == "restart"
    assert "limit of finite horizons" in " ".join(msopt.minmax(spec, {"a": [0.4, 0.5]}).warnings)
