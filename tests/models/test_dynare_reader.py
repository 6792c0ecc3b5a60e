import math
import re
from statistics import NormalDist

import pytest

import msopt
from msopt.spec.dynare.macros import expand
from msopt.spec.expressions import names_in
from tests.models.against_dynare import FOLDER
from tests.models.fuzz_dynare import Fuzzer

HEAD = "var y; varexo e; parameters a b;\na = 0.5;\n"
MODEL = "model; y = a*y(-1) + e; end;\n"
OPEN = "var y i; varexo e;\nmodel; y = 0.9*y(-1) - i(-1) + e; end;\n"


def read(text):
    return msopt.loads(text, "m.mod")


def value(text, name="a"):
    return msopt.check(read(text)).parameters[name]["base"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("b = 2^3^2;", "ambiguous"),
        ("b = 2^-(1)^2;", "ambiguous"),
        ("b = 1\na = 2;", "';' is missing"),
        ("steady\na = 2;", "';' is missing"),
        ("b = 1 < 2 < 3;", "ambiguous"),
        ("\x1da = 0.9;", "control character"),
        ("var_remove y;", "not supported"),
        ("pac_model(model_name=p);", "not supported"),
        ("var(deflator=A) c;", "unknown name 'A'"),
        ("trend_var A;", "needs the option growth_factor"),
        ("homotopy_setup; a, 0.9; end; steady;", "homotopy_mode=1"),
        ("stoch_simul(partial_information);", "not supported"),
        ("steady_state_model; y = aa; end;", "did you mean 'a'"),
        ("shocks; var e = -1; end;", "negative"),
        ("shocks; var ee = 1; end;", "did you mean 'e'"),
        ("predetermined_variable y;", "did you mean 'predetermined_variables'"),
        ("clc; predetermined_variables y;", "Dynare cannot see it"),
        ("end;", "closes no block"),
        ("y = 1;", "only parameters get values"),
        ("var a;", "declared twice"),
        ("var c\nvarexo u;", "';' missing"),
        ("/* never closed", "never closed"),
        ("model; y = adl(e, 'p', 2); end;", "'adl' is not supported"),
        ("model; y = normcdf(e, 1); end;", "of 2 argument"),
        ("model; [static] y = 0; end;", "equal in number"),
        ("model; #z = y; y = z(-1); end;", "lead or a lag"),
        ("model(linear); y = exp(e); end;", "not linear"),
        ("model; y = a*+; end;", "incomplete"),
        ("@#if missing\n@#endif", "unknown macro variable"),
        ("@#if 1", "needs an '@#endif'"),
        ("@#endfor", "no open '@#for'"),
        ('@#error "choose a rule"', "choose a rule"),
        ('@#include "nowhere.mod"', "no file"),
        ('@#include "."', "no file"),
        ("b = @{[1, 2][3]};", "has no value"),
        ("@#for k in 1:1e9\n@#endfor", "limit"),
    ],
)
def test_a_refusal_names_its_line(line, words):
    with pytest.raises(msopt.InputError, match=f"^m.mod:3: .*{re.escape(words)}"):
        read(f"{HEAD}{line}\n{MODEL}")


@pytest.mark.parametrize(
    "text",
    [
        '@#define s = "ab"\n@#for k in 1:99\n@#define s = s + s\n@#endfor',
        "@#define s = [1]\n@#for k in 1:99\n@#define s = [s]\n@#endfor",
        "@#define f(x) = f(x) + f(x)\n@{f(1)}",
        "@{" + "[" * 5000 + "}",
        "@#if 1\n" * 3000 + "@#endif\n" * 3000,
        "@#for k in 1:3000\n// " + "x" * 1000 + "\n@#endfor",
        HEAD + "model; #z0 = y;" + "".join(f"#z{k + 1} = z{k}*z{k};" for k in range(60)) + "end;",
        "x = 1;" * 40_000,
        "x = [1 1];\n" + "x = [x x];\n" * 60,
        "x = zeros(1e5);",
        "x = " + "[" * 5000,
        HEAD + "model; y = " + "diff(" * 40 + "y" + ")" * 40 + "; end;",
        "@{(1:9)^99}",
    ],
    ids=range(13),
)
def test_growth_without_bound_meets_a_limit(text):
    with pytest.raises(msopt.InputError, match="limit"):
        read(text)


