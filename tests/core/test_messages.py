"""A wrong spec or flag gets one message, exit status 2, and leaves earlier results alone."""

from pathlib import Path

import pytest

from tests.support import edited, spec_path

ROWS = "  - [1 - p, p]\n  - [q, 1 - q]"
WRONG_SPECS = [
    ("alpha*y", "alpha*y*pi", "not linear: it multiplies y by pi"),
    ("alpha*y", "alpha*exp(y)", "add 'linearize'"),
    ("alpha*y", "alpha y", "write '*' to multiply"),
    ("alpha*y", "2y", "missing operator"),
    ("alpha*y", "alpha(1 - y)", "write '*' to multiply"),
    ("alpha*y", "alpha*y(-1.5)", "whole number of periods"),
    ("alpha*y", "alpha*y(-401)", "limit of 400"),
    ("alpha*y", "alpha*(y", "never closed"),
    ("alpha*y", "alpha*y)", "closes nothing"),
    ("alpha*y", "alpha*/y", "incomplete"),
    ("alpha*y + eu", "alpha*y +", "incomplete"),
    ("alpha*y", "alpha*y = 0", "more than one '='"),
    ("alpha*y", "mu_y(-1)*y", "can be mu_y or mu_y(+1)"),
    ("alpha*y", "alpha*y + eta_u(+2)", "future shock"),
    ("eg = rho_g*eg(-1)", "eg - rho_g*eg(-1)", "no '='"),
    ("eg = rho_g*eg(-1)", "0*eg = rho_g*eg(-1)", "laws of motion are singular"),
    ("eg = rho_g*eg(-1)", "eu = rho_g*eg(-1)", "equation 3 (line"),
    ("gamma: 0.06", "gamma: 0,06", "decimal comma"),
    ("{mu_y: 0.56}", "{mu_y: 0,56}", "decimal comma"),
    ("{mu_y: 0.56}", "{mu_y:0.56}", "space after the colon"),
    ("[1 - p, p]", "[0,8, 0,2]", "decimal comma"),
    ("gamma: 0.06", "gamma: 6%", "fraction"),
    ("gamma: 0.06", "gamma: 1/0", "not a finite number"),
    ("gamma: 0.06", "gamma: 9^9^9", "not a finite number"),
    ("gamma: 0.06", "gamma: y", "only parameters"),
    ("gamma: 0.06", "gamma: 2*gamma", "circle: gamma -> gamma"),
    ("gamma: 0.06", "gamma:", "'gamma' must be a single value"),
    ("gamma: 0.06", "gamma: __import__('os').getpid()", "unknown name '__import__'"),
    ("gamma: 0.06", "gamma: !!python/object/apply:os.getpid []", "single value"),
    ("gamma: 0.06", "gamma: 0.06\n  gamma: 0.6", "duplicate key 'gamma'"),
    ("  gamma: 0.06", "\tgamma: 0.06", "tab"),
    ("  gamma: 0.06", "  y: 0.06", "declared twice"),
    ("discount: 0.96", "discont: 0.96", "did you mean 'discount'?"),
    ("discount: 0.96", "discount: 1.2", "must lie in (0, 1]"),
    ("discount: 0.96", "discount: mu_y", "switches with the regime"),
    ("discount: 0.96", "", "needs a 'discount'"),
    ("timing: averaged", "timing: average", "did you mean 'averaged'?"),
    ("timing: averaged", "start: lo", "did you mean 'low'?"),
    ("timing: averaged", "hidden_shocks: [eta]", "unknown shock"),
    ("{mu_y: 0.12}", "{mu_x: 0.12}", "no value for 'mu_"),
    ("eta_g: 0.65", "eta_g: -0.65", "cannot be negative"),
    (ROWS, "  - [0.9, 0.3]\n  - [0.1, 0.7]", "columns sum to one"),
    (ROWS, "  - [1.1, -0.1]\n  - [0.3, 0.7]", "between 0 and 1"),
    (ROWS, "  - [0.9, 0.1]", "one for each of low and high"),
    ("loss: pi^2", "loss: pi^3", "not quadratic"),
    ("loss: pi^2", "loss: pi(+1)^2", "cannot hold the lead"),
    ("[y, pi, eg, eu]", "[y pi eg eu]", "commas"),
    ("[y, pi, eg, eu]", "[y, pi, eg, eu, z]", "need as many equations"),
    ("[y, pi, eg, eu]", "[y, pi, eg, eu, z]", "move it to 'instruments'"),
    ("[y, pi, eg, eu]", "[y, pi, eg, const]", "intercept"),
    ("[y, pi, eg, eu]", "[y, pi, eg, eu", "not valid YAML"),
]


