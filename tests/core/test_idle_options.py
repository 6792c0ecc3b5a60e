import pytest

import msopt
from tests.core.test_slips import model, switching

RULES = {"lean": {"equations": ["i = -spare*f*x"], "free": {"f": 0.3}}}
ONE, TWO = model(rules=RULES), model(rules=RULES, **switching("a"))


def figures(result):
    data = result.to_dict()
    return {key: data[key] for key in data if key not in ("options", "warnings", "notes", "timing")}


@pytest.mark.parametrize(
    ("verb", "spec", "others", "idle", "warning"),
    [
        ("solve", TWO, {}, {"starts": 5}, "--starts has no effect without --all"),
        ("solve", TWO, {"all": True, "policy": "commitment"}, {"seed": 5}, "under commitment"),
        ("solve", ONE, {}, {"timing": "averaged"}, "one regime"),
        ("solve", TWO, {}, {"set": {"spare": 2}}, "only in a rule"),
        ("irf", TWO, {}, {"paths": 5}, "--paths has no effect without --bands"),
        ("irf", TWO, {"path": "one,two"}, {"seed": 5}, "without --bands"),
        ("irf", ONE, {}, {"hold": True}, "one regime"),
        ("simulate", ONE, {"paths": 2, "periods": 3}, {"path": "base"}, "one regime"),
        ("moments", TWO, {}, {"start": "two"}, "long-run"),
        ("minmax", TWO, {"grid": {"kappa": [1, 2]}}, {"determinate": True}, "no leads"),
    ],
)
def test_an_option_that_draws_a_warning_changes_no_figure(verb, spec, others, idle, warning):
    run = getattr(msopt, verb)
    without, result = run(spec, **others), run(spec, **others, **idle)
    assert not without.warnings
    assert [warning in each for each in result.warnings] == [True]
    assert figures(result) == figures(without)


@pytest.mark.parametrize(
    ("verb", "options"),
    [
        ("solve", {"all": True, "starts": 2, "seed": 1, "start": "two", "timing": "averaged"}),
        ("solve", {"rule": "lean", "objective": "unconditional", "set": {"spare": 2}}),
        ("irf", {"bands": True, "hold": True, "paths": 5, "seed": 1}),
        ("irf", {"learning": "none", "paths": 5, "seed": 1}),
        ("compare", {"set": {"spare": 2}}),
        ("report", {"paths": 5, "seed": 1, "start": "two"}),
    ],
)
def test_options_that_matter_draw_no_warning(verb, options):
    assert not getattr(msopt, verb)(TWO, **options).warnings


def test_the_start_matters_to_moments_if_a_regime_is_never_left():
    spec = model(**switching("a") | {"transition": [[1, 0], [0, 1]]})
    assert not any("no effect" in each for each in msopt.moments(spec, start="two").warnings)


def test_bands_over_one_path_of_regimes_are_reported():
    (warning,) = msopt.irf(TWO, bands=True, hold=True, start="one").warnings
    assert warning.startswith("--bands")


def test_a_report_speaks_of_its_own_options_only():
    (warning,) = msopt.report(ONE, paths=5).warnings
    assert warning == "--paths has no effect in a model with one regime"
