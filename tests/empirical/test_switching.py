import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from msopt import data
from msopt.empirical.switching.estimation import beta_prior
from msopt.empirical.switching.likelihood import Likelihood
from msopt.errors import InputError, NoSolutionError

RULE = "pi=yoy(cpi), gap=hp_gap(realgdp)"


@pytest.fixture(scope="module")
def funds_rate():
    with warnings.catch_warnings(action="ignore"):  # about the marks of statsmodels' own tests
        from statsmodels.tsa.regime_switching.tests import test_markov_regression as stata
    frame = pd.DataFrame({"i": stata.fedfunds, "gap": stata.ogap, "pi": stata.inf})
    return data.switching(frame, "i", "gap,pi", lags=1, common_variance=True, first=5, starts=8)


@pytest.fixture(scope="module")
def taylor(us):
    return data.switching(us, "i=tbilrate", RULE, lags=1, names="no,1e3", starts=6)


def test_the_likelihood_and_estimates_are_statas(funds_rate):
    assert funds_rate.log_likelihood == pytest.approx(-229.25614, abs=1e-5)
    at = funds_rate.fit.estimates
    expected = [
        [-0.0944924, 0.9292574, 0.0343072, 0.2125275],
        [0.6554954, 0.8314458, 0.1355425, -0.0273928],
    ]
    assert_allclose(at.coefficients, expected, atol=1e-4)
    assert_allclose(at.transition[:, 1], [0.2114578, 0.7279288], atol=1e-4)
    assert_allclose(at.std, 0.5764495, atol=1e-5)


def test_the_standard_errors_are_statas(funds_rate):
    errors = funds_rate.fit.errors
    expected = [
        [0.1279231, 0.0270852, 0.0240138, 0.0297351],
        [0.1373889, 0.0333236, 0.0294113, 0.0408057],
    ]
    assert_allclose(errors.coefficients, expected, rtol=1e-3)
    assert_allclose(errors.transition[:, 1], [0.0641179, 0.0929915], rtol=1e-3)


def test_statsmodels_finds_nothing_higher_nearby_with_switching_variances(taylor):
    at, regression = taylor.fit.estimates, taylor.regression
    model = MarkovRegression(regression.y, 2, "n", regression.x, switching_variance=True)
    ours = np.r_[at.transition[:, 0], at.coefficients.T.ravel(), at.std**2]
    theirs = model.fit(start_params=ours, em_iter=0)
    assert taylor.log_likelihood == pytest.approx(theirs.llf, abs=1e-6)
    assert_allclose(taylor.smoothed, theirs.smoothed_marginal_probabilities, atol=1e-4)
    assert_allclose(taylor.filtered, theirs.filtered_marginal_probabilities, atol=1e-4)
    assert_allclose(taylor.fit.errors.coefficients.T.ravel(), theirs.bse[2:10], rtol=1e-3)
    # The delta method for the long-run response to inflation in the first regime.
    lag, pi = theirs.params[[4, 6]]
    slopes = np.array([pi / (1 - lag) ** 2, 1 / (1 - lag)])
    variance = slopes @ theirs.cov_params()[np.ix_([4, 6], [4, 6])] @ slopes
    assert taylor.fit.long_run[0, 2] == pytest.approx(pi / (1 - lag), rel=1e-3)
    assert taylor.fit.long_run_errors[0, 2] == pytest.approx(variance**0.5, rel=1e-3)


@pytest.mark.parametrize("order", [0, 1, 3])
def test_the_gradient_matches_differences(order):
    generator = np.random.default_rng(0)
    y, x = generator.normal(size=30), generator.normal(size=(30, 2))
    likelihood = Likelihood(y, x, 3, np.array([True, False]), True, order)
    point = 0.5 * generator.normal(size=likelihood.size)
    value = likelihood.value_and_gradient
    steps = 1e-6 * np.eye(likelihood.size)
    differences = [(value(point + step)[0] - value(point - step)[0]) / 2e-6 for step in steps]
    assert_allclose(value(point)[1], differences, atol=1e-6)


