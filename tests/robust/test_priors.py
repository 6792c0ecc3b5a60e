import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import msopt
from msopt.studies.minmax.priors import parse_prior
from tests.robust.models import BUBBLE, SCALAR, edited, scalar_loss

FLAT, LOW = "beta(1,1)", "beta(2,8)"
TABLE_C = {
    (FLAT, FLAT): {None: (0.43, 0.45), "taylor_fx": (0.42, 0.42), "taylor": (0.44, 0.44)},
    (LOW, LOW): {None: (0.19, 0.19), "taylor_fx": (0.17, 0.16), "taylor": (0.18, 0.17)},
    (FLAT, LOW): {None: (0.42, 0.21), "taylor_fx": (0.34, 0.17), "taylor": (0.36, 0.18)},
}


@pytest.mark.parametrize("rule", [None, "taylor_fx", "taylor"])
@pytest.mark.parametrize(("p", "q"), TABLE_C)
def test_zampolli_table_c_priors(p, q, rule):
    found = msopt.minmax(BUBBLE, prior={"p": p, "q": q}, rule=rule)
    assert tuple(found.assumed.values()) == pytest.approx(TABLE_C[p, q][rule], abs=0.015)


@pytest.mark.parametrize(("a", "b"), [(1, 1), (2, 8), (0.5, 0.5), (0.3, 1.7), (200, 9800)])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_quadrature_is_exact_for_the_moments_that_gauss_promises(a, b, count):
    nodes, weights = parse_prior("p", f"beta({a},{b})").nodes(count)
    orders = np.arange(2 * count - 1)
    moments = np.cumprod((a + orders) / (a + b + orders))
    assert weights @ nodes[:, None] ** (orders + 1) == pytest.approx(moments, rel=1e-9)


def uniform(f):
    return quad(lambda b: scalar_loss(f, b=b), 0.5, 2)[0] / 1.5


def stretched(f):
    return quad(lambda x: scalar_loss(f, b=0.5 + 1.5 * x) * 2 * x, 0, 1)[0]


def discrete(f):
    return scalar_loss(f, b=0.5) / 4 + scalar_loss(f, b=2) * 3 / 4


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        ("uniform(0.5, 2)", uniform),
        ("beta(2,1,0.5,2)", stretched),
        ("discrete(0.5:1/4, 2:3/4)", discrete),
    ],
)
def test_the_least_expected_loss_matches_adaptive_integration(prior, expected):
    best = minimize_scalar(expected, bounds=(-0.9, -0.1), options={"xatol": 1e-9})
    found = msopt.minmax(edited(SCALAR), prior={"b": prior}, set={"r": 0.5})
    assert found.loss == pytest.approx(best.fun, rel=1e-8)
    assert found.rule["base"]["u"]["x"] == pytest.approx(best.x, abs=1e-5)
    assert found.quadrature_error < 1e-8 * found.loss


def test_a_grid_limits_the_search():
    found = msopt.minmax(BUBBLE, prior={"p": LOW}, assumed={"p": "0.5:0.9:0.2"})
    assert found.assumed == {"p": 0.5}
    assert [each.assumed["p"] for each in found.runners_up] == [0.7, 0.9]


def test_an_infinite_loss_beyond_the_last_node_is_reported():
    found = msopt.minmax(edited(SCALAR), prior={"b": "uniform(0,2)"}, set={"a": 1.04}, nodes=4)
    assert any("infinite near (b = 0)" in warning for warning in found.warnings)
