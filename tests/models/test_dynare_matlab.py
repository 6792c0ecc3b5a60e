"""MATLAB's lines in a Dynare file, the files that they load, and values from elsewhere."""

import re
import zlib

import numpy as np
import pytest
from scipy.io import savemat

import msopt
from tests.models.fuzz_dynare import mat_bytes, nothing_runs, results_of
from tests.models.test_dynare_reader import HEAD, MODEL, OPEN, read, value

FISHERY = """var fish; varexo e; parameters breed effort double;
breed = 0.4; double = 2*effort;
model; fish = fish(-1)*(1 + breed*(1 - fish(-1)) - effort*exp(e)); end;
shocks; var e; stderr 0.1; end;
stoch_simul(order=1);
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def fishery(folder):
    """A model whose steady-state file chooses the effort at which three quarters remain."""
    (folder / "m.mod").write_text(FISHERY)
    (folder / "m_steadystate.m").touch()
    parameters = {"breed": 0.4, "effort": 0.1, "double": 0.2}
    savemat("m_results.mat", results_of(parameters, {"fish": 0.75}, [[0.01]]), do_compression=True)


@pytest.mark.parametrize(
    ("lines", "expected"),  # as Dynare 5.3 gives each
    [
        ("x = [1 -2 - 3, 4];\na = x(2);", -5),
        ("x = [1 2\n3 4]';\na = x(2) + x(end, 1)/10;", 2.2),
        ("x = [1 2; 3 4]; z = x(:); z = [z; z(2:3)];\nq = z(5) + length(z)/10;\na = q;", 3.6),
        ("x = zeros(2); x(2, :) = [5 6]; x(1) = 7;\nset_param_value('a', sum(x(:)));", 18),
        ("x = 0:0.1:0.3;\na = numel(x);", 4),
        ("x = [-2];\na = x(1)^2;", 4),
        ("s.b = 2; s.c = s.b + 1;\nset_param_value('a', s.c);", 3),
        ("n = 'a'; set_param_value(n, 2.^2 ./ 8)", 0.5),
        ("x = 1; a = 2;\nz = a;\na = z + a;", 2.5),
        ("if 0\n a = 1;\nelseif 1 | 0 & 0\n a = 2;\nelse\n a = 3;\nend", 2),
        ("if 0\n if rand\n a = 1;\n else\n a = 2;\n end\n my_script\nend", 0.5),
        ("if (1) x = 2; else x = 3; end\na = x;", 2),
        ("if 0\nstoch_simul;\nend\na = 2;", 2),
        ("verbatim;\na = 2;\nend;", 0.5),
        ("verbatim;\ninfo = stoch_simul(var_list_);\nend;\na = 2;", 0.5),
        ("for k = 1:3\n a = k;\nend\na = 2;", 2),
        ("dbstop if error\na = 2;", 2),
        ("x = linspace(1, 2, 5);\na = x(2);", 1.25),
    ],
)
def test_values_from_matlab_lines(lines, expected):
    assert value(f"{HEAD}{lines}\n{MODEL}") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("a = fzero(@f, 1);", "compute 'fzero'"),
        ("x = rand(); a = 2;\na = x;", "compute 'rand'"),
        ("x = 1; x(2) = 3;\na = x;", "compute 'x'"),
        ("x = [1 2]*[3; 4];\na = x;", "single numbers"),
        ("x = [1 2]; z = x(3);\na = z;", "beyond the last"),
        ("x = [1 2]; z = x([a > 0, a > 0]);\na = z(2);", "a condition picks"),
        ("x = 1; if rand, x = 2; end\na = x;", "cannot decide"),
        ("x = 0; for k = 1:2, if x, set_param_value('a', 1), end, x = 1; end", "cannot decide"),
        ("ans = 1; 2; x = ans;\na = x;", "unknown name 'ans'"),
        ("k = 1; for (k = 1:2) end\na = k;", "cannot decide"),
        ("x = 1; [z, x] = size(z);\na = x;", "compute 'size'"),
        ("steady; a = y;", "steady state that it finds"),
        ("load missing", "no file 'missing.mat'"),
        ("x = 1; save data x; load data", "written by an earlier line"),
        ("calibrate", "no command 'calibrate'"),
        ("’a = 0.9;", "neither Dynare's nor MATLAB's"),
        ("eval(['M_.params(1) = 0.9']);", "'eval' may change"),
        ("x = cellfun('eval', lines);", "'eval' may change"),
        ("addpath(genpath(pwd)); x = somewhere(1);", "'somewhere' may change"),
        ("if (1) M_.params(1) = 0.9; end", "would change the model"),
        ("oo_.exo_steady_state(1) = 1;", "would change the model"),
        ("Sigma_e = [4];", "would change the model"),
        ("estimation(datafile=d); stoch_simul;", "would change the parameters"),
        ("estimated_params; a, 0.1; end; identification; stoch_simul;", "would change the param"),
    ],
)
def test_what_only_matlab_can_find_points_to_saved_values(lines, words):
    pattern = rf"^m\.mod:3: .*{re.escape(words)}.*--values m.Output.m_results\.mat"
    with pytest.raises(msopt.InputError, match=pattern):
        read(f"{HEAD}{lines}\n{MODEL}")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("options_.loglinear = 1;", "option of the command"),
        ("set_param_value('aa', 1)", "did you mean 'a'"),
        ("if 0", "needs an 'end'"),
        ("if 0\nramsey_model;\nend", "use @#if"),
    ],
)
def test_a_matlab_line_that_no_values_could_mend(lines, words):
    with pytest.raises(msopt.InputError, match=re.escape(words)):
        read(f"{HEAD}{MODEL}{lines}")


def test_what_is_rightly_skipped_is_never_run_and_gets_no_warning(folder):
    lines = (
        "close all; system('touch ran');\n!touch ran\nb = std([1 2]);\nverbatim;\nmkdir ran\nend;\n"
        "options_.nograph = 1;\na.prior(shape=beta,\n mean=0.5);\nwrite_latex_definitions\n"
    )
    ending = "steady; check; varobs y; stoch_simul(irf=8) y;\nplot_results\nverbatim;\nx = 1"
    with nothing_runs(folder):
        assert read(HEAD + lines + MODEL + ending).warnings == ()


def test_a_file_that_only_estimates_is_read_as_it_stands_there():
    spec = read(f"{HEAD}{MODEL}estimation(datafile=d);\nplot_results\nM_.params(1) = 0.9;")
    assert "left out: MATLAB (line 6)" in spec.warnings[0]


@pytest.mark.parametrize(
    "line", ["steady(nocheck);", "unit_root_vars y;", "options_.steadystate.nocheck = true;"]
)
def test_each_way_to_take_the_steady_state_on_trust(line):
    assert read(f"{HEAD}{MODEL}steady_state_model; y = 1; end; {line}").steady_state == "imposed"


def test_the_planners_discount_can_be_set_from_matlab():
    ending = "planner_objective y^2 + i^2; ramsey_model(planner_discount=0.9);\n"
    spec = read(f"{OPEN}{ending}set_param_value('optimal_policy_discount_factor', 0.5)")
    assert msopt.check(spec).parameters["optimal_policy_discount_factor"]["base"] == 0.5
    assert spec.discount.source.text == "optimal_policy_discount_factor"


def test_a_value_that_matlab_found_is_not_replaced_by_a_later_one():
    with pytest.raises(msopt.InputError, match="compute 'fzero'"):
        read(f"{HEAD}a = fzero(@f, 1);\n{MODEL}stoch_simul;\na = 0.9;")


def test_a_condition_on_a_parameter_gets_a_warning():
    (warning,) = read(f"{HEAD}x = 2*a;\nif x > 0\nb = 1;\nend\n{MODEL}").warnings
    assert "the file's value of a" in warning


@pytest.mark.parametrize(
    ("inner", "harmless"),
    [("z = 2*x; % not global", True), ("global M_", False), ("set_param_value('a', x)", False)],
)
def test_a_function_beside_the_file_is_looked_over(folder, inner, harmless):
    (folder / "outer.m").write_text("% Help.\nfunction z = outer(x)\nz = inner(x);")
    (folder / "inner.m").write_text(f"function z = inner(x)\n{inner}")
    text = f"{HEAD}unused = fzero('outer', 1);\n{MODEL}"
    if harmless:
        assert value(text) == 0.5
    else:
        with pytest.raises(msopt.InputError, match="'outer' may change the model"):
            read(text)


def test_a_script_that_calls_itself_meets_a_limit(folder):
    (folder / "again.m").write_text("again")
    with pytest.raises(msopt.InputError, match="limit"):
        read(f"{HEAD}again\n{MODEL}")


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("load data", 0.5),  # as in Dynare, a loaded variable is not yet the parameter
        ("load data.mat; set_param_value('a', a)", 0.25),
        ("load('Data', 'table');\na = table(2, 1) + table(3)/10;", 3.2),
        ("s = load('data.mat'); set_param_value('a', s.inner.b)", -1),
    ],
)
def test_values_from_a_mat_file(lines, expected, compressed):
    variables = {"a": 0.25, "table": [[1.0, 2], [3, 4]], "inner": {"b": -1.0}, "z": 1j}
    savemat("data.mat", variables, do_compression=compressed)
    assert value(f"{HEAD}{lines}\n{MODEL}") == expected


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (mat_bytes({"x": 1j}), "single numbers"),
        (mat_bytes({"x": np.int8(1)}), "single numbers"),
        (mat_bytes({"x": 1.0, "M_": {"params": 1.0}}), "replace Dynare's 'M_'"),
        (mat_bytes({"x": 1.0})[:-3], "damaged"),
        (b"MATLAB 7.3".ljust(124) + b"\0\2IM", "-v7"),
        (b"# Created by Octave\n# name: x\n# type: scalar\n1\n", "-v7"),
    ],
    ids=range(6),
)
def test_a_mat_file_that_cannot_give_the_number(folder, contents, words):
    (folder / "data.mat").write_bytes(contents)
    with pytest.raises(msopt.InputError, match=words):
        read(f"{HEAD}load data\na = x/2;\n{MODEL}")


def test_a_mat_file_that_unpacks_without_bound_meets_a_limit(folder, monkeypatch):
    monkeypatch.setattr("msopt.limits.MAT_BYTES", 10_000)
    packed = zlib.compress(bytes(1_000_000))
    tag = np.array([15, len(packed)], "u4").tobytes()
    (folder / "data.mat").write_bytes(mat_bytes({}) + tag + packed)
    with pytest.raises(msopt.InputError, match="unpacked, this file passes the limit"):
        read(f"{HEAD}load data\n{MODEL}")


@pytest.mark.parametrize(
    "contents", ["1 2\n0.25 4", "\ufeff% mode\r\n1,\t2.0;\r\n\r\n2.5D-1, 4 % last", "1;2\r.25;4"]
)
def test_values_from_a_text_file(folder, contents):
    (folder / "2-modes.txt").write_bytes(contents.encode())
    assert value(f"{HEAD}load 2-modes.txt\na = X2_modes(2);\n{MODEL}") == 0.25


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        ("1\n0,25", "2: .*decimal comma"),
        ("mode\n1", "1: 'mode' is not"),
        ("1 2\n3", "2: this row"),
        ("#N/A\n1", "1: "),
    ],
)
def test_a_text_file_that_is_not_a_matrix(folder, contents, words):
    (folder / "modes.txt").write_text(contents)
    with pytest.raises(msopt.InputError, match=f"modes.txt:{words}"):
        read(f"{HEAD}load modes.txt\n{MODEL}")


def test_a_steady_state_file_needs_saved_values(fishery, cli):
    assert "--values m_results.mat" in cli("irf", "m.mod").err
    found = cli("irf", "m.mod", "--values", "m_results.mat", "--periods", 2, "--json").json
    assert found["irf"]["e"]["fish"] == pytest.approx([-0.0075, -0.00525])


def test_an_import_with_saved_values_stands_alone(fishery, cli):
    assert cli("import", "m.mod", "--values", "m_results.mat").status == 0
    spec = msopt.load("m.yaml")
    assert spec.hash == msopt.load("m.mod", values="m_results.mat").hash
    assert msopt.check(spec, set={"effort": 0.2}).parameters["double"]["base"] == 0.4
    with pytest.raises(msopt.InputError, match="goes with a Dynare file"):
        msopt.solve("m.yaml", values="m_results.mat")


def test_saved_values_reach_a_sweep_and_a_report(fishery, cli):
    swept = cli("sweep", "m.mod", "--values", "m_results.mat", "--breed", "0.4,0.5", "--json")
    assert [row["status"] for row in swept.json["rows"]] == ["ok", "ok"]
    assert "plain numbers for effort" in msopt.report("m.mod", values="m_results.mat").warnings[0]


def test_a_parameter_called_values_can_be_swept(folder, cli):
    (folder / "m.mod").write_text(f"parameters values; values = 0;{HEAD}a = values;{MODEL}")
    assert cli("sweep", "m.mod", "--values", "0.5", "--json").json["rows"][0]["values"] == 0.5


def test_saved_values_replace_what_an_estimation_changed(folder):
    text = f"{HEAD}varexo u;{MODEL.replace('+ e', '+ e + u')}estimation; stoch_simul;"
    (folder / "m.mod").write_text(text)
    covariance = [[4, -1], [-1, 1]]
    savemat("r.mat", results_of({"a": 0.6, "b": np.nan}, {"y": 0}, covariance, ("u", "e")))
    moments = msopt.moments("m.mod", values="r.mat")
    assert moments.std["y"] == pytest.approx(np.sqrt(3 / 0.64))
    assert "other values than the file for a, u and e" in moments.warnings[0]


def test_a_saved_steady_state_in_logs_is_taken_out_of_them(folder):
    model = "model; (y - 1)*(y - 3) = e; end; stoch_simul(order=1, loglinear);"
    (folder / "m.mod").write_text(HEAD + model)
    logged = {"logged_steady_state": 1.0}
    savemat("r.mat", results_of({"a": 0.5, "b": 0}, {"y": np.log(3)}, [[0]], options_=logged))
    found = msopt.solve("m.mod", values="r.mat").steady_state["base"]["y"]
    assert found == pytest.approx(np.log(3))


def test_the_results_of_another_model_are_refused(fishery, folder):
    (folder / "other.mod").write_text(HEAD + MODEL)
    with pytest.raises(msopt.InputError, match="lack y, a and b"):
        msopt.load("other.mod", values="m_results.mat")


@pytest.mark.parametrize("line", ["", "b = fzero(@f, 1);", "for k = 1:2\nb = k;\nend"])
def test_set_and_a_sweep_supply_a_parameter_that_has_no_value(folder, line):
    (folder / "m.mod").write_text(f"{HEAD}{line}\na = b/2;\n{MODEL}")
    assert msopt.check("m.mod", set={"b": "1/4"}).parameters["a"]["base"] == 0.125
    radii = msopt.sweep("m.mod", {"b": [0.2, 0.4]}).column("stability.radius")
    assert radii == pytest.approx([0.01, 0.04])


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ("b, 0.3, 0, 1, beta_pdf, 0.6, 0.1;", 0.3),
        ("b, BETA_PDF, 0.6, 0.1;", 0.6),
        ("b, 0.3; end; estimated_params_init; b, 0.2;", 0.2),
    ],
)
def test_an_initial_value_supplies_a_parameter_that_has_none(entries, expected):
    text = f"{HEAD}{MODEL}estimated_params; a, 0.9; stderr e, 2; {entries} end;"
    assert (value(text), value(text, "b")) == (0.5, expected)
    assert msopt.irf(read(text), periods=1).irf["e"]["y"][0] == 2
    assert msopt.moments(read(f"{text}stoch_simul;")).std["y"] == 0


def test_a_loop_that_solves_the_model_is_read_in_its_first_round():
    loops = "x = [0.2 0.3];\nfor j = 2:-1:1\nfor k = x\na = k/j;\nstoch_simul;\nend\nend"
    spec = msopt.loads(f"{HEAD}{MODEL}\n{loops}", "m.mod")
    assert value(f"{HEAD}{MODEL}\n{loops}") == pytest.approx(0.1)
    assert "first round of a MATLAB loop" in spec.warnings[0]


@pytest.mark.parametrize(
    "loop",
    [
        "for k = 1:2\na = k/4;\nif k == 1, continue, end\nstoch_simul;\nend",
        "for k = 1:2\na = k/4;\nif k == 2\nstoch_simul;\nend\nend",
        "for k = 1:0\na = 0.1;\nstoch_simul;\nend",
        "for k = find(a)\na = 0.1;\nstoch_simul;\nend",
    ],
)
def test_a_first_round_that_may_not_solve_the_model_is_refused(loop):
    with pytest.raises(msopt.InputError, match="MATLAB loop"):
        msopt.loads(f"{HEAD}{MODEL}\n{loop}", "m.mod")
