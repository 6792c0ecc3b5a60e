"""Steady states that a file states, imposes or refers to, and the planner's discount."""

import pytest

import msopt
from tests.support import spec_of

STOCK = """var stock price; varexo e;
model; stock = 0.5*stock(-1) + 1 + e; price = 0.9*price(+1) + stock^2; end;
shocks; var e; stderr 0.1; end;
"""
PLANNER = """var y pi u; varexo e; parameters beta DECLARED;
beta = 0.99;
model(linear); pi = beta*pi(+1) + 0.1*y + u; u = 0.5*u(-1) + e; end;
planner_objective pi^2 + 0.25*y^2;
"""
FACTOR = "optimal_policy_discount_factor"


@pytest.fixture(params=["mod", "imported"])
def read(request, tmp_path):
    """A Dynare file's text as a spec, directly or through `import`."""

    def spec(text):
        (path := tmp_path / "model.mod").write_text(text)
        return msopt.load(path) if request.param == "mod" else msopt.loads(msopt.import_mod(path))

    return spec


def doubts(result):
    return [warning for warning in result.warnings if "steady state" in warning]


def impact(spec):
    return {name: path[0] for name, path in msopt.irf(spec, periods=1).irf["e"].items()}


def test_nocheck_expands_at_the_stated_point(read):
    spec = read(STOCK + "steady_state_model; stock = 1.5; price = 20; end; steady(nocheck);")
    assert impact(spec)["price"] == pytest.approx(0.1 * 2 * 1.5 / 0.55)
    moments = msopt.moments(spec)
    assert moments.mean == pytest.approx({"stock": 1.5, "price": 20})
    (warning,) = doubts(moments)
    assert "equation 1 (off by 0.25)" in warning


@pytest.mark.parametrize(
    ("ending", "warned"),
    [
        ("steady_state_model; stock = 1.5; price = 40; end; steady;", True),
        ("steady_state_model; stock = 1.5; price = 40; end; stoch_simul; steady(nocheck);", True),
        ("steady_state_model; stock = 2; price = 40; end; steady;", False),
        ("steady_state_model; stock = 2; price = 40; end; steady(nocheck);", False),
        ("initval; stock = 1.5; end; steady(nocheck);", False),
    ],
)
def test_leaving_the_stated_values_gets_a_warning(read, ending, warned):
    result = msopt.solve(read(STOCK + ending))
    assert result.steady_state["base"] == pytest.approx({"stock": 2, "price": 40})
    assert ["stock is 2 and not 1.5" in each for each in doubts(result)] == [True] * warned


@pytest.mark.parametrize("drift", [0, 1e-8])
def test_rounded_values_are_kept_as_dynare_keeps_them(drift):
    keys = {"variables": ["x", "p"], "equations": ["x^2 = 2", f"p = p(-1) + {drift}"]}
    result = msopt.check(spec_of(**keys, linearize={"x": 1.414214}, steady_state="stated"))
    motion = result.matrices["T"][0, 0]
    assert motion[:2, -1] == pytest.approx([1.414214, 0], abs=1e-12)
    assert result.warnings == ()


def test_a_stated_root_at_infinity_is_refused():
    keys = {"variables": ["x", "y"], "equations": ["x = 0.5*x(-1)", "exp(y) = x"]}
    with pytest.raises(msopt.InputError, match="no steady state"):
        msopt.solve(spec_of(**keys, linearize={"y": -40}, steady_state="stated"))


def test_a_sweep_and_check_warn_too():
    keys = {"variables": ["x"], "parameters": {"a": 4}, "equations": ["x^2 = a"]}
    spec = spec_of(**keys, linearize={"x": 2}, steady_state="stated")
    assert doubts(msopt.check(spec)) == []
    assert "x is 3 and not 2" in doubts(msopt.check(spec, set={"a": 9}))[0]
    assert "x is 3 and not 2" in doubts(msopt.sweep(spec, {"a": [4, 9]}))[0]