def test_three_regimes_and_a_common_slope_are_recovered():
    generator = np.random.default_rng(0)
    transition = np.array([[0.9, 0.08, 0.02], [0.02, 0.9, 0.08], [0.1, 0.05, 0.85]])
    path = [0]
    for _ in range(899):
        path.append(generator.choice(3, p=transition[path[-1]]))
    x, noise = generator.normal(size=(2, 900))
    means, stds = np.array([-3, 0, 4]), np.array([0.5, 1, 0.7])
    frame = pd.DataFrame({"x": x, "y": means[path] + 2 * x + stds[path] * noise})
    fit = data.switching(frame, "y", "x", regimes=3, common="x", starts=3).fit
    truth = {"coefficients": np.c_[means, [2] * 3], "std": stds, "transition": transition}
    for name, values in truth.items():
        assert np.all(np.abs(getattr(fit.estimates, name) - values) < 4 * getattr(fit.errors, name))
    assert np.ptp(fit.estimates.coefficients[:, 1]) == 0
    assert np.mean(fit.smoothed.argmax(axis=1) == path) > 0.97


def test_the_order_of_regimes_survives_another_seed_and_other_units(us, taylor):
    other = data.switching(us, "i=1e6*tbilrate", RULE, lags=1, starts=6, seed=5)
    assert taylor.coefficients["no"]["pi"] < taylor.coefficients["1e3"]["pi"]
    assert_allclose(other.smoothed, taylor.smoothed, atol=1e-4)
    by_gap = data.switching(us, "i=tbilrate", RULE, lags=1, starts=6, order_by="gap")
    assert_allclose(by_gap.smoothed[:, ::-1], taylor.smoothed, atol=1e-4)


def test_priors_have_the_estimates_mean_and_error(taylor):
    for name, move in {"p_12": (0, 1), "p_21": (1, 0)}.items():
        prior = stats.beta(*taylor.priors[name])
        assert prior.mean() == pytest.approx(taylor.fit.estimates.transition[move])
        assert prior.std() == pytest.approx(taylor.fit.errors.transition[move])
    assert beta_prior(0.5, 0.6) is None
    assert beta_prior(0.5, np.nan) is None


def test_the_block_holds_the_estimates_and_keeps_names_as_text(taylor):
    block = yaml.load(taylor.regimes_block, yaml.BaseLoader)
    assert list(block["regimes"]) == list(map(str, yaml.safe_load(taylor.regimes_block)["regimes"]))
    assert list(block["regimes"]["no"]) == ["i_const", "i_lag1", "i_pi", "i_gap", "i_std"]
    assert float(block["regimes"]["1e3"]["i_pi"]) == pytest.approx(taylor.coefficients["1e3"]["pi"])
    transition = np.array(block["transition"], dtype=float)
    assert_allclose(transition, taylor.fit.estimates.transition, atol=1e-7)
    assert_allclose(transition.sum(axis=1), 1, atol=1e-15)


def test_a_move_that_never_happens_has_no_error_or_prior():
    cycle = np.tile(np.repeat([0.0, 10, 20], 10), 4)
    frame = pd.DataFrame({"y": cycle + np.random.default_rng(0).normal(size=120)})
    found = data.switching(frame, "y", regimes=3, starts=3).to_dict()
    assert found["standard_errors"]["transition"]["regime1"]["regime3"] is None
    assert found["priors"]["p_13"] is None
    assert found["transition"]["regime1"]["regime2"] == pytest.approx(0.1, abs=0.02)
    assert found["priors"]["p_12"]["a"] > 0


def test_a_regime_that_fits_exactly_is_not_an_estimate():
    rate = np.r_[3 + np.random.default_rng(0).normal(size=40), np.zeros(40)]
    with pytest.raises(NoSolutionError, match=r"fitted its dates exactly.*--common-variance"):
        data.switching(pd.DataFrame({"rate": rate}), "rate", starts=3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"last": "1960"}, "too short: .* with 6 parameters needs at least 14"),
        ({"names": "a,a"}, "--names needs 2 different names"),
        ({"names": "a,b/c"}, "'b/c' cannot name a regime"),
        ({"common": "cosnt"}, "did you mean 'const'"),
        ({"common": "const", "common_variance": True}, "nothing is left to switch"),
        ({"order_by": "std", "common_variance": True}, "unknown switching term for --order-by"),
        ({"regimes": 1}, "--regimes must be a whole number from 2 to 6"),
    ],
)
def test_faults_are_named(us, options, message):
    with pytest.raises(InputError, match=message):
        data.switching(us, "unemp", **options)


