"""Chosen variables, the size of a shock, rival policies, and standard deviations in a sweep."""

import csv
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import msopt
from msopt.errors import InputError, NoSolutionError
from tests.support import flat, random_hybrid, spec_of

RULE = {"lean": {"equations": ["i = f*pi + 0.5*y", "g = 0"], "free": {"f": 2}}}
HYBRID = spec_of(**random_hybrid(1), rules=RULE)
HIDDEN = msopt.load(msopt.example("unknown_multiplier"))
# Under discretion pi = weight*u/(weight + kappa^2), and y = -kappa*u/(weight + kappa^2).
STATIC = {
    "variables": ["pi"],
    "instruments": ["y"],
    "shocks": {"u": 2},
    "parameters": {"weight": 1, "std": 0.5},
    "equations": ["pi = 0.99*pi(+1) + std*y + u"],
    "loss": "pi^2 + weight*y^2",
    "discount": 0.99,
}
OPTIONS = {
    "irf": {"periods": 3, "bands": True, "paths": 20},
    "moments": {},
    "simulate": {"paths": 3, "periods": 4, "save_paths": True},
}


def figures(result):
    data = result.to_dict()
    return flat({key: data[key] for key in data if key not in ("options", "notes", "warnings")})


@pytest.mark.parametrize("verb", OPTIONS)
def test_chosen_variables_keep_their_figures_and_drop_the_rest(verb, tmp_path):
    run = getattr(msopt, verb)
    whole, part = run(HYBRID, **OPTIONS[verb]), run(HYBRID, variables="i, y", **OPTIONS[verb])
    others = {"pi", "d", "g"}
    assert figures(part) == approx({k: v for k, v in figures(whole).items() if not others & {*k}})
    assert list(part.irf["e_d"] if verb == "irf" else part.std) == ["i", "y"]
    for file in msopt.save(part, tmp_path)[1:]:
        cells = [cell for row in csv.reader(file.read_text().splitlines()) for cell in row]
        assert not others & {*cells}
        assert cells.index("i") < cells.index("y")


@pytest.mark.parametrize(
    ("verb", "options", "message"),
    [
        ("irf", {"variables": "pii"}, "did you mean 'pi'"),
        ("moments", {"variables": []}, "one or more names"),
        ("irf", {"size": 0}, "other than 0"),
        ("irf", {"size": float("nan")}, "other than 0"),
        ("irf", {"policies": "discretion,leen"}, "did you mean 'lean'"),
        ("irf", {"policies": "discretion", "rule": "lean"}, "--policies"),
        ("sweep", {"grid": {"size": [1]}, "std": "z"}, "unknown variable"),
    ],
)
def test_a_wrong_choice_is_refused(verb, options, message):
    with pytest.raises(InputError, match=message):
        getattr(msopt, verb)(HYBRID, **options)


def test_a_negative_shock_scales_the_responses_and_turns_the_bands_over():
    one, scaled = (msopt.irf(HYBRID, size=size, **OPTIONS["irf"]) for size in (1, -2))
    for key in ("irf", "no_switching"):
        expected = {where: -2 * value for where, value in flat(getattr(one, key)).items()}
        assert flat(getattr(scaled, key)) == approx(expected)
    assert scaled.bands["e_d"]["y"]["q05"] == approx(-2 * one.bands["e_d"]["y"]["q95"])
    assert "-2 standard deviations" in scaled.notes["irf"]


def test_under_learning_a_response_is_the_difference_of_two_paths_and_not_linear():
    regime = HIDDEN.regimes[0]
    options = {"learning": "adaptive", "path": regime, "periods": 4, "paths": 1}
    shock, name = next(iter(HIDDEN.shocks)), HIDDEN.instruments[0]
    large, small = (msopt.irf(HIDDEN, size=x, **options).irf[shock][name] for x in (-3, 1))
    struck, calm = (msopt.simulate(HIDDEN, shocks={shock: [x]}, **options) for x in (-3, 0))
    assert large == approx(struck.mean_path[name] - calm.mean_path[name])
    assert large != approx(-3 * small, rel=0.01)


