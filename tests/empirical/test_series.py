import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from msopt import data
from msopt.errors import InputError

TIME = np.arange(40.0)
FRAME = pd.DataFrame(
    {"level": 100 * np.exp(0.01 * TIME), "Real GDP": np.exp(np.sin(TIME) + TIME / 9), "t": TIME},
    index=pd.period_range("2000Q1", periods=40, freq="Q"),
)


def values(text, frame=FRAME, **reading):
    return data.show(frame, text, **reading).sample.values[:, -1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("log(level)", np.log(100) + 0.01 * TIME),
        ("dlog(level)", [0.01] * 39),
        ("growth(level)", [1] * 39),
        ("annualized(level)", [4] * 39),
        ("yoy(level)", [4] * 36),
        ("diff(t^2)", 2 * TIME[1:] - 1),
        ("t(-2)", TIME[:-2]),
        ("lag(3*t, 2)", 3 * TIME[:-2]),
        ("demean(t)", TIME - 19.5),
        ("1 + detrend(3*t + 2)", [1] * 40),
        ("1 + quadratic_gap(exp(t^2/99 - t))", [1] * 40),
        ("a=2*t, a(-1) + t", 3 * TIME[1:] - 2),
    ],
)
def test_closed_forms(text, expected):
    found = values(text)
    assert_allclose(found[~np.isnan(found)], expected, atol=1e-10)


@pytest.mark.parametrize(("frequency", "smoothing"), [("Y", 6.25), ("Q", 1600), ("M", 129600)])
def test_hp_gap_solves_its_least_squares_problem(frequency, smoothing):
    frame = FRAME.set_axis(pd.period_range("2000", periods=40, freq=frequency))
    logs = 100 * np.log(FRAME["Real GDP"].to_numpy())
    bends = np.diff(np.eye(40), 2, axis=0)
    trend = np.linalg.solve(np.eye(40) + smoothing * bends.T @ bends, logs)
    assert_allclose(values("hp_gap(Real_GDP)", frame), logs - trend, atol=1e-6)
    assert_allclose(values("hp_gap(Real_GDP)", hp_lambda=smoothing), logs - trend, atol=1e-6)


def test_lags_reach_back_before_the_sample():
    assert values("t(-1)", first="2001Q2", last="2001").tolist() == [4, 5, 6]


def test_define_gives_a_column_a_short_name():
    assert_allclose(values("log(y)", define="y=Real GDP"), np.sin(TIME) + TIME / 9, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "reading", "message"),
    [
        ("levle", {}, "no column 'levle' for --y; did you mean 'level'"),
        ("smooth(level)", {}, "unknown name 'smooth'.* the transforms are log"),
        ("log(t)", {}, "takes the log of 0 at 2000Q1"),
        ("1/(t - 1)", {}, "no finite value at 2000Q2"),
        ("lag(t, 0.5)", {}, "whole number of periods"),
        ("t(-50)", {}, "too short: 't.-50.' has no value"),
        ("t=2*t, t(-1)", {}, "'t' is both a column and a series"),
        ("t, t", {}, "'t' is given twice"),
        ("__import__('os')", {}, "unknown name '__import__'"),
        ("t", {"first": "1990"}, "outside the sample, which runs from 2000Q1 to 2009Q4"),
        ("t", {"first": "2005", "last": "2003"}, "--from 2005 is after --to 2003"),
        ("t", {"last": "soon"}, "cannot read --to 'soon' as a date; write it like 2005Q1"),
    ],
)
def test_faults_are_named(text, reading, message):
    with pytest.raises(InputError, match=message):
        data.show(FRAME, text, **reading)


def test_a_hole_stops_a_regression_and_the_hp_filter():
    frame = FRAME.copy()
    frame.iloc[10, 1] = np.nan
    with pytest.raises(InputError, match="'Real GDP' has a missing value at 2002Q3, inside"):
        data.breaks(frame, "Real GDP")
    with pytest.raises(InputError, match="no value at 2002Q3, and the HP filter"):
        data.show(frame, "hp_gap(Real_GDP)")
