import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from msopt import data
from msopt.errors import InputError

VAR = "infl,unemp,tbilrate"


def test_nile_matches_strucchange(cli):
    assert cli("data", "example", "nile").status == 0
    found = cli("data", "breaks", "nile.csv", "--y", "volume", "--json").json
    assert round(found["sup"]["statistic"], 2) == 75.93
    assert found["sup"]["date"] == "1898"
    assert found["sup"]["p_value"] == 0.001
    assert found["candidate_dates"][0] == "1885"
    assert found["candidate_dates"][-1] == "1955"


def test_means_on_each_side_of_the_break(nile):
    found = data.breaks(nile, "volume", draws=0).equations["volume"]["coefficients"]
    assert found["before"]["const"] == pytest.approx(nile.volume[nile.year <= 1898].mean())
    assert found["after"]["const"] == pytest.approx(nile.volume[nile.year > 1898].mean())


@pytest.mark.parametrize("robust", [False, True])
def test_every_statistic_equals_a_refitted_regression(us, robust):
    result = data.breaks(us, VAR, "growth(realgdp)", lags=2, robust=robust, draws=0, last="1985")
    x, tests = result.regression.x, result.tests
    groups = {"all": range(8), "const": [0], "infl": [1, 4], "unemp": [2, 5], "tbilrate": [3, 6]}
    groups["growth(realgdp)"] = [7]
    assert tests.regressors == tuple(groups)[1:]
    for test, columns in enumerate(groups.values()):
        for equation, y in enumerate(result.regression.y.T):
            for position in (0, 31, -1):
                added = x[:, columns] * (np.arange(len(x)) < tests.splits[position])[:, None]
                without, with_break = sm.OLS(y, x).fit(), sm.OLS(y, np.hstack([x, added])).fit()
                if robust:  # Wooldridge's auxiliary regression
                    scores = (added - x @ np.linalg.lstsq(x, added)[0]) * without.resid[:, None]
                    expected = len(y) - sm.OLS(np.ones(len(y)), scores).fit().ssr
                else:
                    expected = len(columns) * with_break.compare_f_test(without)[0]
                assert tests.paths[test, equation, position] == pytest.approx(expected, rel=1e-7)


def test_exp_and_average_follow_their_definitions(nile):
    found = data.breaks(nile, "volume", draws=0).equations["volume"]
    assert found["exp"]["statistic"] == pytest.approx(np.log(np.mean(np.exp(found["wald"] / 2))))
    assert found["average"]["statistic"] == pytest.approx(np.mean(found["wald"]))


@pytest.mark.parametrize("robust", [False, True])
def test_critical_values_approach_the_published_ones(robust):
    """One coefficient, 15% trimming, 5%: Andrews (1993), and Andrews and Ploberger (1994)."""
    frame = pd.DataFrame({"y": np.random.default_rng(0).normal(size=1000)})
    tests = data.breaks(frame, "y", robust=robust, draws=3999).tests
    assert_allclose(tests.critical_values[0, 0], [8.85, 2.06, 2.88], rtol=0.1)


def test_the_bootstrap_has_the_right_size_in_a_persistent_autoregression():
    generator, rejections, samples = np.random.default_rng(0), 0, 150
    for seed in range(samples):
        y = generator.normal(size=160)
        for t in range(1, len(y)):
            y[t] += 0.9 * y[t - 1]
        tests = data.breaks(pd.DataFrame({"y": y[100:]}), "y", lags=1, draws=39, seed=seed).tests
        rejections += tests.p_values[0, 0, 0] <= 0.1
    assert stats.binomtest(int(rejections), samples, 0.1).pvalue > 0.01


def test_the_regressor_that_breaks_is_singled_out():
    a, b, noise = np.random.default_rng(0).normal(size=(3, 200))
    frame = pd.DataFrame({"a": a, "b": b, "y": a + np.where(np.arange(200) < 80, 3, 0) * b + noise})
    found = data.breaks(frame, "y", "a,b", draws=199).equations["y"]["by_regressor"]
    assert found["b"]["sup"]["p_value"] == 1 / 200
    assert abs(int(found["b"]["sup"]["date"]) - 80) <= 2
    assert found["a"]["sup"]["p_value"] > 0.05


def test_a_lag_is_rebuilt_in_the_bootstrap_however_it_is_given(us):
    by_flag = data.breaks(us, "unemp", lags=1, draws=39)
    as_column = data.breaks(us.assign(last=us.unemp.shift()), "unemp", "last", draws=39)
    assert_allclose(by_flag.tests.critical_values, as_column.tests.critical_values)
    regression = by_flag.regression
    y, x = regression.simulate(np.stack([regression.residuals, 0 * regression.residuals]))
    assert_allclose(y[0], regression.y)
    assert_allclose(x[1, 1:, 1], y[1, :-1, 0])


def test_arch_test_is_n_times_r_squared(nile):
    squares = ((nile.volume - nile.volume.mean()) ** 2).to_numpy()
    expected = 99 * np.corrcoef(squares[1:], squares[:-1])[0, 1] ** 2
    [found] = data.breaks(nile, "volume", draws=0).arch
    assert found.statistic == pytest.approx(expected)
    assert found.p_value == pytest.approx(stats.chi2.sf(expected, 1))


def test_a_job_of_hours_is_refused():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 10))).add_prefix("y")
    with pytest.raises(InputError, match=r"more than the limit of 1e\+12; use fewer --draws"):
        data.breaks(frame, list(frame), lags=10, robust=True, draws=100_000)


def test_units_do_not_matter(us):
    plain = data.breaks(us, "infl", "unemp", draws=19).tests
    scaled = data.breaks(us, "1e9*infl", "1e-9*unemp", draws=19).tests
    assert_allclose(scaled.statistics, plain.statistics, rtol=1e-8)
    assert_allclose(scaled.critical_values, plain.critical_values, rtol=1e-8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"last": "1960"}, "too short: 1959Q1 to 1960Q4 has 8 observation.* at least 10"),
        ({"x": "cpi, 2*cpi"}, r"'2\*cpi' is an exact combination of const and cpi"),
        ({"x": "0*cpi + 3"}, "is constant"),
        ({"x": "unemp/2"}, "'unemp' is an exact combination.* nothing to estimate"),
        (
            {"x": "late=max(sign(cpi - 150), 0)"},
            "cannot test a break after 1966Q2, since 'late' is",
        ),
        ({"trim": 0.5}, "--trim must be between 0 and 0.5"),
        ({"draws": -1}, "--draws must be a whole number from 0"),
        ({"constant": False}, "there is no regressor"),
    ],
)
def test_faults_are_named(us, options, message):
    with pytest.raises(InputError, match=message):
        data.breaks(us, "unemp", **options)
