"""A model typed in price levels must give what its twin in inflation rates gives."""

import math

import pytest

import msopt
from tests.support import spec_of

SHOCK = "u = 0.5*u(-1) + eu"
PHILLIPS = "pi = 0.99*pi(+1) + k*y + u"
DEMAND = "y = y(+1) - (i - pi(+1)) + 0.1*q + eg"
REAL = {
    "variables": ["pi", "y", "u", "q"],
    "equations": [PHILLIPS, DEMAND, SHOCK, "q = q(+1) - (i - pi(+1)) + es"],
}
NOMINAL = {
    "variables": ["pi", "y", "u", "q", "s", "p"],
    "equations": [PHILLIPS, DEMAND, SHOCK, "s = s(+1) - i + es", "q = s - p", "p = p(-1) + pi"],
}
ONE_REGIME = {"parameters": {"k": 0.1}}
SWITCHING = {"regimes": {"a": {"k": 0.1}, "b": {"k": 0.3}}, "transition": [[0.9, 0.1], [0.2, 0.8]]}


def economy(form, regimes, discount):
    return spec_of(
        **form,
        **regimes,
        instruments=["i"],
        shocks={"eu": 1, "eg": 1, "es": 1},
        loss="(pi - 2)^2 + 0.25*y^2 + 0.1*(i - 2)^2",
        discount=discount,
        rules={"taylor": {"equations": ["i = 2 + a*(pi - 2)"], "free": {"a": 1.5}}},
    )


@pytest.mark.parametrize("policy", ["discretion", "commitment"])
@pytest.mark.parametrize("regimes", [ONE_REGIME, SWITCHING])
@pytest.mark.parametrize("discount", [0.999, 1])
def test_nominal_levels_do_not_change_optimal_policy(policy, regimes, discount):
    real, nominal = (
        msopt.solve(economy(form, regimes, discount), policy=policy) for form in (REAL, NOMINAL)
    )
    assert nominal.loss == pytest.approx(real.loss, rel=1e-8)
    for regime, rule in nominal.rule.items():
        assert rule["i"]["const"] == pytest.approx(real.rule[regime]["i"]["const"])
        assert rule["i"]["p(-1)"] == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("regimes", [ONE_REGIME, SWITCHING])
def test_the_taylor_principle_holds_with_nominal_levels(regimes):
    swept = msopt.sweep(economy(NOMINAL, regimes, 0.99), {"a": [0.6, 0.9, 1.1]}, rule="taylor")
    verdicts = [row["stability.determinacy"] for row in swept.rows]
    assert verdicts == ["indeterminate", "indeterminate", "determinate"]


def test_a_search_lists_no_equilibrium_whose_constant_does_not_exist():
    found = msopt.solve(economy(NOMINAL, ONE_REGIME, 0.999), all=True, starts=20).solutions
    expected = msopt.solve(economy(REAL, ONE_REGIME, 0.999)).mean_loss
    assert [each.mean_loss for each in found] == [pytest.approx(expected)]


def test_a_drifting_debt_leaves_the_shocks_their_moments():
    spec = spec_of(
        variables=["pi", "y", "u", "d"],
        instruments=["i", "t"],
        shocks={"eu": 1},
        **SWITCHING,
        equations=[
            "pi = 0.99*pi(+1) + k*y + 0.05*t + u",
            "y = y(+1) - (i - pi(+1))",
            "d = i + (d(-1) - pi)/0.99 - 0.3*t - 0.1*y",
            SHOCK,
        ],
        loss="pi^2 + 0.25*y^2 + 0.1*t^2",
        discount=0.99,
    )
    std = msopt.moments(spec, policy="commitment").std
    assert math.isnan(std["d"])
    assert std["u"] == pytest.approx(1 / math.sqrt(1 - 0.5**2))


@pytest.mark.parametrize("settings", [{}, {"rule": "lean"}])
def test_an_exchange_rate_with_no_anchor_is_the_sum_of_expected_rates(settings):
    spec = spec_of(
        variables=["s", "ds", "u"],
        instruments=["i"],
        shocks={"eu": 1},
        equations=["s = s(+1) - i", "ds = s - s(-1)", SHOCK],
        loss="(i - u)^2",
        discount=0.99,
        rules={"lean": {"equations": ["i = u"]}},
    )
    assert msopt.solve(spec, **settings).solution["base"]["s"]["u"] == pytest.approx(-1 / (1 - 0.5))


def test_a_trend_that_drives_another_leaves_the_rest_their_moments():
    chain = [f"x{k} = k*x{k - 1}(-1) + 0.3*x{k}(-1) + 0.1*x{k % 24 + 1}(-1)" for k in range(1, 25)]
    spec = spec_of(
        variables=[*(f"x{k}" for k in range(25)), "p", "u"],
        shocks={"e": 1, "eu": 1},
        regimes={name: {"k": k} for name, k in zip("abcd", (0.2, 0.3, 0.4, 0.5), strict=True)},
        transition=[[0.7 if i == j else 0.1 for j in range(4)] for i in range(4)],
        equations=["x0 = x0(-1) + e", *chain, "p = p(-1) + x1(-1) + u(-1)", SHOCK],
    )
    std = msopt.moments(spec).std
    assert math.isnan(std["p"])
    assert std["u"] == pytest.approx(1 / math.sqrt(1 - 0.5**2))
