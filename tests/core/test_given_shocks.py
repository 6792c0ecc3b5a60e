"""`simulate` from given shocks, as surprises and as news."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import msopt
from msopt.errors import InputError
from tests.support import flat, random_hybrid, spec_of

SHOCKS = {"e_d": [0.5, 0, -1, 2], "e_pi": [0, 1.5, 0, -1]}
PERIODS, PATH = 7, "r0,r1,r1,r0,r1"
POLICIES = {
    "discretion": {},
    "commitment": {"policy": "commitment"},
    "rule": {"rule": "lean"},
    "averaged": {"timing": "averaged"},
}
FORWARD = {
    "variables": ["p"],
    "shocks": {"e": 2},
    "equations": ["p = 0.5*p(+1) + e"],
}


def hybrid():
    """Switching throughout, with a state's lead, which news moves a period early."""
    keys = random_hybrid(3)
    keys["equations"][0] += " + 0.4*rho*d(+1)"
    keys["rules"] = {"lean": {"equations": ["i = 2*pi + 0.5*y + 0.2*d(+2)", "g = 0"]}}
    return keys


def with_news_states(keys):
    """Each shock passes down a line of variables, at whose end it strikes."""
    equations = [
        each.replace("e_d", "size*e_d0").replace("e_pi", "0.5*e_pi0") for each in keys["equations"]
    ]
    lines = [f"{name}{k}" for name in SHOCKS for k in range(4)]
    for name in SHOCKS:
        equations += [f"{name}{k} = {name}{k + 1}(-1) + to_{name}{k}" for k in range(3)]
        equations.append(f"{name}3 = to_{name}3")
    shocks = {f"to_{name}": 1 for name in lines}
    return keys | {"variables": keys["variables"] + lines, "equations": equations, "shocks": shocks}


@pytest.mark.parametrize("settings", POLICIES.values(), ids=POLICIES)
def test_announced_shocks_match_a_model_with_news_states(settings):
    spec, options = spec_of(**hybrid()), {"periods": PERIODS, "path": PATH, **settings}
    found = msopt.simulate(spec, shocks=SHOCKS, announced=True, **options).mean_path
    calm = msopt.simulate(spec, shocks={"e_d": [0]}, **options).mean_path
    news = msopt.irf(spec_of(**with_news_states(hybrid())), **options).irf
    for name, path in found.items():
        parts = (x * news[f"to_{e}{k}"][name] for e in SHOCKS for k, x in enumerate(SHOCKS[e]))
        assert path - calm[name] == approx(sum(parts), abs=1e-8), name


def test_an_announced_plan_minimises_the_loss_under_perfect_foresight():
    spec = spec_of(
        variables=["pi"],
        instruments=["y"],
        shocks={"u": 1},
        equations=["pi = 0.9*pi(+1) + 0.5*y + u"],
        loss="pi^2 + 2*y^2",
        discount=0.9,
        policy="commitment",
    )
    dates, u = np.arange(80), np.eye(80)[5]
    ahead, weights = np.linalg.inv(np.eye(80) - 0.9 * np.eye(80, k=1)), np.diag(0.9**dates)
    curvature = ahead.T @ weights @ ahead
    y = -np.linalg.solve(0.25 * curvature + 2 * weights, 0.5 * curvature @ u)
    result = msopt.simulate(spec, shocks={"u": u[:6]}, announced=True, periods=60)
    assert result.mean_path["y"] == approx(y[:60], abs=1e-8)
    assert result.discounted_loss == approx(
        (0.5 * y + u) @ curvature @ (0.5 * y + u) + 2 * y @ weights @ y
    )


def test_news_leaves_a_hidden_shock_of_date_0_unanswered():
    keys = {
        "variables": ["p"],
        "instruments": ["i"],
        "shocks": {"e": 1, "noise": 3},
        "hidden_shocks": ["noise"],
        "equations": ["p = 0.5*p(+1) - i + e + noise"],
        "loss": "p^2 + i^2",
        "discount": 0.9,
    }
    shocks = {"e": [0, 1], "noise": [1]}
    result = msopt.simulate(spec_of(**keys), shocks=shocks, announced=True, periods=3)
    # Policy offsets half of what it sees.
    expected = {"p": [3.125, 0.5, 0], "i": [0.125, 0.5, 0]}
    assert flat(result.mean_path) == approx(flat(expected))
    panels = msopt.plot(result)[""].axes
    assert panels[0].lines[0].get_ydata() == approx(expected["p"])


def test_news_is_priced_at_once_and_a_surprise_when_it_comes(cli):
    Path("spec.yaml").write_text(str(FORWARD))
    Path("e.csv").write_text("period,e\n2,1\n")
    surprise = cli("simulate", "--shocks", "e.csv", "--json").json
    assert surprise["mean_path"]["p"] == approx([0, 0, 2] + [0] * 20)
    run = cli("simulate", "--shocks", "e.csv", "--announced", "--periods", 2)
    assert (run.status, run.err) == (0, "")
    assert "announced at date 0" in " ".join(run.out.split())
    lines = Path("outputs/spec/simulate_mean_path.csv").read_text().splitlines()
    assert [float(line.split(",")[2]) for line in lines[1:]] == approx([0.5, 1])