def test_white_noise_prefers_one_regime():
    y = np.random.default_rng(3).normal(size=120)
    result = data.switching(pd.DataFrame({"y": y}), "y", starts=3)
    single, height = result.to_dict()["one_regime"], stats.norm.logpdf(y, y.mean(), y.std()).sum()
    assert single["coefficients"] == pytest.approx({"const": y.mean()})
    assert single["log_likelihood"] == pytest.approx(height)
    assert single["bic"] == pytest.approx(2 * np.log(120) - 2 * height)
    assert any("one regime is preferred" in warning for warning in result.warnings)


def test_real_switches_do_not_prefer_one_regime(taylor):
    assert not any("one regime" in warning for warning in taylor.warnings)


def test_hamiltons_switching_mean_on_his_gnp_data():
    with warnings.catch_warnings(action="ignore"):
        from statsmodels.tsa.regime_switching.tests import test_markov_autoregression as eviews
    dates = pd.period_range("1951Q2", "1984Q4", freq="Q")
    frame = pd.DataFrame({"gnp": eviews.rgnp}, dates)
    result = data.switching(frame, ar=4, common_variance=True, starts=4)
    at, errors = result.fit.estimates, result.fit.errors
    assert result.log_likelihood == pytest.approx(-181.26339, abs=1e-5)
    assert result.sample.span == "1952Q2 to 1984Q4"
    assert_allclose(at.coefficients[:, 0], [-0.358811, 1.163516], atol=1e-5)
    assert_allclose(at.ar, [0.013486, -0.057521, -0.246983, -0.212923], atol=1e-5)
    assert_allclose(at.transition[:, 0], [0.754673, 0.095915], atol=1e-5)
    assert_allclose(errors.ar, [0.1199942, 0.137663, 0.1069103, 0.1105311], atol=1e-5)
    assert_allclose(result.filtered[:, 1], eviews.hamilton_ar4_filtered, atol=1e-4)
    assert_allclose(result.smoothed[:, 1], eviews.hamilton_ar4_smoothed, atol=1e-4)
    alone = AutoReg(np.array(eviews.rgnp), 4).fit()
    single = result.to_dict()["one_regime"]
    assert single["log_likelihood"] == pytest.approx(alone.llf)
    mean = alone.params[0] / (1 - alone.params[1:].sum())
    assert single["coefficients"]["const"] == pytest.approx(mean, abs=1e-6)
    block = yaml.safe_load(result.regimes_block)["regimes"]["regime1"]
    assert block["gnp_ar4"] == pytest.approx(-0.212923, abs=1e-5)
    assert block["gnp_std"] == pytest.approx(np.exp(-0.262658), abs=1e-5)


def test_autoregressive_errors_with_switching_variances_sum_over_every_path():
    generator = np.random.default_rng(1)
    y, x = generator.normal(size=7), generator.normal(size=(7, 2))
    likelihood = Likelihood(y, x, 2, np.array([True, False]), True, 2)
    at, total = likelihood.unpack(generator.normal(size=likelihood.size)), 0
    for path in map(np.array, itertools.product([0, 1], repeat=7)):
        errors = y - np.sum(x * at.coefficients[path], axis=1)
        shocks = errors[2:] - at.ar[0] * errors[1:-1] - at.ar[1] * errors[:-2]
        chance = at.stationary[path[0]] * at.transition[path[:-1], path[1:]].prod()
        total += chance * stats.norm.pdf(shocks, scale=at.std[path[2:]]).prod()
    assert likelihood.smooth(at).log_likelihood == pytest.approx(np.log(total))


@pytest.mark.parametrize("constant", [True, False])
def test_a_variance_only_model_is_statsmodels(us, constant):
    result = data.switching(us, "growth(realgdp)", variance_only=True, constant=constant, starts=3)
    trend = "c" if constant else "n"
    theirs = MarkovRegression(
        result.regression.y, 2, trend, switching_trend=False, switching_variance=True
    ).fit([0.9, 0.1, 0.8, 0.2, 1.2] if constant else [0.9, 0.1, 0.6, 2.0])
    assert result.log_likelihood == pytest.approx(theirs.llf, abs=1e-5)
    assert_allclose(result.fit.estimates.std**2, np.sort(theirs.params[-2:]), rtol=1e-2)
