"""The keys `show` and `labels`, and what is shown without them."""

import pytest

import msopt
from msopt.spec.dynare.translate import translate
from msopt.spec.dynare.writer import as_yaml

SPEC = """
variables: [u, y, pi]
instruments: [i]
shocks: {e: 1}
equations: [u = 0.5*u(-1) + e, y = y(+1) - i + pi(+1), pi = 0.99*pi(+1) + 0.1*y + u]
loss: pi^2 + 0.25*y^2
discount: 0.99
"""
MOD = """
var u (long_name='null') y (long_name='Output: gap, # of %') const (long_name='Level');
varexo e (long_name='Cost push'); parameters rho (long_name='Persistence'); rho = 0.5;
model(linear); u = rho*u(-1) + e; y = 0.5*y(+1) + u; const = y; end;
shocks; var e; stderr 1; end;
stoch_simul(order=1, irf=8) const, y;
"""


def view_of(text):
    return msopt.solve(msopt.loads(text)).view


def test_the_loss_and_the_instruments_come_first():
    view = view_of(SPEC)
    assert view.shown(["u", "y", "pi", "i"]) == ["y", "pi", "i", "u"]
    assert view.shown(["u", "y", "pi", "i"], most=2) == ["y", "pi"]


def test_show_is_followed_in_order_and_never_cut():
    view = view_of(SPEC + "show: [i, u]\nlabels:\n  pi: Inflation, per cent\n")
    assert view.shown(["u", "y", "pi", "i"], most=1) == ["i", "u"]
    assert (view.label("pi"), view.label("y")) == ("Inflation, per cent", "y")


def test_display_keys_leave_the_hash_alone():
    assert msopt.loads(SPEC + "show: y\nlabels: {y: Gap}").hash == msopt.loads(SPEC).hash


@pytest.mark.parametrize("line", ["show: [pie]", "labels: {pie: Inflation}"])
def test_an_unknown_name_is_refused(line):
    with pytest.raises(msopt.InputError, match="did you mean 'pi'"):
        msopt.loads(SPEC + line)


def test_a_dynare_file_brings_both_and_import_keeps_them():
    imported = as_yaml(translate(MOD, "m.mod"), "m.mod")
    for spec in (msopt.loads(MOD, "m.mod"), msopt.loads(imported)):
        assert spec.show == ("const_1", "y")
        assert spec.labels == {
            "u": "null",
            "y": "Output: gap, # of %",
            "const_1": "Level",
            "e": "Cost push",
            "rho": "Persistence",
        }


def test_a_control_character_in_a_label_does_not_reach_a_chart():
    assert view_of(SPEC + r'labels: {y: "Output\e\0gap"}').label("y") == "Output gap"
