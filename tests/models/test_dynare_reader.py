import random
import re

import pytest

import msopt
from msopt.spec.dynare.macros import expand
from msopt.spec.dynare.translate import translate
from msopt.spec.dynare.writer import as_yaml
from tests.models.against_dynare import FOLDER, NAMES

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
        ("a = fzero(@f, 1);", "unknown name 'fzero'"),
        ("x = rand(); a = 2;\na = x;", "only MATLAB can compute"),
        ("x = 1; x(2) = 3;\na = x;", "only MATLAB can compute"),
        ("x = 1; load saved\na = x;", "only MATLAB can compute"),
        ("x = 1; if true, x = 2; end\na = x;", "only MATLAB can compute"),
        ("set_param_value('a', 0.9)", "would change the model"),
        ("if (1) M_.params(1) = 0.9; end", "would change the model"),
        ("eval(['M_.params(1) = 0.9']);", "would change the model"),
        ("verbatim; M_.Sigma_e = 4; end;", "would change the model"),
        ("estimation(datafile=d); stoch_simul;", "would change the parameters"),
        ("varexo_det g;", "not supported"),
        ("var(deflator=A) c;", "not supported"),
        ("endval; y = 1; end;", "not supported"),
        ("initval; e = 1; end;", "mean of zero"),
        ("shocks; var e; periods 1; values 1; end;", "deterministic"),
        ("shocks; var e = -1; end;", "negative"),
        ("shocks; var ee = 1; end;", "did you mean 'e'"),
        ("predetermined_variable y;", "did you mean 'predetermined_variables'"),
        ("clc; predetermined_variables y;", "Dynare cannot see it"),
        ("end;", "closes no block"),
        ("y = 1;", "only parameters get values"),
        ("var a;", "declared twice"),
        ("var c\nvarexo u;", "';' missing"),
        ("/* never closed", "never closed"),
        ("model; [mcp='y>0'] y = e; end;", "tag 'mcp'"),
        ("model; y = (e > 0); end;", "comparisons"),
        ("model; y = EXPECTATION(-1)(e); end;", "not supported"),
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


def test_an_assignment_under_a_matlab_condition_is_refused():
    with pytest.raises(msopt.InputError, match=r"m\.mod:4: .*MATLAB loop or condition"):
        read(f"{HEAD}if rand() > 0.5\n a = 0.9;\nend\n{MODEL}")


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
    ],
    ids=range(8),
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


def test_a_steady_state_file_is_refused(tmp_path):
    (tmp_path / "m.mod").write_text(HEAD + MODEL)
    (tmp_path / "m_steadystate.m").write_text("params(1) = 0.9;")
    with pytest.raises(msopt.InputError, match="steady_state_model"):
        msopt.load(tmp_path / "m.mod")


def test_matlab_is_listed_and_never_run(cli, tmp_path):
    lines = (
        "system('touch ran');\n!touch ran\nb = mean([1 2]);\nverbatim;\nmkdir ran\nend;\ncheck;\n"
    )
    (tmp_path / "m.mod").write_text(HEAD + lines + MODEL)
    run = cli("solve", "m.mod")
    assert run.status == 0
    assert "MATLAB (lines 3-5), verbatim (lines 6-8) and check (line 9)" in run.err
    assert not (tmp_path / "ran").exists()


def test_the_model_is_the_one_that_is_solved_first():
    text = f"{HEAD}{MODEL}stoch_simul;\na = 0.9;\nset_param_value('a', 0.1)\nstoch_simul;"
    assert value(text) == 0.5
    assert "left out: assignment (line 5) and MATLAB (line 6)" in read(text).warnings[1]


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
    ],
)
def test_macro_values(macro, text):
    assert expand(f'@#define s = ["a", "b"]\n@{{{macro}}}', "m.mod")[0].text == text


def test_any_text_gives_a_result_or_a_clean_message():
    def tokens(name):
        text = (FOLDER / f"{name}.mod").read_text()
        text = re.sub(r'@#include "(parts/.*)"', lambda m: (FOLDER / m[1]).read_text(), text)
        return re.findall(r"\w+|\s+|.", text)

    files = [tokens(name) for name in NAMES]
    words = sorted({word for file in files for word in file} | {"1e999", "null", "@{", "²", "..."})
    chance, file, outcomes = random.Random(0), str(FOLDER / "fuzzed.mod"), set()
    for _ in range(400):
        parts = list(chance.choice(files))
        for _ in range(chance.choice([1, 1, 3])):
            at = chance.randrange(len(parts))
            parts[at : at + chance.choice([0, 1, 1, 5])] = chance.sample(words, chance.randrange(2))
        try:
            spec = msopt.loads(text := "".join(parts), file)
            msopt.check(spec)
        except msopt.InputError as error:
            assert error.place is not None, error
            outcomes.add("refused")
            continue
        assert msopt.loads(as_yaml(translate(text, file), "fuzzed.mod")).hash == spec.hash
        outcomes.add("read")
    assert outcomes == {"refused", "read"}
