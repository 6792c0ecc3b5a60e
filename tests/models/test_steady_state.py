import math

import pytest

import msopt
from msopt.model.compiler import compile_spec
from tests.support import spec_of


def steady_state(equations, guesses):
    spec = spec_of(variables=[*guesses], shocks={"e": 0.1}, equations=equations, linearize=guesses)
    values = compile_spec(spec).values().table
    return {name: values[f"steady_state({name})"].item() for name in guesses}


def with_loan(equation, gap=0, size=1, level=False):
    """The loan rests at 10*gap*size, and is the difference of two large variables."""
    equations = [
        f"(want/{size})^0.1 = 2 + e",
        f"own = {size}*(1024 - {gap})",
        "loan = 0.9*loan(-1) + want - own",
        equation,
    ]
    guesses = {"want": 1000 * size, "own": 1000 * size, "loan": size, "z": 1}
    if level:
        equations, guesses = [*equations, "p = p(-1) + e"], guesses | {"p": 0}
    return steady_state(equations, guesses)


@pytest.mark.parametrize(
    ("equation", "size", "level"),
    [
        ("exp(z) = loan", 1e-6, True),
        ("z = log(loan)", 1, False),
        ("1/z = loan", 1, True),
        ("z = 1/loan", 1e6, False),
        ("z^(-2) = loan", 1e6, False),
        ("z = loan^0.5", 1, False),
    ],
)
def test_a_root_at_infinity_or_at_a_pole_is_refused(equation, size, level):
    with pytest.raises(msopt.InputError, match="no steady state"):
        with_loan(equation, size=size, level=level)


def test_the_refusal_names_the_variable_that_runs_off():
    with pytest.raises(msopt.InputError, match=r"'z' at -\d+"):
        with_loan("exp(z) = loan")


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_a_small_loan_has_a_log(size):
    found = with_loan("exp(z) = loan", gap=1e-6, size=size)
    assert found["z"] == pytest.approx(math.log(1e-5 * size), abs=1e-3)  # 8 of 16 digits cancel


@pytest.mark.parametrize("equation", ["z = loan^2", "z = max(0, loan)", "z = loan*want"])
def test_a_smooth_function_of_zero_is_accepted(equation):
    assert with_loan(equation)["z"] == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("a", [1e-12, 1, 1e12])
@pytest.mark.parametrize("b", [1e-6, 1e6])
def test_the_units_of_each_variable_do_not_matter(a, b):
    equations = [
        f"k/{a} = 0.2*y(-1)/{b} + 0.9*k(-1)/{a}",
        f"y = {b}*exp(g)*sqrt(k/{a})",
        "g = 0.5*g(-1) + e",
        "w = k*y^2",
    ]
    found = steady_state(equations, {"k": 9 * a, "y": 5 * b, "g": 0.1, "w": 0})
    assert found.pop("g") == pytest.approx(0, abs=1e-14)
    assert found == pytest.approx({"k": 4 * a, "y": 2 * b, "w": 16 * a * b**2}, rel=1e-10, abs=0)


def test_a_drift_in_small_units_is_still_a_drift():
    with pytest.raises(msopt.InputError, match="no steady state"):
        steady_state(["x = x(-1) + 1e-13*exp(e)"], {"x": 1e-12})
