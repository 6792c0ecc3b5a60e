"""Any text gives a result or a clean message, and input past a limit is refused at once."""

import contextlib
import csv
import io
import re
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import msopt
from msopt.output.formats import csv_pieces, latex, markdown
from tests.support import edited, spec_path

SEEDED = settings(
    max_examples=150,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
PIECES = st.sampled_from(
    [
        *"+-*/^=()[]{},:;#&!|>'\"%.\n\t ",
        *["y", "pi", "i", "eg", "eta_g", "mu_y", "p", "x", "u", "a", "const", "exp", "max", "t"],
        *["(+1)", "(-1)", "(+2)", "(-3)", "**", "²", "−", "0", "1", "2", "1e308", "1e-320", "~"],
        *["\n  - ", "\nstart: ", "\nhidden_shocks: ", "\nrules: ", "\nscores: ", "<<: ", "---\n"],
    ]
)
SPECS = ["euro_persistence", "jump_regulator", "textbook_nk", "nk_switching_rule", "us_linde"]


def result_or_message(text):
    """Solve, and check that what comes back is a whole result or a located message."""
    try:
        data = msopt.solve(msopt.loads(text)).to_dict()
    except msopt.InputError as error:
        assert str(error).startswith("<spec>")
    except msopt.NoSolutionError as error:
        assert len(str(error)) > 30
    else:
        assert data["stability"]["radius"] >= 0


@st.composite
def damaged_specs(draw):
    text = re.sub(r" *#.*", "", edited(draw(st.sampled_from(SPECS))))
    tokens = re.findall(r"[\w.]+|\s+|.", text[text.index("variables") :])
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(tokens) - 1))
        tokens[at : at + draw(st.integers(0, 2))] = [draw(PIECES)]
    return "".join(tokens)


@SEEDED
@given(damaged_specs())
def test_a_damaged_spec(text):
    result_or_message(text)


@SEEDED
@given(st.lists(PIECES, max_size=12).map("".join) | st.text(max_size=20))
def test_any_expression(text):
    result_or_message(edited("euro_persistence", "alpha*y", f"alpha*y + {text}"))


@SEEDED
@given(st.binary(max_size=60) | st.text(max_size=60).map(str.encode))
def test_any_bytes(tmp_path, raw):
    path = tmp_path / "spec.yaml"
    path.write_bytes(raw)
    with pytest.raises(msopt.InputError, match=r"spec\.yaml"):
        msopt.load(path)


def model(equation="x = e", extra=""):
    return f"variables: [x]\nshocks: {{e: 1}}\nequations:\n  - {equation}\n{extra}"


def many(count, template):
    return ", ".join(template.format(k) for k in range(count))


def past_the_limits():
    chain = "{regimes: {a: {}, b: {}}, transition: [[1, 0], [0, 1]]}"
    laughs = "".join(f"k{k + 1}: &a{k + 1} [{many(9, f'*a{k}')}]\n" for k in range(12))

    def wide(count, date):
        equations = many(count, "x{0} = x{0}" + date)
        return f"variables: [{many(count, 'x{}')}]\nequations: [{equations}]\n"

    row = f"[{many(64, '1/64')}]"
    regimes = f"regimes: {{{many(64, 'r{}: {{}}')}}}\ntransition: [{many(64, row)}]"
    return {
        "file size": "# " + "x" * 9_000_000,
        "nesting": "variables: " + "[" * 100_000,
        "aliases": "k0: &a0 [x]\n" + laughs,
        "brackets": model("x = " + "(" * 50_000 + "e" + ")" * 50_000),
        "signs": model("x = " + "-" * 50_000 + "e"),
        "powers": model("x = e*2" + "^2" * 50_000),
        "products": model("x = e" + "*2" * 50_000),
        "terms": model("x = e" + "+e" * 50_000),
        "lags": model("x = x(-" + "9" * 5000 + ")"),
        "variables": wide(5000, "(-1)"),
        "states": wide(500, "(-100)"),
        "leads": wide(500, "(+100)"),
        "regimes": model(extra=f"regimes: {{{many(5000, 'r{}: {{}}')}}}"),
        "chains": model(extra="chains:\n" + "".join(f"  c{k}: {chain}\n" for k in range(40))),
        "regimes times states": wide(500, "(-1)") + regimes,
    }


@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's resource limits")
def test_past_each_limit_the_refusal_fits_a_cap_on_memory_and_time(tmp_path):
    import resource

    def capped():
        resource.setrlimit(resource.RLIMIT_AS, (1_000_000_000,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

    commands = []
    for name, text in past_the_limits().items():
        (tmp_path / f"{name}.yaml").write_text(text)
        commands.append(["solve", f"{name}.yaml"])
    euro = str(spec_path("euro_persistence"))
    commands += [
        ["sweep", euro, "--p", "0:1:1e-12"],
        ["sweep", euro, "--p", "0:1:0.001", "--q", "0:1:0.001", "--gamma", "0:1:0.001"],
        ["irf", euro, "--periods", "1000000", "--bands"],
        ["simulate", euro, "--paths", "1000000", "--periods", "1000", "--save-paths"],
    ]
    script = (
        "import sys; from msopt.cli.main import main\n"
        f"for words in {commands!r}: print('status', main(words), '===', file=sys.stderr)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        preexec_fn=capped,
        capture_output=True,
        text=True,
    )
    for command, message in zip(commands, done.stderr.split("===")[:-1], strict=True):
        assert "limit of" in message, (command, message)
        assert message.endswith("status 2 ")
        assert len(message) < 600


def test_a_long_chain_of_parameters_needs_no_recursion():
    chain = "".join(f"  a{k}: a{k + 1}\n" for k in range(5000))
    spec = msopt.loads(model("x = a0*e", f"parameters:\n{chain}  a5000: 3\n"))
    assert msopt.irf(spec).irf["e"]["x"][0] == 3


def test_users_text_stays_text(cli, tmp_path):
    name = r"[bold red]x[/] :smile: $\undefined{$ ../../up"
    text = edited("jump_regulator", "  one:", "  -A1+B1:")
    spec = tmp_path / "..yaml"
    spec.write_text(re.sub(r"name: .*", lambda _: f"name: '{name}'", text))
    run = cli("solve", spec, "--plot", "--tables", "latex")
    assert name in run.out
    assert {path.parent for path in tmp_path.rglob("solve.*")} == {tmp_path / "outputs" / "_"}
    with (tmp_path / "outputs/_/solve.csv").open() as file:
        assert {row["regime"] for row in csv.DictReader(file)} == {"'-A1+B1", "two", ""}


def test_tables_escape_their_cells():
    table = msopt.Table(r"50% & \input{x}", ["a|b"], [["=cmd()"], ["<b>*x*"], [-1.5]])
    assert r"\caption{50\% \& \textbackslash{}input\{x\}}" in latex(table)
    assert r"| a\|b |" in markdown(table)
    assert r"\<b\>\*x\*" in markdown(table)
    with contextlib.closing(io.StringIO(b"".join(csv_pieces(table)).decode())) as file:
        assert list(csv.reader(file)) == [["a|b"], ["'=cmd()"], ["<b>*x*"], ["-1.5"]]