@pytest.mark.parametrize(
    ("old", "new", "words"), WRONG_SPECS, ids=[case[1] for case in WRONG_SPECS]
)
def test_a_wrong_spec(cli, old, new, words):
    Path("spec.yaml").write_text(edited("euro_persistence", old, new), encoding="utf-8")
    run = cli("solve")
    assert (run.status, run.out) == (2, "")
    assert words in run.err
    assert run.err.split(":")[0] == "spec.yaml"
    assert run.err.split(":")[1].isdigit()


def test_a_message_in_full(cli):
    text = edited("euro_persistence", "alpha*y", "alpah*y")
    Path("spec.yaml").write_text(text, encoding="utf-8")
    line = text[: text.index("alpah")].count("\n") + 1
    assert cli("solve").err == (
        f"spec.yaml:{line}: unknown name 'alpah' in equation 2; did you mean 'alpha'?\n"
        "  - pi = mu_pi*pi(+1) + (1 - mu_pi)*pi(-1) + alpah*y + eu\n"
        "                                             ^^^^^\n"
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve --set gama=1", "did you mean 'gamma'?"),
        ("solve --set gamma", "NAME=VALUE"),
        ("solve --set gamma=0,5", "decimal comma"),
        ("solve --set p=0.1 --set p=0.2", "twice"),
        ("solve --set p=1.5", "between 0 and 1"),
        ("solve --set hi.gamma=1", "unknown regime 'hi'"),
        ("solve --set low.p=0.1", "switches with the regime"),
        ("solve --policy comitment", "did you mean 'commitment'?"),
        ("solve --rule taylor", "unknown rule 'taylor'"),
        ("solve --beliefs 0.5,0.5", "hidden regime"),
        ("solve --plot-format gif", "png, svg and pdf"),
        ("solve --nonsense", "--nonsense"),
        ("solve missing.yaml", "msopt init"),
        ("solve .", "cannot read"),
        ("solve --out spec.yaml", "cannot write"),
        ("irf --shock eta", "unknown shock 'eta'"),
        ("simulate --initial y=1", "unknown state 'y'"),
        ("sweep", "at least one parameter"),
        ("sweep --gama 0,1", "did you mean 'gamma'?"),
        ("sweep --plto", "did you mean '--plot'?"),
        ("sweep --p 0:1", "start:stop:step"),
        ("sweep --p 0:0.1:1", "start:stop:step"),
        ("sweep --p 1:0:0.1", "empty"),
        ("sweep --p 0:1:0,1", "with a point"),
        ("sweep --p 0:1:1e-9", "limit"),
        ("sweep --p 0:1:1e-4 --q 0:1:1e-4", "limit"),
        ("sweep --p 2,3", "between 0 and 1"),
        ("sweep --p 0,1 --set p=0.5", "both set and varied"),
        ("sweep --p 0,1 --workers 0", "workers"),
        ("init nonesuch --to other.yaml", "unknown example"),
        ("init", "already exists"),
    ],
)
def test_a_wrong_flag_leaves_earlier_results_alone(cli, arguments, words):
    Path("spec.yaml").write_bytes(spec_path("euro_persistence").read_bytes())
    assert cli("solve").status == 0
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    run = cli(*arguments.split())
    assert run.status == 2
    assert words in run.err
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before


def test_no_solution_is_status_three(cli):
    run = cli("solve", spec_path("jump_regulator"), "--set", "one.a=2", "--set", "one.b=0")
    assert run.status == 3
    assert "instruments can reach" in run.err
    assert not Path("outputs").exists()
