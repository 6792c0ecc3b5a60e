import pytest

from msopt import data


@pytest.mark.parametrize(
    ("verb", "y", "options", "idle"),
    [
        ("breaks", "unemp", {"draws": 0, "seed": 1}, ["--seed"]),
        ("breaks", "unemp", {"draws": 5, "seed": 1}, []),
        ("svar", "infl,unemp", {"draws": 0, "level": 0.5}, ["--level"]),
        ("svar", "infl,unemp", {"draws": 0, "starts": 2}, ["--starts"]),
        ("svar", "infl,unemp", {"draws": 0, "lags": 1, "max_lags": 3}, ["--max-lags"]),
        ("svar", "infl,unemp", {"draws": 9, "level": 0.5, "max_lags": 3, "seed": 1}, []),
        ("show", "unemp", {"hp_lambda": 100}, ["--hp-lambda"]),
        ("show", "gap", {"hp_lambda": 100, "define": "gap=hp_gap(realgdp)"}, []),
    ],
)
def test_a_data_option_with_no_effect_is_reported(us, verb, y, options, idle):
    warnings = getattr(data, verb)(us, y, **options).warnings
    assert [each.split()[0] for each in warnings if "no effect" in each] == idle
