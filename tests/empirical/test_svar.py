import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import SVAR, VAR

from msopt import data
from msopt.errors import InputError

NAMES = ["infl", "unemp", "tbilrate"]
PAPER = """
variables: [cpi_ea, gap_ea, i_ea, rer, cpi_us, gap_us, i_us]
A0:
  - [1,   a12, 0, a14, 0,   a16, 0]
  - [0,   1,   0, 0,   0,   0,   0]
  - [a31, a32, 1, 0,   0,   0,   0]
  - [a41, 0,   0, 1,   a45, 0,   0]
  - [0,   a52, 0, a54, 1,   a56, 0]
  - [0,   0,   0, 0,   0,   1,   0]
  - [0,   0,   0, 0,   a75, a76, 1]
"""
PAPER_NAMES = ["cpi_ea", "gap_ea", "i_ea", "rer", "cpi_us", "gap_us", "i_us"]
PAPER_A0 = np.array(
    [
        [1, -0.6, 0, 0.3, 0, -0.2, 0],
        [0, 1, 0, 0, 0, 0, 0],
        [-1.5, -0.5, 1, 0, 0, 0, 0],
        [-0.5, 0, 0, 1, 0.4, 0, 0],
        [0, -0.1, 0, -0.3, 1, -0.7, 0],
        [0, 0, 0, 0, 0, 1, 0],
        [0, 0, 0, 0, -1.2, -0.8, 1],
    ]
)
PAPER_STD = np.array([0.5, 1.0, 0.3, 0.8, 0.6, 1.2, 0.4])


def simulated(a0, a1, std, dates, seed=0):
    """A0 y = A1 y(-1) + std e."""
    y = np.random.default_rng(seed).normal(size=(dates, len(a0))) * std @ np.linalg.inv(a0).T
    reduced = np.linalg.solve(a0, a1)
    for t in range(1, dates):
        y[t] += reduced @ y[t - 1]
    return y


def test_the_papers_pattern_is_recovered(write):
    y = simulated(PAPER_A0, 0.4 * np.eye(7), PAPER_STD, 5000)
    frame = pd.DataFrame(y, columns=PAPER_NAMES)
    result = data.svar(frame, pattern=write("a0.yaml", PAPER), draws=0)
    fit = result.fits["full"]
    assert result.lags == 1
    assert result.to_dict()["identification"]["free"] == 19
    assert np.all(np.abs(fit.a0 - PAPER_A0) <= 3.5 * fit.a0_errors)
    assert_allclose(fit.a0, PAPER_A0, atol=0.05)
    assert_allclose(fit.shock_std, PAPER_STD, rtol=0.04)
    assert fit.restrictions == 9
    assert fit.p_value > 0.01


def test_a_recursive_pattern_matches_statsmodels(us):
    result = data.svar(us, NAMES, lags=2, draws=0, periods=9)
    theirs = VAR(us[NAMES].dropna().to_numpy()).fit(2)
    assert_allclose(result.responses["full"].irf, theirs.irf(8).orth_irfs.T, atol=1e-9)
    assert result.fits["full"].log_likelihood == pytest.approx(theirs.llf)
    assert result.responses["full"].radius == pytest.approx(1 / np.abs(theirs.roots).min())
    assert result.identification.globally


def test_lag_criteria_match_statsmodels(us):
    theirs = VAR(us[NAMES].dropna().to_numpy()).select_order(6)
    for name in ("aic", "bic", "hqic"):
        result = data.svar(us, NAMES, lags=name, max_lags=6, draws=0)
        assert_allclose(result.lag_criteria[name], theirs.ics[name][1:])
        assert result.lags == theirs.selected_orders[name]


@pytest.mark.filterwarnings("ignore")
def test_an_overidentified_pattern_matches_statsmodels(us):
    pattern = [[1, 0, 0], [0, 1, 0], [1, 1, 1]]
    fit = data.svar(us, NAMES, pattern=pattern, lags=2, draws=0).fits["full"]
    a = np.array([[1, 0, 0], [0, 1, 0], ["E", "E", 1]], dtype="U1")
    b = np.where(np.eye(3), "E", "0")
    model = SVAR(us[NAMES].dropna().to_numpy(), "AB", A=a, B=b)
    theirs = model.fit(maxlags=2, solver="nm", maxiter=5000, maxfun=5000)
    assert_allclose(fit.a0, theirs.A, atol=1e-3)
    assert_allclose(fit.shock_std, np.abs(np.diag(theirs.B)), atol=1e-3)
    correlation = np.corrcoef(theirs.resid.T)[0, 1]  # the one restriction is that this is zero
    assert fit.likelihood_ratio == pytest.approx(-200 * np.log(1 - correlation**2))


