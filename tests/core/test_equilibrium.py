import itertools
import re

import numpy as np
import pytest
import scipy.linalg

import msopt
from tests.support import edited, random_hybrid, spec_of, spec_path


def closed(*equations, variables=("x",), **keys):
    return spec_of(variables=list(variables), shocks={"e": 1}, equations=list(equations), **keys)


@pytest.mark.parametrize("seed", range(60))
def test_one_regime_agrees_with_the_blanchard_kahn_count(seed):
    random = np.random.default_rng(seed)
    n = 1 + seed % 3
    lead, lag = random.normal(size=(2, n, n)) * 0.8
    names = [f"x{k}" for k in range(n)]
    equations = [
        f"{name} = e + "
        + " + ".join(f"{a}*{v}(+1) + {b}*{v}(-1)" for a, b, v in zip(f, g, names, strict=True))
        for name, f, g in zip(names, lead, lag, strict=True)
    ]
    one, zero = np.eye(n), np.zeros((n, n))
    roots = scipy.linalg.eigvals(
        np.block([[zero, one], [-lag, one]]), np.block([[one, zero], [zero, lead]])
    )
    surplus = np.sign((abs(roots) < 1).sum() - n)
    spec = closed(*equations, variables=names, parameters={"unused": 0})
    row = msopt.sweep(spec, {"unused": [0]}).rows[0]
    assert (
        row["stability.determinacy"]
        == ["no stable solution", "determinate", "indeterminate"][surplus + 1]
    )


@pytest.mark.parametrize("passive", [0.7, 0.9, 0.97, 1.2])
def test_fisher_model_obeys_the_mean_square_taylor_principle(passive):
    P, phi = np.array([[0.8, 0.2], [0.05, 0.95]]), np.array([passive, 1.5])
    spec = closed(
        "phi*x = x(+1) + r",
        "r = 0.6*r(-1) + e",
        variables=["x", "r"],
        regimes={"a": {"phi": passive}, "b": {"phi": 1.5}},
        transition=P.tolist(),
    )
    result = msopt.solve(spec)
    forward = max(abs(np.linalg.eigvals(P / phi[:, None] ** 2)))
    assert result.stability.forward_radius == pytest.approx(forward)
    assert result.stability.determinacy == ("determinate" if forward < 1 else "indeterminate")
    responses = [rows["x"]["r"] for rows in result.solution.values()]
    assert responses == pytest.approx(np.linalg.solve(np.diag(phi) - 0.6 * P, np.ones(2)))
    assert any("indeterminate" in warning for warning in result.warnings) == (forward > 1)


def test_search_lists_the_roots_of_the_quartic():
    (a, b), (c, d), (P00, P01, P10, P11) = (0.2, 0.4), (-0.7, -0.2), (0.9, 0.1, 0.2, 0.8)
    g = np.polynomial.Polynomial([0, 1])
    scaled = a * g - P00 * g**2 - c  # the second regime's root, times P01 * g
    quartic = (
        b * scaled * P01 * g - P10 * g * scaled * P01 * g - P11 * scaled**2 - d * (P01 * g) ** 2
    )
    solutions = msopt.solve(spec_path("many_equilibria"), all=True).solutions
    found = [each.solution["one"]["pi"]["pi(-1)"] for each in solutions]
    assert sorted(found) == pytest.approx(sorted(quartic.roots().real))
    radii = [each.stability.radius for each in solutions]
    assert radii == sorted(radii)


def test_knife_edges_are_flagged():
    assert "knife edge" in msopt.solve(closed("x = x(+1) + e")).warnings[0]
    walk = msopt.solve(closed("x = x(-1) + e"))
    assert walk.stability.determinacy == "determinate"
    assert "unit root" in walk.warnings[0]


@pytest.mark.parametrize("equation", ["x = 1.001*x(-1) + e", "x = 0.2*x(+1) + 1.2*x(-1) + e"])
def test_an_explosive_model_has_no_stable_solution(equation):
    with pytest.raises(msopt.NoSolutionError, match=r"no stable solution.*radius"):
        msopt.solve(closed(equation))


def test_an_explosive_regime_can_be_stable_if_it_is_brief():
    def solve(stay):
        regimes = {"boom": {"a": 1.5}, "calm": {"a": 0}}
        transition = [[stay, 1 - stay], [0.5, 0.5]]
        return msopt.solve(closed("x = a*x(-1) + e", regimes=regimes, transition=transition))

    assert solve(0.4).stability.radius == pytest.approx(0.4 * 1.5**2)
    with pytest.raises(msopt.NoSolutionError, match=r"1\.125"):
        solve(0.5)


def test_a_redundant_system_names_its_equations():
    equations = ("x = 0.5*x(+1) + y + e", "z = 0.3*z(+1) + e", "2*x = x(+1) + 2*y + 2*e")
    with pytest.raises(msopt.NoSolutionError, match=r"equation 1 \(line \d+\) and equation 3"):
        msopt.solve(closed(*equations, variables="xyz"))


