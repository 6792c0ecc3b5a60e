"""Results as text, HTML, data frames and inline charts, and the example notebook."""

import ast
import base64
import json
import re
import sys
from xml.etree import ElementTree

import pytest

import msopt
from msopt.output.formats import csv_pieces
from tests.support import ROOT, spec_path

SPEC = msopt.example("euro_persistence")
RESULTS = {
    "check": lambda: msopt.check(SPEC),
    "solve": lambda: msopt.solve(SPEC),
    "irf": lambda: msopt.irf(SPEC, periods=3),
    "moments": lambda: msopt.moments(SPEC),
    "simulate": lambda: msopt.simulate(SPEC, paths=2, periods=5),
    "sweep": lambda: msopt.sweep(SPEC, {"p": [0.1, 2]}),
    "minmax": lambda: msopt.minmax(SPEC, {"p": [0.1, 0.5]}),
    "compare": lambda: msopt.compare(SPEC),
    "data show": lambda: msopt.data.show(msopt.data.example("us"), "unemp"),
}


@pytest.mark.parametrize("command", RESULTS)
def test_every_result_prints_renders_and_becomes_a_frame(command, tmp_path):
    import pandas as pd

    result = RESULTS[command]()
    titles = [table.title for table in result.tables()]
    assert all(title in str(result) for title in titles)
    assert len(ElementTree.fromstring(result._repr_html_()).findall("table")) == len(titles) > 0
    table = csv_pieces(result.csv())
    (tmp_path / "rows.csv").write_bytes(b"".join(table))
    written, frame = pd.read_csv(tmp_path / "rows.csv"), result.to_frame()
    if "text" in frame:
        frame["value"] = frame.pop("text").astype(object).fillna(frame["value"])
    assert list(frame.columns) == list(written.columns)
    assert frame.isna().equals(written.isna())
    for name in written.select_dtypes("number").dropna(axis=1, how="all"):
        assert list(frame[name]) == pytest.approx(list(written[name]), nan_ok=True)


def test_print_gives_what_the_command_prints(cli):
    out = cli("solve", spec_path("euro_persistence")).out.partition("\nWrote")[0]
    assert str(msopt.solve(SPEC)).split() == out.split()


def test_warnings_are_shown_and_text_is_escaped():
    spec = msopt.loads("name: <b>x</b>\nvariables: [x]\nshocks: {e: 1}\nequations: [x = x(-1) + e]")
    result = msopt.solve(spec)
    assert "warning: the solution has a unit root" in str(result)
    assert "unit root" in result._repr_html_()
    assert "&lt;b&gt;x" in result._repr_html_()


def test_results_that_agree_say_so():
    result = msopt.solve(SPEC)
    assert "agree" in str(msopt.diff(result, result))


def test_a_verdict_does_not_turn_the_values_into_text():
    frame = msopt.solve(msopt.example("nk_switching_rule")).to_frame().set_index("quantity")
    assert frame["value"].dtype == float
    assert frame.loc["determinacy", "text"] == "determinate"


def test_a_frame_without_pandas_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(msopt.InputError, match="pip install pandas"):
        msopt.solve(SPEC).to_frame()


def test_the_example_notebook_runs():
    """Each cell runs as a kernel would run it, and its last expression is displayed."""
    cells = json.loads((ROOT / "notebooks" / "tour.ipynb").read_text(encoding="utf-8"))["cells"]
    names, pages = {}, []
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        *body, last = ast.parse("".join(cell["source"])).body
        exec(compile(ast.Module(body, []), "cell", "exec"), names)
        value = eval(compile(ast.Expression(last.value), "cell", "eval"), names)
        pages.append(value._repr_html_() if hasattr(value, "_repr_html_") else "")
    assert "<table" in pages[0]
    images = re.findall(r'base64,([^"]+)', "".join(pages))
    assert images
    assert all(base64.b64decode(image).startswith(b"\x89PNG") for image in images)