def own_level(guesses):
    return spec_of(
        variables=["g", "y"],
        shocks={"e": 0.1},
        equations=[
            "100*(log(g) - log(steady_state(g))) = 60*(log(g(-1)) - log(steady_state(g))) + e",
            "y = 0.9*y(+1) + g^0.5",
        ],
        linearize=guesses,
    )


def test_equations_that_use_their_own_steady_state_keep_the_given_level():
    spec = own_level({"g": 0.066, "y": "10*0.066^0.5"})
    assert impact(spec)["g"] == pytest.approx(0.066 * 0.001)
    assert msopt.solve(spec).warnings == ()


def test_a_level_that_nothing_pins_down_gets_a_warning():
    assert "not unique" in doubts(msopt.solve(own_level({"g": 0.066, "y": 3})))[0]


@pytest.mark.parametrize(
    ("equation", "slope"),
    [
        ("y = log(x) - log(x(-1))", -0.5),
        ("y + 100*log(x(-1)) = 100*log(x)", -50),
        ("y = (log(x) - log(level))/4", -0.125),
        ("y = log(x) - w*log(x(-1)) - (1 - w)*log(level)", -0.5),
        ("y = log(x) - steady_state(log(x))", -0.5),
        ("y = x*exp(ln(x) - ln(steady_state(x)))", 2),
    ],
)
def test_logs_of_a_negative_variable_whose_imaginary_parts_cancel(equation, slope):
    assert impact(negative(equation))["y"] == pytest.approx(slope)


@pytest.mark.parametrize(
    "equation", ["y = log(x) - w*log(x(-1))", "y = log(x) - log(-x)", "y = log(x) - log10(x)"]
)
def test_logs_of_a_negative_variable_that_stay_complex_are_refused(equation):
    with pytest.raises(msopt.InputError, match="no steady state"):
        msopt.solve(negative(equation))


def negative(equation):
    return spec_of(
        variables=["x", "y"],
        shocks={"e": 1},
        parameters={"level": -2, "w": 0.3},
        equations=["x = 0.5*x(-1) - 1 + e", equation],
        linearize={"x": -1},
    )


# Dynare 5.3 ends with each of these values in the parameter.
@pytest.mark.parametrize(
    ("declared", "ending", "discount"),
    [
        (FACTOR, f"{FACTOR} = 0.8; ramsey_model;", 0.8),
        (FACTOR, f"{FACTOR} = 0.8; ramsey_model; {FACTOR} = 0.7;", 0.7),
        ("", f"ramsey_model(planner_discount=0.95);\n{FACTOR} = 0.8;", 0.8),
        ("", "ramsey_model(planner_discount=beta); beta = 0.8;", 0.99),
        (FACTOR, f"{FACTOR} = 0.8; discretionary_policy(planner_discount=0.95);", 0.95),
        (FACTOR, f"{FACTOR} = 0.8; discretionary_policy(instruments=(y));", 1),
    ],
)
def test_the_planners_discount_is_dynares(read, declared, ending, discount):
    assert msopt.check(read(PLANNER.replace("DECLARED", declared) + ending)).discount == discount


@pytest.mark.parametrize(
    ("ending", "words"),
    [("ramsey_model(planner_discount=0.9);", "keep one"), ("ramsey_model;", "no value")],
)
def test_a_discount_given_twice_or_never_is_refused(read, ending, words):
    with pytest.raises(msopt.InputError, match=words):
        read(PLANNER.replace("DECLARED", FACTOR) + ending)


@pytest.mark.parametrize(("guess", "warned"), [(4, False), (3, True)])
def test_a_level_that_a_unit_root_leaves_to_the_search_gets_a_warning(guess, warned):
    spec = spec_of(
        variables=["p", "w"],
        shocks={"e": 1},
        equations=["p = p(-1)*exp(e)", "w = p^2"],
        linearize={"p": 2, "w": guess},
    )
    assert any("one of many" in each for each in msopt.irf(spec).warnings) == warned