def test_each_policy_has_the_responses_of_its_own_run(tmp_path):
    options = {"periods": 3, "size": 2, "variables": ["pi"]}
    both = msopt.irf(HYBRID, policies="lean,commitment,discretion", set={"f": 3}, **options)
    own = {"lean": {"rule": "lean", "set": {"f": 3}}, "commitment": {"policy": "commitment"}}
    for name, found in both.policies.items():
        assert flat(found.irf) == flat(msopt.irf(HYBRID, **own.get(name, {}), **options).irf)
    assert flat(both.irf) == flat(both.policies["discretion"].irf)
    assert not both.warnings
    rows = list(csv.DictReader(msopt.save(both, tmp_path)[1].read_text().splitlines()))
    assert (rows[0]["policy"], len(rows)) == ("lean", 3 * 2 * 3)
    assert float(rows[0]["response"]) == approx(both.policies["lean"].irf["e_d"]["pi"][0])
    assert next(iter(both.tables()[0].rows))[0] == "pi, lean"
    lines = msopt.plot(both)["e_d"].axes[0].lines
    assert lines[1].get_ydata() == approx(both.policies["commitment"].irf["e_d"]["pi"])


def test_kinds_of_learning_are_policies_too():
    options = {"periods": 3, "paths": 5}
    both = msopt.irf(HIDDEN, policies=["observed", "none"], **options)
    for kind, found in both.policies.items():
        assert flat(found.irf) == flat(msopt.irf(HIDDEN, learning=kind, **options).irf)
    table = both.csv()
    assert {len(row) for row in table.rows} == {len(table.columns)}


def test_a_policy_without_a_solution_is_named():
    keys = STATIC | {"equations": ["pi = 2*pi(-1) + std*y + u"]}
    spec = spec_of(**keys, rules={"idle": {"equations": ["y = 0"]}})
    with pytest.raises(NoSolutionError, match=r"^idle: "):
        msopt.irf(spec, policies="discretion,idle")


def test_the_taylor_curve_of_a_static_trade_off():
    weights = np.array([0.1, 1, 4])
    result = msopt.sweep(spec_of(**STATIC), {"weight": weights}, std="pi,y")
    expected = np.array([2 * weights, np.ones(3)]) / (weights + 0.25)
    assert np.array([result.column("std.pi"), result.column("std.y")]) == approx(expected)
    assert msopt.plot(result)["taylor_curve"].axes[0].lines[0].get_xydata() == approx(expected.T)
    assert "std of pi" in result.tables()[0].columns


@pytest.mark.parametrize("settings", [{"policy": "commitment"}, {"rule": "lean", "set": {"f": 3}}])
def test_a_sweep_has_the_standard_deviations_of_moments(settings):
    result = msopt.sweep(HYBRID, {"r0.rho": [0.5, 3]}, std=["y"], **settings)
    values = settings.get("set", {}) | {"r0.rho": 0.5}
    exact = msopt.moments(HYBRID, **settings | {"set": values}).std["y"]
    assert [row["std.y"] for row in result.rows] == [approx(exact), None]


def test_a_sweep_with_a_hidden_regime_has_them_only_without_learning():
    spec, grid = HIDDEN, {"discount": [0.9, 0.95]}
    found = msopt.sweep(spec, grid, std="x", learning="none").column("std.x")
    assert found[1] == approx(msopt.moments(spec, learning="none", set={"discount": 0.95}).std["x"])
    with pytest.raises(InputError, match="no exact moments"):
        msopt.sweep(spec, grid, std="x", learning="adaptive")


def test_a_parameter_called_std_is_still_swept(cli):
    Path("spec.yaml").write_text(str(STATIC))
    rows = cli("sweep", "--std", "0.5,1", "--std=pi", "--json").json["rows"]
    assert [(row["std"], row["std.pi"]) for row in rows] == [(0.5, approx(1.6)), (1, approx(1))]
