import pytest

import msopt
from tests.support import spec_of


def model(equation="x = a*x(-1) + i(-1) + e", **more):
    keys = {
        "variables": ["x"],
        "instruments": ["i"],
        "shocks": {"e": "size"},
        "parameters": {"a": 0.5, "size": "2*half", "half": 0.5, "kappa": 1, "spare": 1},
        "equations": [equation],
        "loss": "x^2 + kappa*i^2",
        "discount": 0.9,
    }
    return spec_of(**keys | more)


def switching(name):
    regimes = {"one": {name: 0.4}, "two": {name: 0.6}}
    return {"regimes": regimes, "transition": [[0.9, 0.1], [0.2, 0.8]]}


@pytest.mark.parametrize(
    "run",
    [
        msopt.check,
        msopt.solve,
        msopt.irf,
        msopt.moments,
        msopt.compare,
        lambda spec: msopt.simulate(spec, paths=2, periods=2),
        lambda spec: msopt.sweep(spec, {"a": [0.1, 0.2]}),
        lambda spec: msopt.minmax(spec, {"a": [0.1, 0.2]}),
        lambda spec: msopt.report(spec, paths=5),
        lambda spec: msopt.solve(spec, learning="none"),
        lambda spec: msopt.sweep(spec, {"a": [0.1]}, learning="none"),
    ],
)
def test_every_command_reports_a_misspelt_switching_parameter_once(run):
    (warning,) = run(model(**switching("kapa"))).warnings
    assert "'kapa'" in warning
    assert "did you mean 'kappa'?" in warning


def test_a_parameter_is_used_through_others_and_in_rules():
    assert not msopt.check(model(**switching("half"))).warnings
    rules = {"lean": {"equations": ["i = -spare*x"]}}
    assert not msopt.check(model(rules=rules, **switching("spare"))).warnings


def test_a_value_that_nothing_reads_is_reported():
    assert "'spare'" in msopt.solve(model(), set={"spare": 2}).warnings[0]
    assert "'spare'" in msopt.sweep(model(), {"spare": [1, 2]}).warnings[0]
    assert "'half'" in msopt.solve(model(), set={"half": 2, "e": 1}).warnings[0]
    assert not msopt.solve(model(), set={"spare": 2, "kappa": "spare", "discount": 0.5}).warnings


@pytest.mark.parametrize(
    ("equation", "advice"),
    [
        ("x(+1) = a*x + i + e", "write e(+1)"),
        ("x(+1) - x = i + 2*e", "write e(+1)"),
        ("x(+2) = a*x + i + e", "write e(+2)"),
        ("x(+1) = a*x + i + e(+1) + e", None),
        ("x(+1) = (x - i - e)/0.99", None),
        ("0.99*x(+1) = x + i + e", None),
        ("x = 0.99*x(+1) + i + e", None),
        ("x(+1) = x + i - i(+1) + e", None),
    ],
)
def test_a_law_of_motion_with_an_undated_shock_is_reported(equation, advice):
    warnings = msopt.check(model(equation)).warnings
    assert [advice in warning for warning in warnings] == ([True] if advice else [])


@pytest.mark.parametrize(
    ("term", "function"),
    [
        ("max(-1, x(-1))", "max()"),
        ("min(1, e)", "min()"),
        ("abs(x(-1) - 9)", "abs()"),
        ("sign(x(-1) - 9)", "sign()"),
        ("max(a, 0)*x(-1)", None),
        ("abs(steady_state(x) - 9)", None),
    ],
)
def test_a_kink_in_a_variable_is_reported(term, function):
    spec = model(f"x = 0.1*{term} + i(-1) + e", linearize={"x": 0, "i": 0})
    warnings = msopt.check(spec).warnings
    assert [warning.split()[0] for warning in warnings] == ([function] if function else [])


def test_a_kink_in_a_rule_matters_only_under_that_rule():
    spec = model(rules={"floor": {"equations": ["i = max(-1, -x)"]}}, linearize={"x": 0, "i": 0})
    assert "bounds nothing" in msopt.solve(spec, rule="floor").warnings[0]
    assert not msopt.solve(spec).warnings


def test_a_refusal_mentions_the_slip_that_may_have_caused_it():
    with pytest.raises(msopt.NoSolutionError, match="did you mean 'kappa'"):
        msopt.solve(model("x = 2*x(-1) + e", **switching("kapa")))