def test_a_file_that_includes_itself_meets_a_limit(tmp_path):
    (tmp_path / "m.mod").write_text('@#include "m.mod"\n')
    with pytest.raises(msopt.InputError, match="include itself"):
        msopt.load(tmp_path / "m.mod")


def test_a_fault_in_an_included_file_has_that_file_and_line(tmp_path):
    (tmp_path / "m.mod").write_text(f'{HEAD}@#include "eq.inc"\n')
    (tmp_path / "eq.inc").write_text("model; [name='a; b']\ny = aa*y(-1) + e;\nend;")
    with pytest.raises(msopt.InputError, match=r"eq\.inc:2: unknown name 'aa'; did you mean 'a'"):
        msopt.load(tmp_path / "m.mod")


def test_the_model_is_the_one_that_is_solved_first():
    text = f"{HEAD}{MODEL}stoch_simul;\na = 0.9;\nset_param_value('a', 0.1)\nstoch_simul;"
    assert value(text) == 0.5
    assert "left out: assignment (line 5) and MATLAB (line 6)" in read(text).warnings[0]


def test_a_derived_parameter_follows_the_one_that_it_uses():
    spec = read(f"{HEAD}b = 2*a;\n{MODEL}")
    assert msopt.check(spec, set={"a": 0.1}).parameters["b"]["base"] == 0.2


def test_a_parameter_derived_from_an_osr_parameter_keeps_its_first_value():
    spec = read(
        "var y i; varexo e; parameters f g; f = 0.5; g = f;"
        "model; y = g*y(-1) - i(-1) + e; i = f*y; end; shocks; var e = 1; end;"
        "osr_params f; optim_weights; y 1; end; osr;"
    )
    assert msopt.solve(spec, rule="osr").coefficients["f"] == pytest.approx(0.5, abs=1e-6)
    assert msopt.solve(spec, rule="osr", set={"f": 0}).mean_loss == pytest.approx(1 / 0.75)


def test_osr_weighs_variances_and_not_means():
    spec = read(
        "var y i; varexo e; parameters f; f = 0.2;"
        "model(linear); y = 3 + 0.7*y(-1) - i(-1) + e; i = f*y; end; shocks; var e = 1; end;"
        "osr_params f; optim_weights; y 1; end; osr;"
    )
    assert msopt.solve(spec, rule="osr", set={"f": 0.2}).mean_loss == pytest.approx(1 / 0.75)


def test_a_parameter_with_no_value_is_refused_only_if_used():
    assert "b" not in read(HEAD + MODEL).parameters
    with pytest.raises(msopt.InputError, match="'b' is used with no value"):
        read(HEAD + MODEL.replace("a*", "b*"))


def test_overwrite_forgets_earlier_shocks():
    spec = read(f"{HEAD}{MODEL}shocks; var e = 4; end; shocks(overwrite); end;")
    assert msopt.moments(spec).std["y"] == 0


@pytest.mark.parametrize(
    ("ending", "words"),
    [
        ("ramsey_model;", "3: .*needs a planner_objective"),
        ("planner_objective y^2; ramsey_model(instruments=(y, i));", "3: .*leaves 1 variable"),
        ("stoch_simul;", "2: .*1 equation.* for 2 variable"),
    ],
)
def test_an_ill_posed_policy_problem_is_refused(ending, words):
    with pytest.raises(msopt.InputError, match=words):
        read(OPEN + ending)


