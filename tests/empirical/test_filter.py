"""The references here are written from the models' equations, not from the compiled matrices."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.structural import UnobservedComponents

import msopt
from msopt import data
from msopt.errors import InputError

P = np.array([[0.9, 0.1], [0.2, 0.8]])
STATIONARY = np.array([2, 1]) / 3
MEAN, RHO, STD = np.array([0.0, 1.0]), np.array([0.3, 0.8]), np.array([0.5, 1.5])
SWITCHING = """
variables: [x]
shocks: {e: s}
regimes:
  calm: {c: 0, rho: 0.3, s: 0.5}
  wild: {c: 1, rho: 0.8, s: 1.5}
transition: [[0.9, 0.1], [0.2, 0.8]]
equations: ["x = c + rho*x(-1) + e"]
"""
AR2 = """
variables: [x]
shocks: {e: 0.7}
parameters: {rho: 0.9}
equations: ["x = 2 + rho*x(-1) - 0.3*x(-2) + e"]
"""
SHORT = np.array([0.2, -0.4, 2.5, 4.0, np.nan, 3.1, 0.9, 0.1, 0.5, 2.4])


def run(text, values, **options):
    frame = pd.DataFrame(values if isinstance(values, dict) else {"x": values})
    return data.filter(msopt.loads(text), frame, date="none", **options)


def enumerated(values, error, lagged_rho=False):
    """The exact likelihood and probabilities, from a Kalman filter on every path of regimes."""
    back = (P * STATIONARY[:, None] / STATIONARY).T  # back[j, i]: i came before j
    rho = np.broadcast_to(RHO if lagged_rho else RHO[:, None], (2, 2))
    first = np.linalg.solve(np.eye(2) - back * rho, MEAN)
    square = np.linalg.solve(
        np.eye(2) - back * rho**2, MEAN**2 + STD**2 + 2 * MEAN * ((back * rho) @ first)
    )
    paths = np.array(list(itertools.product([0, 1], repeat=len(values))))
    mean, variance = first[paths[:, 0]], (square - first**2)[paths[:, 0]]
    logs, filtered = np.log(STATIONARY[paths[:, 0]]), []
    for t, value in enumerate(values):
        if t:
            before, now = paths[:, t - 1], paths[:, t]
            mean = MEAN[now] + rho[now, before] * mean
            variance = rho[now, before] ** 2 * variance + STD[now] ** 2
            logs = logs + np.log(P[before, now])
        if not np.isnan(value):
            logs = logs + stats.norm.logpdf(value, mean, (variance + error**2) ** 0.5)
            gain = variance / (variance + error**2)
            mean, variance = mean + gain * (value - mean), (1 - gain) * variance
        filtered.append(np.exp(logs - logsumexp(logs)) @ paths[:, t])
    return logsumexp(logs), filtered, np.exp(logs - logsumexp(logs)) @ paths


@pytest.mark.parametrize("error", [0, 0.4])
def test_one_regime_is_the_kalman_filter(error):
    values = 5 + np.random.default_rng(0).normal(size=60)
    values[[3, 20, 21]] = np.nan
    theirs = SARIMAX(values, order=(2, 0, 0), trend="c", measurement_error=True)
    theirs.ssm.tolerance = 0  # or it switches to the steady-state gain
    expected = theirs.loglikeobs([2, 0.9, -0.3, error**2, 0.49])
    assert_allclose(run(AR2, values, measurement_error=error).contributions, expected, atol=1e-9)


def test_a_unit_root_is_the_exact_diffuse_filter(nile):
    text = "variables: [x]\nshocks: {e: 1469.1^0.5}\nequations: ['x = x(-1) + e']"
    result = data.filter(msopt.loads(text), nile, "x=volume", measurement_error=15099**0.5)
    theirs = UnobservedComponents(nile.volume.to_numpy(float), "llevel", use_exact_diffuse=True)
    theirs.ssm.tolerance = 0
    assert result.conditioned_on == 1
    assert result.log_likelihood == pytest.approx(theirs.loglikeobs([15099, 1469.1])[1:].sum())


def test_a_level_tells_as_much_as_its_growth_rate():
    text = SWITCHING.replace("[x]", "[x, level]").replace('e"]', 'e", "level = level(-1) + x"]')
    growth = np.nan_to_num(SHORT)
    of_level = run(text, {"level": 1000 + np.r_[0, growth.cumsum()]})
    of_growth = run(text, growth)
    assert (of_level.conditioned_on, of_growth.conditioned_on) == (1, 0)
    assert of_growth.log_likelihood == pytest.approx(enumerated(growth, 0)[0])
    likelihood, _, smoothed = enumerated(np.r_[np.nan, growth], 0)  # the first level tells nothing
    assert of_level.log_likelihood == pytest.approx(likelihood)
    assert_allclose(of_level.smoothed[:, 1], smoothed, atol=1e-9)


@pytest.mark.parametrize("lagged", [False, True])
def test_an_observed_state_makes_it_exact(lagged):
    values = np.nan_to_num(SHORT)
    result = run(SWITCHING.replace("rho*", "rho(-1)*") if lagged else SWITCHING, values)
    likelihood, filtered, smoothed = enumerated(values, 0, lagged)
    assert result.log_likelihood == pytest.approx(likelihood, abs=1e-9)
    assert_allclose(result.filtered[:, 1], filtered, atol=1e-9)
    assert_allclose(result.smoothed[:, 1], smoothed, atol=1e-9)


@pytest.mark.parametrize("lagged", [False, True])
def test_a_noisy_state_with_a_hole_is_close_to_enumeration(lagged):
    text = SWITCHING.replace("rho*", "rho(-1)*") if lagged else SWITCHING
    result = run(text, SHORT, measurement_error=0.5)
    likelihood, filtered, smoothed = enumerated(SHORT, 0.5, lagged)
    assert result.log_likelihood == pytest.approx(likelihood, abs=0.01)
    assert_allclose(result.filtered[:, 1], filtered, atol=1e-3)
    assert_allclose(result.smoothed[:, 1], smoothed, atol=0.01)


def test_a_model_with_no_state_is_a_mixture():
    text = SWITCHING.replace("+ rho*x(-1) + e", "").replace(
        "[[0.9, 0.1], [0.2, 0.8]]", "[[0.3, 0.7], [0.3, 0.7]]"
    )
    values = np.nan_to_num(SHORT)
    expected = np.log(stats.norm.pdf(values[:, None], MEAN) @ [0.3, 0.7])
    assert_allclose(run(text, values, measurement_error=1).contributions, expected)


@pytest.mark.parametrize("hidden", [False, True])
def test_a_hidden_shock_gets_no_response(hidden):
    """With pi = -i + e and equal weights, a bank that sees e sets i = e/2, and otherwise 0."""
    text = """
    variables: [pi]
    instruments: [i]
    shocks: {e: 2}
    equations: ["pi = 0*pi(+1) - i + e"]
    loss: pi^2 + i^2
    discount: 0.9
    """
    values = np.array([0.5, -1.0, 2.0])
    result = run(text + "hidden_shocks: [e]" * hidden, {"pi": values})
    assert result.log_likelihood == pytest.approx(stats.norm.logpdf(values, 0, 1 + hidden).sum())


def test_a_start_in_a_regime_that_ends_for_good():
    text = SWITCHING.replace("[0.2, 0.8]", "[0, 1]") + "start: calm"
    result = run(text, np.nan_to_num(SHORT))
    assert result.contributions[0] == pytest.approx(stats.norm.logpdf(0.2, 0, 0.5 / 0.91**0.5))
    assert result.smoothed[0].tolist() == pytest.approx([1, 0])
    assert np.all(np.diff(result.smoothed[:, 1]) >= -1e-12)


@pytest.mark.parametrize("equation", ["y = 2*x", "y = x(-1)", "y = rho*y(-1) + x"])
def test_stochastic_singularity_is_refused_until_there_is_an_error(equation):
    text = SWITCHING.replace("[x]", "[x, y]").replace('e"]', f'e", "{equation}"]')
    values = {"x": np.nan_to_num(SHORT), "y": np.arange(10.0)}
    with pytest.raises(InputError, match=r"singular in regime 'calm'.*--measurement-error y=STD"):
        run(text, values)
    assert np.isfinite(run(text, values, measurement_error={"y": 1}).log_likelihood)


def test_the_likelihood_is_a_function_of_the_parameters():
    values = 5 + np.random.default_rng(1).normal(size=30)
    function = data.likelihood(msopt.loads(AR2), pd.DataFrame({"x": values}))
    theirs = SARIMAX(values, order=(2, 0, 0), trend="c")
    for rho in (0.9, 0.5):
        assert function({"rho": rho}) == pytest.approx(theirs.loglike([2, rho, -0.3, 0.49]))
    assert function({}) == pytest.approx(run(AR2, values).log_likelihood)
    assert function({"rho": 3}) == -np.inf


def test_data_in_the_wrong_units_get_a_warning():
    assert "check the units and means" in run(SWITCHING, 100 * SHORT).warnings[0]
    assert run(SWITCHING, SHORT).warnings == ()


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({"z": SHORT}, {}, r"no column is named after a variable of the model \(x\)"),
        ({"z": SHORT}, {"observe": "z"}, "'z' is no variable of the model"),
        (SHORT, {"measurement_error": {"y": 1}}, "unknown observed variable"),
        (SHORT, {"measurement_error": -1}, "is a standard deviation"),
        (SHORT, {"learning": "adaptive"}, "give --learning observed"),
    ],
)
def test_faults_are_named(values, options, message):
    with pytest.raises(InputError, match=message):
        run(SWITCHING, values, **options)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_an_observed_level_has_the_likelihood_of_its_changes_in_any_units(unit):
    # x equals z, which is an autoregression.
    text = f"""
    variables: [x, z, p]
    shocks: {{e: 1}}
    equations: [z = 0.5*z(-1) + e, x = 0.5*x(+1) + 0.75*z, p = p(-1) + {unit}*x]
    """
    changes = np.random.default_rng(0).normal(size=12)
    found = run(text, {"p": unit * (50 + np.cumsum([0, *changes]))}).log_likelihood
    expected = stats.norm.logpdf(changes[0], scale=0.75**-0.5)
    expected += stats.norm.logpdf(changes[1:] - 0.5 * changes[:-1]).sum()
    assert found + len(changes) * np.log(unit) == pytest.approx(expected)
