"""Tables fit a screen, say what they leave out, and show a rule on independent terms."""

import numpy as np
import pytest

import msopt
from msopt.output.tables.solve import headline

AVERAGES = """
variables: [pi, y, pibar, ibar]
instruments: [i]
shocks: {eps: 1.009, eta: 0.819}
parameters: {nu: 0.5, w: 0.25}
equations:
  - pi(+1) = .70*pi - .10*pi(-1) + .28*pi(-2) + .12*pi(-3) + .14*y + eps(+1)
  - y(+1) = 1.16*y - .25*y(-1) - .10*(ibar - pibar) + eta(+1)
  - pibar = w*(pi + pi(-1) + pi(-2) + pi(-3))
  - ibar = (i + i(-1) + i(-2) + i(-3))/4
loss: pibar^2 + y^2 + nu*(i - i(-1))^2
discount: 1
rules: {taylor: {equations: [i = 2.7*pibar + 1.6*y]}}
"""
INFLATION = ["pi", "pi(-1)", "pi(-2)", "pi(-3)"]
COMMITTED = """
variables: [pi, y, u]
instruments: [i]
shocks: {e: 1}
parameters: {nu: 0}
equations: [pi = 0.99*pi(+1) + 0.1*y + u, y = y(+1) - (i - pi(+1)), u = 0.5*u(-1) + e]
loss: pi^2 + 0.25*y^2 + nu*i^2
discount: 0.99
policy: commitment
"""


def wide(extra=""):
    """Forty variables and fourteen shocks, with those that matter declared last."""
    names, shocks = [f"a{k}" for k in range(38)], [f"e{k}" for k in range(14)]
    laws = [f"{a} = 0.5*{a}(-1) + {k + 1}*e{k % 14}" for k, a in enumerate(names)]
    laws += [f"y = y(+1) - i + {' + '.join(f'{k + 1}*{a}' for k, a in enumerate(names))}"]
    return msopt.loads(
        f"variables: [{', '.join(names)}, y, pi]\nshocks: {dict.fromkeys(shocks, 1)}\n"
        f"equations: [{', '.join(laws)}, pi = 0.9*pi(+1) + 0.1*y]\ninstruments: [i]\n"
        f"loss: pi^2 + y^2 + i^2\ndiscount: 0.99\n{extra}"
    )


def column(table, name):
    return [row[list(table.columns).index(name)] for row in table.rows]


def test_a_rule_is_not_split_over_an_identity():
    result = msopt.solve(msopt.loads(AVERAGES))
    table = result.tables()[0]
    shown = dict(zip(column(table, "term"), column(table, "coefficient"), strict=True))
    assert [shown[t] for t in INFLATION] == pytest.approx([0.878, 0.303, 0.380, 0.130], abs=5e-4)
    assert "pibar" not in shown
    assert "pibar" in table.note
    assert result.to_dict()["rule"]["base"]["i"]["pibar"] > 0.1


def test_each_regime_and_each_point_uses_its_own_identity():
    text = AVERAGES + "regimes: {a: {w: 0.25}, b: {w: 0.2}}\ntransition: [[0.9, 0.1], [0.3, 0.7]]"
    result = msopt.solve(msopt.loads(text))
    shown = headline(result)[1]["i"]
    for k, (regime, w) in enumerate({"a": 0.25, "b": 0.2}.items()):
        raw = result.rule[regime]["i"]
        expected = [raw[term] + w * raw["pibar"] for term in INFLATION]
        assert [shown[term][k] for term in INFLATION] == pytest.approx(expected)
    swept = msopt.sweep(msopt.loads(AVERAGES), {"w": [0.25, 0.2]})
    expected = swept.column("rule.base.i.pi") + swept.axes["w"] * swept.column("rule.base.i.pibar")
    assert column(swept.tables()[1], "pi") == pytest.approx(expected)


def test_a_simple_rule_reads_as_it_was_typed():
    shown = headline(msopt.solve(msopt.loads(AVERAGES), rule="taylor"))[1]["i"]
    assert shown == {"y": pytest.approx([1.6]), "pibar": pytest.approx([2.7])}


def test_a_kept_rule_uses_only_identities_that_hold_whatever_the_truth():
    for name, values, stays in (("nu", [0.4, 0.5], False), ("w", [0.24, 0.25], True)):
        table = msopt.minmax(msopt.loads(AVERAGES), {name: values}).tables()[1]
        assert ("pibar" in column(table, "term")) == stays


def test_a_multiplier_is_left_out_only_while_it_is_always_zero():
    spec, term = msopt.loads(COMMITTED), "multiplier[y](-1)"
    result = msopt.solve(spec)
    assert column(result.tables()[0], "term") == ["u", "multiplier[pi](-1)"]
    assert result.rule["base"]["i"][term] > 1
    assert term in column(msopt.solve(spec, set={"nu": 0.1}).tables()[0], "term")
    assert term in msopt.sweep(spec, {"nu": [0, 0.1]}).tables()[1].columns