def test_an_unnamed_instrument_is_the_interest_rate():
    assert msopt.load(FOLDER / "ramsey_model.mod").instruments == ("i",)


@pytest.mark.parametrize(
    ("macro", "text"),  # as Dynare 5.3's preprocessor prints each
    [
        ("1/3", "0.333333333333333"),
        ("1:2:6", "[1, 3, 5]"),
        ("1:2+1", "[1, 2, 3]"),
        ('s[1] + "c"', "ac"),
        ("-2^2", "-4"),
        ("0.00001234", "1.234e-05"),
        ("s*s", "[(a, a), (a, b), (b, a), (b, b)]"),
        ('s | ["c"]', "[a, b, c]"),
        ("s[1:2]", "[a, b]"),
        ("[i*2 for i in 1:4 when i > 1]", "[4, 6, 8]"),
        ("[i in 1:4 when i > 2]", "[3, 4]"),
        ("true == 1", "false"),
        ("1 < 2 == true", "true"),
        ('(string)3 + "a"', "3a"),
        ("mod(-7, 3)", "-1"),
        ("round(2.5)", "3"),
        ("round(0.49999999999999994)", "0"),
        ("0:0.1:0.3", "[0, 0.1, 0.2]"),
        ("6:-2.1:-1", "[6, 3.9, 1.8, -0.3]"),
        ("s[1:1]", "a"),
        ("[1, 1, 2] | [2, 3, 3]", "[1, 1, 2, 3]"),
        ("[1, 2, 3] & [3, 1, 1]", "[3, 1, 1]"),
        ("[1, true] - [1]", "[true]"),
        ("(1:2)^2", "[(1, 1), (1, 2), (2, 1), (2, 2)]"),
        ("(1,)", "(1)"),
        ("(real)[5.5]", "5.5"),
        ("[n for n in 1:3] + [n]", "[1, 2, 3, 3]"),
        ("TRUE && LENGTH(s)", "true"),
        ("normcdf(1, 2, 3)", "0.369441340181764"),
        ("1 +\n2", "3"),
    ],
)
def test_macro_values(macro, text):
    assert expand(f'@#define s = ["a", "b"]\n@{{{macro}}}', "m.mod")[0].text == text


def test_damaged_files_give_a_result_or_a_clean_message(tmp_path):
    fuzzer = Fuzzer(tmp_path)
    outcomes = {fuzzer.round(0, number) for number in range(300)}
    assert outcomes == {(k, o) for k in ("mod", "data", "results") for o in ("read", "refused")}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("// --+ options: -DA=0.25 +--", 0.25),
        ("\n  //--+ options: nolog,-DB=2 -DA=1/B +-- -DA=3", 0.5),
        ("// a title\n// --+ options: -DA=0.25 +--", 0.9),
    ],
)
def test_options_count_on_the_first_line_only(options, expected):
    default = "@#ifndef A\n@#define A = 0.9\n@#endif"
    assert value(f"{options}\n{default}\n{HEAD}a = @{{A}};\n{MODEL}") == expected


def test_an_option_that_drops_equations_is_refused():
    with pytest.raises(msopt.InputError, match=r"m\.mod:1: the option 'exclude_eqs'"):
        read(f"// --+ options: exclude_eqs=[rule] +--\n{HEAD}{MODEL}")


def test_nostrict_drops_a_variable_that_is_in_no_equation():
    text = f"// --+ options: nostrict +--\nvar z;\n{HEAD}{MODEL}initval; w = 1; end;"
    assert read(text).variables == ("y",)


def test_a_hook_that_may_rewrite_the_file_is_refused(tmp_path):
    (tmp_path / "m/hooks").mkdir(parents=True)
    (tmp_path / "m/hooks/priorprocessing.m").touch()
    with pytest.raises(msopt.InputError, match="may rewrite the model"):
        msopt.loads(HEAD + MODEL, str(tmp_path / "m.mod"))


