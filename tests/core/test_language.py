"""What a spec may say, and what it compiles to."""

import math

import pytest

import msopt
from tests.support import edited, flat, spec_of, spec_path


def value_of(expression):
    spec = spec_of(variables=["x"], equations=["x = a"], parameters={"a": expression, "b": 3})
    return msopt.check(spec).parameters["a"]["base"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-b^2", -9),
        ("2^-1", 0.5),
        ("2^3^2", 512),
        ("2**b", 8),
        ("12/b/2", 2),
        ("1 - b - 1", -3),
        ("1/5", 0.2),
        ("1e-11", 1e-11),
        ("1E3", 1000),
        (".5", 0.5),
        ("010", 10),
        ("2*[b - {1 + 1}]", 2),
        ("−2 × b · 2 ÷ 4", -3),
        ("b² + 1;", 10),
        ("exp(-1) + max(b, 1)", math.exp(-1) + 3),
    ],
)
def test_arithmetic(text, value):
    assert value_of(text) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    "edits",
    [
        ("y(+1)", "y(1)"),
        ("y(+1)", "y{+1}"),
        ("y(-1)", "y[-1]"),
        ("y(+1)", "y(t+1)", "y(-1)", "y( t − 1 )", "alpha*y", "alpha*y(t)"),
        ("eg = rho_g*eg(-1) + eta_g", "eg(+1) = rho_g*eg + eta_g(+1)"),
        ("eu = rho_u*eu(-1) + eta_u", "0 = (eu - eta_u)/2 - eu(-1)*rho_u/2"),
        ("gamma", "γ", "alpha", "lambda", "rho_g", "no", "rho_u", "exp", "mu_pi", "E"),
        (
            "pi^2 + lambda_y*y^2 + lambda_R*(i - i(-1))^2",
            "{pi: 1, y: lambda_y, i - i(-1): lambda_R}",
        ),
        ("(i - i(-1))^2", "(i*i - 2*i*i(-1) + i(-1)^2)"),
        ("  gamma: 0.06", "  gamma: half*0.12\n  half: &h 1/2\n  spare: *h"),
        ("gamma*(i", "gamma(+1)*(i"),
    ],
    ids=lambda edits: edits[1],
)
def test_other_spellings_give_the_same_model(edits):
    expected = flat(msopt.solve(spec_path("euro_persistence")).rule)
    found = flat(msopt.solve(msopt.loads(edited("euro_persistence", *edits))).rule)
    assert found == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-le", "\n"),
        ("utf-16-be", "\n"),
        ("cp1252", "\r"),
        ("utf-32", "\n"),
    ],
)
def test_files_as_people_save_them(tmp_path, encoding, newline):
    text = edited(
        "euro_persistence", "(1 - mu_y)", "(1 – mu_y)", "Output p", "Réglé: ".replace(":", "") + "p"
    )
    path = tmp_path / "spec.yaml"
    path.write_bytes(
        text.replace("\n  - ", "\n\u00a0\u00a0- ").replace("\n", newline).encode(encoding)
    )
    assert msopt.load(path).hash == msopt.loads(text).hash
    assert msopt.load(path).name.startswith("Réglé")
    assert ("Windows-1252" in "".join(msopt.solve(path).warnings)) == (encoding == "cp1252")
    assert msopt.solve(path).loss == msopt.solve(spec_path("euro_persistence")).loss


def test_names_that_yaml_would_read_as_booleans():
    spec = msopt.loads(
        "variables: [on, y, null]\nshocks: {n: 1}\nregimes: {yes: {no: 1}, off: {no: 2}}\n"
        "transition: [[1/2, 1/2], [1/2, 1/2]]\nequations: [on = no*n, y = on, null = y]\nstart: off"
    )
    assert msopt.irf(spec).irf["n"]["null"][0] == 2


@pytest.mark.parametrize(
    ("name", "states", "forward"),
    [
        ("euro_persistence", "eg eu y(-1) pi(-1) i(-1) const", "y pi"),
        ("exchange_bubble", "y pi a const", ""),
        ("textbook_nk", "u price(-1) const", "pi x price"),
        ("us_linde", "pi(-1) y(-1) y(-2) i(-1) e_pi e_y const", "pi y"),
    ],
)
def test_states_follow_the_text(name, states, forward):
    result = msopt.check(spec_path(name))
    assert (" ".join(result.states), " ".join(result.forward)) == (states, forward)


def test_a_future_shock_moves_the_parameters_back_too():
    typed = "x(+1) = a*x + b*u + w(+1)"
    moved = msopt.loads(edited("jump_regulator", "x = a(-1)*x(-1) + b(-1)*u(-1) + w", typed))
    assert msopt.solve(moved).rule == msopt.solve(spec_path("jump_regulator")).rule


def test_averaged_timing_is_the_mean_of_the_solved_matrices():
    spec = spec_of(
        variables=["x"],
        shocks={"e": 1},
        regimes={"a": {"m": 0.5}, "b": {"m": 0.25}},
        transition=[[0.9, 0.1], [0.4, 0.6]],
        equations=["x = m*x(+1) + e"],
        timing="averaged",
    )
    S = msopt.check(spec).matrices["S"]  # E x' = (x - e)/m, on w = (e, const, x)
    assert S[:, 0, 2] == pytest.approx([0.9 * 2 + 0.1 * 4, 0.4 * 2 + 0.6 * 4])
    assert S[:, 0, 0] == pytest.approx(-S[:, 0, 2])


def test_set_reaches_one_regime_shock_sizes_and_the_discount():
    values = {"high.gamma": "2*alpha", "eta_g": 1, "discount": 0.9}
    text = edited(
        "euro_persistence",
        *("{mu_y: 0.12}", "{mu_y: 0.12, gamma: 0.36}", "eta_g: 0.65", "eta_g: 1"),
        *("discount: 0.96", "discount: 0.9"),
    )
    found = msopt.solve(spec_path("euro_persistence"), set=values)
    assert found.loss == pytest.approx(msopt.solve(msopt.loads(text)).loss)


def test_the_hash_ignores_comments_but_not_values():
    original = msopt.load(spec_path("euro_persistence")).hash
    assert msopt.loads(edited("euro_persistence", "# output gap", "# gap")).hash == original
    assert msopt.loads(edited("euro_persistence", "0.06", "0.07")).hash != original


def test_matrices_equal_the_spec():
    model = msopt.from_matrices(
        A=[[0.8, 0]],
        B=[[0]],
        C=[[1]],
        H=[[0.99]],
        S=[[-1, 1, -0.1275]],
        Q=[[0, 0], [0, 1]],
        R=0.02125,
        discount=0.99,
        states=["u"],
        forward=["pi"],
        instruments=["x"],
    )
    for policy in ("discretion", "commitment"):
        typed = msopt.solve(spec_path("textbook_nk"), set={"rho": 0.8}, policy=policy)
        assert msopt.solve(model, policy=policy).loss == pytest.approx(typed.loss)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"B": [[1], [1]]}, "B has shape"),
        ({"P": [[0.5, 0.2], [0.5, 0.8]]}, "sum to one"),
        ({"A": [[[1]], [[2]]]}, "1 regime"),
        ({"discount": None}, "discount"),
        ({"Q": math.nan}, "not finite"),
        ({"states": ["a", "b"]}, "1 distinct name"),
    ],
)
def test_wrong_matrices_are_refused(keywords, words):
    with pytest.raises(msopt.InputError, match=words):
        msopt.from_matrices(**{"A": 1, "B": 1, "Q": 1, "R": 1, "discount": 0.9} | keywords)