def test_a_multiplier_that_moves_at_any_point_of_a_sweep_is_shown():
    spec = msopt.loads(COMMITTED.replace("nu*i^2", "nu*on*i^2").replace("nu: 0", "nu: 0, on: 0"))
    table = msopt.sweep(spec, {"nu": [1, 0], "on": [0, 1]}).tables()[1]
    assert "multiplier[y](-1)" in table.columns


def test_one_regime_is_never_named():
    spec = msopt.loads(AVERAGES)
    results = [verb(spec) for verb in (msopt.check, msopt.solve, msopt.irf, msopt.moments)]
    results += [msopt.compare(spec), msopt.simulate(spec, paths=2, periods=5)]
    results += [verb(spec, {"nu": [0.4, 0.5]}) for verb in (msopt.sweep, msopt.minmax)]
    for result in results:
        assert not [word for word in ("base", "timing", "regime") if word in str(result)]


def test_a_large_model_fits_a_screen_and_says_what_is_cut():
    spec = wide()
    responses = msopt.irf(spec, periods=3)
    (table,) = responses.tables()
    assert column(table, "")[:3] == ["y", "pi", "i"]
    assert "3 of 41 variables" in table.note
    assert "12 of 14 shocks" in table.note
    assert len(str(responses).splitlines()) < 48
    assert len(responses.irf["e0"]) == 41
    solved = msopt.solve(spec)
    rule, table = solved.rule["base"]["i"], solved.tables()[0]
    assert "36 of 38 terms" in table.note
    assert set(column(table, "term")) == set(sorted(rule, key=lambda t: -abs(rule[t]))[:36])
    assert "12 of 41 variables" in msopt.moments(spec, shares=False).tables()[0].note


def test_show_and_labels_reach_the_tables():
    spec = msopt.loads(COMMITTED + "show: [i, pi]\nlabels: {pi: Inflation, e: Cost push}")
    for result in (msopt.irf(spec), msopt.moments(spec), msopt.simulate(spec, paths=2, periods=5)):
        assert [row[0] for row in result.tables()[0].rows] == ["i", "Inflation (pi)"]
    assert "Responses to Cost push (e)" in str(msopt.irf(spec))
    assert msopt.compare(spec).variables == ("i", "pi")


def test_a_sweep_over_two_axes_shows_a_grid_and_the_rule():
    result = msopt.sweep(msopt.example("euro_persistence"), {"p": "0:1:0.1", "q": "0.5:1:0.1"})
    points, rule, grid = result.tables()
    corners = {(0, 0.5), (0, 1), (1, 0.5), (1, 1)}
    assert corners <= {row[:2] for row in points.rows}
    assert column(rule, "y(-1), high")[2] == result.column("rule.high.i.y(-1)")[0, -1]
    assert np.array_equal([row[1:] for row in grid.rows], result.column("mean_loss")[::2])


def test_a_sweep_keeps_its_axes_apart_from_its_coefficients():
    regimes = "regimes: {rule: {w: 0.25}, loss: {w: 0.2}}\ntransition: [[0.9, 0.1], [0.3, 0.7]]"
    tables = msopt.sweep(msopt.loads(AVERAGES + regimes), {"rule.w": [0.2, 0.3]}).tables()
    assert column(tables[1], "rule.w") == [0.2, 0.3]
    spec = msopt.loads(AVERAGES.replace("2.7*pibar + 1.6*y]", "g*pibar + 1.6*y], free: {g: 2}"))
    rule = msopt.sweep(spec, {"g": [-5, 2]}, rule="taylor").tables()[1]
    assert column(rule, "g") == [-5, 2]
    assert column(rule, "pibar") == pytest.approx([np.nan, 2], nan_ok=True)


def test_a_closed_model_says_which_variables_it_counts():
    closed = COMMITTED.partition("loss:")[0].replace("instruments: [i]", "show: [pi]")
    closed = closed.replace("y, u]", "y, u, i]").replace("+ e]", "+ e, i = 1.5*pi]")
    table = next(iter(msopt.solve(msopt.loads(closed)).tables()))
    assert "1 of 3 forward-looking variables" in table.note  # u is a state


def test_notes_describe_rival_policies_once_and_the_unconditional_loss_apart():
    spec = msopt.loads(COMMITTED)
    (table,) = msopt.irf(spec, policies="discretion,commitment").tables()
    assert table.note.count("mean response") == 1
    assert "discretion" not in table.note
    _, losses, _ = msopt.solve(spec).tables()
    assert "unconditional loss starts from the long-run distribution" in losses.note