def test_comments_may_hold_any_bytes(tmp_path):
    (tmp_path / "m.mod").write_bytes(b"// \x1d\x81\xe9\n/* \x07 */" + (HEAD + MODEL).encode())
    spec = msopt.load(tmp_path / "m.mod")
    assert (spec.hash, spec.warnings) == (read(HEAD + MODEL).hash, ())


@pytest.mark.parametrize(
    ("ending", "words"),
    [
        ("shocks; var e; periods 1:2; values 1; end; simul;", "known paths.*line 4.*--set e="),
        ("shocks(surprise); var e; periods 1; values 1; end;", "known paths"),
        ("mshocks; var e; periods 1; values 1; end;", "known paths"),
        ("endval; e = 1; end;", "steady state of endval"),
        ("var z; model; [mcp='z > 0'] z = y; end;", "constraints are left out .line 4"),
        ("var z; model; [static] z = 1; [dynamic] z = z(-1) + e; end;", "solves the .static"),
        (
            "trend_var(growth_factor=2) A; var(deflator=A) z; model; z = A + 1 + z^2; end;",
            "trends do not cancel",
        ),
    ],
)
def test_what_is_left_out_gets_a_warning(ending, words):
    (warning,) = read(HEAD + MODEL + ending).warnings
    assert re.search(words, warning)


def test_a_stochastic_solution_outranks_an_earlier_simulation():
    spec = read(f"{HEAD}{MODEL}simul; shocks; var e = 3; end; stoch_simul;")
    assert msopt.moments(spec).std["y"] == pytest.approx(2)


def test_a_lead_of_400_periods():
    spec = read(f"{HEAD}a = 0.99; var far;{MODEL}model; far = y(+400); end; shocks; var e=1; end;")
    assert max(name.shift for name in names_in(spec.equations[1].right)) == 400


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("sinh(X) + cosh(X)", math.exp),
        ("asinh(X) + acosh(1 + X)", lambda x: math.asinh(x) + math.acosh(1 + x)),
        ("atanh(X) + erfc(X)", lambda x: math.atanh(x) + math.erfc(x)),
        ("norminv(X, 1, 2)", NormalDist(1, 2).inv_cdf),
        ("logninv(X, 1, 2)", lambda x: math.exp(NormalDist(1, 2).inv_cdf(x))),
        ("lognpdf(X, 1, 2)", lambda x: NormalDist(1, 2).pdf(math.log(x)) / x),
    ],
)
def test_functions_that_dynare_5_lacks(call, expected):
    equation = f"y = {call.replace('X', '0.3 + e')};"
    spec = read(f"{HEAD}model; {equation} end; shocks; var e = 1; end;")
    slope = (expected(0.3 + 1e-6) - expected(0.3 - 1e-6)) / 2e-6
    assert msopt.solve(spec).steady_state["base"]["y"] == pytest.approx(expected(0.3))
    assert msopt.irf(spec, periods=1).irf["e"]["y"][0] == pytest.approx(slope)


def test_a_helper_function_is_a_missing_guess():
    text = (
        "var n c; varexo e; parameters p; model; log(n) = log(0.2) + e; log(c) = 2*log(n); end;"
        "steady_state_model; [n, flag] = hours(1); c = n^2; p = 2*n; end;"
    )
    assert msopt.solve(spec := read(text)).steady_state["base"]["c"] == pytest.approx(0.04)
    assert "rough guess" in spec.warnings[0]
    with pytest.raises(msopt.InputError, match=r"compute 'hours'.*--set p=VALUE.*--values"):
        read(text.replace("+ e", "+ p*e"))


def test_a_local_may_date_a_parameter():
    text = f"{HEAD}model; #z = a(+1)/2; y = z*y(-1) + e; end; shocks; var e = 1; end;"
    assert msopt.irf(msopt.loads(text, "m.mod"), periods=2).irf["e"]["y"] == pytest.approx(
        [1, 0.25]
    )