def test_an_unstable_rule_is_never_scored():
    with pytest.raises(msopt.NoSolutionError, match="unstable"):
        msopt.solve(spec_path("exchange_bubble"), rule="taylor", set={"f_y": 0, "f_pi": 0})


def test_an_unreachable_explosion_leaves_the_loss_finite():
    values = {"f_y": 1, "f_pi": 1.8, "q": 0, "p": 0}
    wild, tame = (
        msopt.solve(spec_path("exchange_bubble"), rule="taylor", set=values | {"growth": growth})
        for growth in (5, 0)
    )
    assert wild.to_dict()["loss"] == {"bubble": None, "normal": pytest.approx(tame.loss["normal"])}
    assert "radius" in wild.notes["null"]


def test_a_rule_equals_the_same_equation_typed_into_the_model():
    rule = "i = 0.5*i(-1) + 0.8*pi(+2) + 0.2*y(-2) + e_m"
    keys = random_hybrid(3)
    keys["shocks"]["e_m"] = 0.3
    with_rule = spec_of(**keys, rules={"mine": {"equations": [rule, "g = -0.1*y"]}})
    keys["variables"] += keys.pop("instruments")
    keys["equations"] += [rule, "g = -0.1*y"]
    assert msopt.solve(with_rule, rule="mine").loss == pytest.approx(
        msopt.solve(spec_of(**keys)).loss
    )
    assert not msopt.irf(with_rule).irf["e_m"]["y"].any()  # harmless while its rule is unused


AWKWARD = {
    "variables": ["y", "pi", "r", "k", "d"],
    "instruments": ["i"],
    "shocks": {"e": "size", "v": 0.5},
    "regimes": {"a": {"m": 0.3, "n": 0.6, "size": 1}, "b": {"m": 0.1, "n": 0.2, "size": 2}},
    "transition": [[0.7, 0.3], [0.4, 0.6]],
    "equations": [
        "y = m*y(+1) + 0.1*n(+1)*y(+2) + 0.3*y(-3) - n*r + 0.2*m(+1)*k(+1) + d(+2) + 0.3*v(-1)",
        "pi = m*n(+1)*pi(+1) + 0.4*pi(-1) + (0.2 + m(+1))*y + v",
        "r = 0.7*i + 0.3*i(+1) - pi(+1)",
        "(1 + m)*k = n(-1)*k(-1) + 0.2*y(-1) - 0.1*i(-2) + d",
        "d = n*d(-1) + e + m(-1)*e(-1)",
    ],
    "loss": "pi^2 + y^2 + 0.3*(i - i(-2))^2 + k^2 + 0.2*i^2",
    "discount": 0.95,
    "rules": {"taylor": {"equations": ["i = 0.3*i(-1) + (1.2 + m)*pi(+1) + 0.4*y"]}},
}


@pytest.mark.parametrize("settings", [{}, {"policy": "commitment"}, {"rule": "taylor"}], ids=str)
def test_solutions_satisfy_the_equations_as_typed(settings):
    spec, P, dates = spec_of(**AWKWARD), np.array(AWKWARD["transition"]), 4
    regimes = list(AWKWARD["regimes"].values())
    paths = {
        path: msopt.irf(spec, periods=dates + 2, path=["ab"[k] for k in path], **settings).irf
        for path in itertools.product((0, 1), repeat=dates + 2)
        if path[0] == path[1] == 1 or path[:3] == (0, 1, 0)
    }
    equations = AWKWARD["equations"] + AWKWARD["rules"]["taylor"]["equations"] * (
        "rule" in settings
    )

    def residual(equation, path, shock, t):
        def number(found):
            name, date = found[1], t + int(found[2] or 0)
            if name in regimes[0]:
                return f"({regimes[path[max(date, 0)]][name]})"
            if name in AWKWARD["shocks"]:
                size = regimes[path[0]]["size"] if name == "e" else 0.5
                return str(size * (name == shock and date == 0))
            return f"({paths[path][shock][name][date] if date >= 0 else 0})"

        left, right = re.sub(r"([a-z]+)(?:\(([-+]\d)\))?", number, equation).split("=")
        return eval(left) - eval(right)

    for path, shock, equation in itertools.product(list(paths)[::4], "ev", equations):
        for t in range(1 if path[0] else 2, dates):
            expected = sum(
                P[path[t], j]
                * P[j, k]
                * residual(equation, (*path[: t + 1], j, k, *path[t + 3 :]), shock, t)
                for j, k in itertools.product((0, 1), repeat=2)
            )
            assert expected == pytest.approx(0, abs=1e-10), (equation, path, t)


def test_averaged_timing_points_to_current_when_its_solve_is_singular():
    with pytest.raises(msopt.InputError, match=r"singular in regime 'backward'.*timing: current"):
        msopt.solve(msopt.loads(edited("us_linde") + "timing: averaged\n"))