def test_surprises_add_up_to_shifted_responses():
    spec, options = spec_of(**hybrid()), {"periods": PERIODS, "path": "r1", "policy": "commitment"}
    found, calm = (msopt.simulate(spec, shocks=s, **options) for s in (SHOCKS, {"e_d": [0]}))
    responses = msopt.irf(spec, **options).irf
    expected = sum(np.convolve(SHOCKS[e], responses[e]["pi"])[:PERIODS] for e in SHOCKS)
    assert found.mean_path["pi"] - calm.mean_path["pi"] == approx(expected)


def test_the_mean_path_pools_every_chunk_of_regime_paths():
    spec, options = spec_of(**hybrid()), {"periods": 4, "paths": 2300, "save_paths": True}
    result = msopt.simulate(spec, shocks=SHOCKS, announced=True, **options)
    paths = result.paths()["y"]
    assert result.mean_path["y"] == approx(paths.mean(axis=0))
    assert result.standard_errors["mean_path"]["y"] == approx(paths.std(0, ddof=1) / 2300**0.5)


@pytest.mark.parametrize(
    "text",
    [
        "period,e,remark\n0,0.5,oil\n2,-1\n",
        "Oil scenario\n\nPeriod;e\n2;-1\n1;\n0;0,5\n",
        "e\tperiod\n0.5\t0\n−1\t2\n",
    ],
)
def test_a_file_is_read_however_it_was_saved(text, tmp_path):
    (file := tmp_path / "shocks.csv").write_text(text, encoding="utf-16")
    found = msopt.simulate(spec_of(**FORWARD), shocks=file, periods=4)
    assert flat(found.mean_path) == approx(flat({"p": [1, 0, -2, 0]}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period,ee\n0,1\n", r"csv:1: unknown shock 'ee'; did you mean 'e'"),
        ("e\n1\n2\n", "needs a column 'period'"),
        ("0,1\n1,2\n", "needs a row of headings"),
        ("period\n0\n", "no shock is given"),
        ("period,e,e\n0,1,2\n", "two columns"),
        ("period,e\n0,1\n0,2\n", "csv:3: period 0 is given twice"),
        ("period,e\n-1,1\n", "whole number"),
        ("period,e\n0,NA\n", "not a plain number"),
        ("period,e\n0,1%\n", "not a plain number"),
        ("period,e\n0,1\n1,0,5\n2,1\n", "csv:3: column 3"),
    ],
)
def test_a_faulty_file_is_refused(text, message, tmp_path):
    (file := tmp_path / "shocks.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        msopt.simulate(spec_of(**FORWARD), shocks=file)


def test_a_data_frame_must_be_indexed_from_period_0():
    frame = pytest.importorskip("pandas").DataFrame({"e": [0, 1]})
    assert msopt.simulate(spec_of(**FORWARD), shocks=frame).mean_path["p"][:2] == approx([0, 2])
    with pytest.raises(InputError, match="index"):
        msopt.simulate(spec_of(**FORWARD), shocks=frame[1:])


DYNARE = "var p; varexo e; model(linear); p = 0.5*p(+1) + e(+1); end; shocks; var e = 1; end;"


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        (spec_of(**FORWARD), {"shocks": None}, "needs the shocks"),
        (spec_of(**FORWARD), {"burn_in": 3}, "--burn-in"),
        (spec_of(**FORWARD), {"shocks": {"e": [0, np.nan]}}, "finite numbers"),
        (spec_of(**FORWARD), {"shocks": {"e": np.ones(500)}}, "beyond the limit"),
        (spec_of(**FORWARD, hidden_shocks=["e"]), {}, "nobody sees e"),
        (msopt.example("unknown_multiplier"), {}, "hidden regime"),
        (msopt.loads(DYNARE, "lead.mod"), {}, "shock with a lead"),
    ],
)
def test_what_cannot_be_announced_is_refused(spec, options, message):
    with pytest.raises(InputError, match=message):
        msopt.simulate(spec, **{"shocks": {"e": [0, 1]}, "announced": True} | options)


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"periods": 1}, "never reached"),
        ({"set": {"e": 0}}, "moves nothing"),
        ({"seed": 1}, "--seed has no effect"),
        ({"shocks": {"e": [1]}, "announced": True}, "--announced has no effect"),
    ],
)
def test_what_has_no_effect_draws_a_warning(options, warning):
    (found,) = msopt.simulate(spec_of(**FORWARD), **{"shocks": {"e": [0, 1]}} | options).warnings
    assert warning in found


GROWTH = {
    "variables": ["k"],
    "shocks": {"e": 0.1},
    "regimes": {"low": {"a": 2}, "high": {"a": 3}},
    "transition": [[0.75, 0.25], [0.25, 0.75]],
    "equations": ["k = a*k(-1)^0.5 + e"],
    "linearize": {"k": 5},
}


@pytest.mark.parametrize("announced", [False, True])
def test_given_shocks_strike_a_nonlinear_model_in_its_steady_state(announced):
    options = {"shocks": {"e": [0, 1]}, "path": "high", "periods": 3, "announced": announced}
    result = msopt.simulate(spec_of(**GROWTH), **options)
    assert result.mean_path["k"] == approx([9, 9.1, 9.05])
    assert "from the steady state" in result.notes["mean"]
    assert "every state at zero" not in " ".join(result.warnings)
    assert msopt.simulate(spec_of(**GROWTH), initial={"k": 1}, **options).mean_path["k"][0] == 1