def test_bands_and_errors_match_the_closed_form_of_a_regression():
    a0 = np.array([[1, 0], [-0.5, 1]])
    frame = pd.DataFrame(simulated(a0, 0.5 * np.eye(2), [1, 2], 2000), columns=["a", "b"])
    result = data.svar(frame, "a,b", lags=1, draws=599, level=0.9, periods=2)
    std = result.fits["full"].shock_std
    assert result.fits["full"].a0_errors[1, 0] == pytest.approx(std[1] / std[0] / 1999**0.5)
    lower, upper = result.responses["full"].bands[:, 0, 0, 0]
    assert upper - lower == pytest.approx(2 * 1.645 * std[0] / (2 * 1999) ** 0.5, rel=0.15)
    assert lower < std[0] < upper


def test_the_counterfactual_finds_the_equation_that_changed():
    a1, before, after = 0.5 * np.eye(2) - 0.2 * np.eye(2, k=1), np.eye(2), np.eye(2)
    before[1, 0], after[1, 0] = -0.2, -1.5
    y = np.vstack([simulated(before, a1, 1, 20000), simulated(after, a1, 1, 20000, seed=1)])
    options = {"y": "pi,i", "lags": 1, "split": 20000, "draws": 0, "periods": 4}
    frame = pd.DataFrame(y, columns=["pi", "i"])
    for swap, a0 in {"i": after, "pi": before}.items():
        reduced, impact = np.linalg.solve(a0, a1), np.linalg.inv(a0)
        truth = np.array([np.linalg.matrix_power(reduced, h) @ impact for h in range(4)]).T
        found = data.svar(frame, swap=swap, **options).responses["counterfactual"]
        assert_allclose(found.irf, truth, atol=0.08)


def test_swapping_everything_gives_the_second_sample(us):
    options = {"lags": 2, "split": "1979Q2", "swap": NAMES, "draws": 39}
    result = data.svar(us, NAMES, swap_shocks=True, **options)
    _, after, counterfactual = result.responses.values()
    assert_allclose(counterfactual.irf, after.irf, atol=1e-10)
    assert_allclose(counterfactual.bands, after.bands, atol=1e-10)
    assert [fit.regression.sample.span for fit in result.fits.values()] == [
        "1959Q4 to 1979Q2",
        "1979Q3 to 2009Q3",
    ]
    ratio = result.fits["before"].shock_std / result.fits["after"].shock_std
    same_shocks = data.svar(us, NAMES, **options).responses["counterfactual"]
    assert_allclose(same_shocks.irf, after.irf * ratio[:, None, None], atol=1e-10)


def test_a_pattern_with_two_exact_solutions_says_so():
    """The cyclic example of Rubio-Ramirez, Waggoner and Zha (2010) is only locally identified."""
    a0 = np.array([[1, 0.5, 0], [0, 1, 0.8], [0.6, 0, 1]])
    frame = pd.DataFrame(simulated(a0, 0 * a0, 1, 500), columns=["a", "b", "c"])
    result = data.svar(frame, "a,b,c", pattern=a0, lags=1, draws=0, date="none")
    assert not result.identification.globally
    assert "another A0 with this pattern fits exactly as well" in result.warnings[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("[1, x, x], [x, 1, 0], [x, 0, 1]", "4 free entries, and 3 variables allow at most 3"),
        ("[1, x, 0], [x, 1, 0], [0, 0, 1]", "cannot tell the equations of infl and unemp apart"),
        ("[1, 0, 0], [0.5, 1, 0], [0, 0, 1]", "an entry of A0 is 0, or else 'free'"),
        ("[1, 0, 0], [a, 1, 0], [a, 0, 1]", "'a' names two entries"),
        ("[0, 0, 0], [x, 1, 0], [0, 0, 1]", "the diagonal of A0 must be 1"),
        ("[1, 0, 0], [x, 1], [0, 0, 1]", "row 2 of A0 has 2 entries"),
        ("[1, 0], [x, 1]", "A0 has 2 rows for 3 variables"),
    ],
)
def test_faulty_patterns_are_named_with_their_line(us, write, rows, message):
    with pytest.raises(InputError, match=f"a0.yaml:2: .*{message}"):
        data.svar(us, NAMES, pattern=write("a0.yaml", f"# zeros\nA0: [{rows}]\n"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"swap": "unemp"}, "--swap needs two samples"),
        ({"split": "1980", "swap": "unemq"}, "did you mean 'unemp'"),
        ({"split": "2009Q3"}, "leaves no second sample"),
        ({"split": "1961", "lags": 2}, "too short: 1959Q4 to 1961Q4 has 9 observation"),
        ({"lags": "two"}, "unknown number or criterion for --lags 'two'"),
        ({"level": 90}, "--level must be between 0 and 1"),
        ({"draws": 5}, "too few for 90% bands"),
        ({"draws": 100_000, "periods": 1000}, "more than the limit"),
    ],
)
def test_faults_are_named(us, options, message):
    with pytest.raises(InputError, match=message):
        data.svar(us, NAMES, **options)
