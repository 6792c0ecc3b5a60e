"""The partition method, and the warning that points to it."""

import numpy as np
import pytest

import msopt
from tests.support import flat, spec_of

# The New Keynesian model of Foerster, Rubio-Ramirez, Waggoner and Zha (2016).
LEFT = "(1 - kappa/2*(pi - 1)^2)"
LEFT_NEXT = "(1 - kappa/2*(pi(+1) - 1)^2)"
PUBLISHED = {
    "variables": ["pi", "y", "r"],
    "shocks": {"e": 0.0025},
    "parameters": {"beta": 0.9976, "kappa": 161, "eta": 10, "rho": 0.8},
    "regimes": {"one": {"mu": 0.0075, "psi": 3.1}, "two": {"mu": 0.0025, "psi": 0.9}},
    "transition": [[0.9, 0.1], [0.1, 0.9]],
    "equations": [
        f"1 = beta*{LEFT}*y/({LEFT_NEXT}*y(+1))/exp(mu(+1))*r/pi(+1)",
        f"kappa*(pi - 1)*pi = 1 - eta + eta*{LEFT}*y"
        f" + beta*kappa*{LEFT}/{LEFT_NEXT}*(pi(+1) - 1)*pi(+1)",
        "r/steady_state(r) = (r(-1)/steady_state(r))^rho*pi^((1 - rho)*psi)*exp(e)",
    ],
    "linearize": {"pi": 1, "y": 0.9, "r": 1},
    "expansion": "partition",
}
SOLOW = {
    "variables": ["k"],
    "shocks": {"e": 0.01},
    "parameters": {"p": 0.25, "q": 0.5, "A": "exp(z)"},
    "regimes": {"high": {"z": 0.2, "size": 1}, "low": {"z": -0.4, "size": 3}},
    "transition": [["1 - p", "p"], ["q", "1 - q"]],
    "equations": ["k = 0.1*A*k(-1)^0.3*exp(size*e) + 0.9*k(-1)"],
    "linearize": {"k": "A"},
}


def test_the_published_coefficients():
    result = msopt.solve(spec_of(**PUBLISHED))
    assert result.solution["one"]["r"]["r(-1)"] == pytest.approx(0.59517, abs=5e-6)
    assert result.solution["two"]["r"]["r(-1)"] == pytest.approx(0.699414, abs=5e-7)
    rest = {"pi": 1, "y": 0.9, "r": np.exp(0.005) / 0.9976}
    assert flat(result.steady_state) == pytest.approx(flat({"one": rest, "two": rest}))
    assert "with mu at the long-run mean" in result.notes["steady_state"]


def test_a_parameter_that_moves_the_steady_state_enters_to_first_order():
    result = msopt.solve(spec_of(**SOLOW, expansion="partition"))  # z has a mean of 0, so k is 1
    assert [each["k"] for each in result.steady_state.values()] == pytest.approx([1, 1])
    irf = msopt.irf(spec_of(**SOLOW, expansion="partition"), periods=2, start="low").irf
    assert irf["e"]["k"] == pytest.approx([0.003, 0.003 * 0.93])
    ahead = [result.forecast[regime]["k"]["const"] for regime in ("high", "low")]
    assert ahead == pytest.approx(0.07 + 0.1 * np.array([0.05, -0.1]))
    assert result.warnings == ()


def test_parameters_that_offset_each_other_both_keep_their_values():
    keys = SOLOW | {
        "parameters": {"p": 0.25, "q": 0.5},
        "regimes": {"high": {"s": 0.1, "d": 0.1}, "low": {"s": 0.4, "d": 0.4}},
        "equations": ["k = s*k(-1)^0.5 + (1 - d)*k(-1) + e"],
        "linearize": {"k": 2},
    }
    irf = msopt.irf(spec_of(**keys, expansion="partition"), periods=2, start="low", hold=True).irf
    assert irf["e"]["k"] == pytest.approx([0.01, 0.008])


def test_each_point_of_a_sweep_has_its_own_partition_and_mean():
    spec = spec_of(
        **SOLOW
        | {"equations": ["k = 0.1*A*k(-1)^0.3*exp(e) + 0.9*k(-1) + g*(size - 1)"]}
        | {"parameters": SOLOW["parameters"] | {"g": 0}, "expansion": "partition"},
        loss="k^2",
        discount=1,
    )
    for row in msopt.sweep(spec, {"g": [0, 0.01], "p": [0.1, 0.6]}).to_dict()["rows"]:
        alone = msopt.solve(spec, set={"g": row["g"], "p": row["p"]})
        assert row["loss.high"] == pytest.approx(alone.loss["high"], rel=1e-10)


@pytest.mark.parametrize(("leave", "better"), [(0.5, "partition"), (0.002, "own")])
def test_short_regimes_favour_the_partition_and_get_a_warning(leave, better):
    settings = {"set": {"p": leave, "q": leave}, "paths": 30, "periods": 40, "burn_in": 80}
    keys = SOLOW | {"equations": ["k = k(-1) - 0.05*exp(k(-1)) + 0.05 + 0.1*z + e"]}
    runs = {
        name: msopt.simulate(spec_of(**keys, expansion=name), **settings)
        for name in ("own", "partition")
    }
    assert min(runs, key=lambda e: runs[e].approximation_error["k"]) == better
    warned = any("expansion: partition" in warning for warning in runs["own"].warnings)
    assert warned == (better == "partition")


def test_short_regimes_that_are_close_get_no_warning():
    assert msopt.solve(spec_of(**SOLOW), set={"high.z": 0.01, "low.z": 0}).warnings == ()


def test_a_regime_needs_no_steady_state_of_its_own():
    keys = SOLOW | {"equations": ["k = k(-1) - 0.1*exp(k(-1)) + 0.1 + z + e"], "linearize": {}}
    with pytest.raises(msopt.InputError, match=r"regime 'low'.*expansion: partition"):
        msopt.solve(spec_of(**keys))
    assert msopt.moments(spec_of(**keys, expansion="partition")).mean["k"] == pytest.approx(0)
