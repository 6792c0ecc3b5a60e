import ast

import pytest

import msopt
from tests.support import ROOT

PACKAGE = ROOT / "msopt"
# A layer may import only from itself and those before it. The modules at the top of the package
# come first, except the public faces, which stand with what they show.
LAYERS = [
    "",
    "spec",
    "numerics",
    "model",
    "solvers",
    "analysis",
    "policies",
    "execution",
    "studies",
    "empirical",
    "results",
    "verbs",
    "output",
    "cli",
]
PUBLIC_FACES = {"__init__": "cli", "__main__": "cli", "data": "verbs"}
SOURCES = sorted(PACKAGE.rglob("*.py"))


def layer(parts):
    if (first := parts[0] if parts else "__init__") in PUBLIC_FACES:
        return LAYERS.index(PUBLIC_FACES[first])
    if (PACKAGE / parts[0]).is_dir():
        return LAYERS.index(parts[0])
    return 0


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_point_one_way():
    wrong = [
        (str(path.relative_to(PACKAGE)), ".".join(name))
        for path in SOURCES
        for name in imported(path)
        if name[0] == "msopt"
        and layer(name[1:]) > layer(path.relative_to(PACKAGE).with_suffix("").parts)
    ]
    assert wrong == []


def test_only_the_data_commands_use_the_data_extra():
    for path in SOURCES:
        if {name[0] for name in imported(path)} & {"pandas", "statsmodels", "openpyxl"}:
            where = path.relative_to(PACKAGE).as_posix()
            assert where.startswith("empirical/") or "data" in where


def test_nothing_is_evaluated_as_code():
    called = {
        node.func.id
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
    }
    assert not called & {"eval", "exec", "compile", "__import__"}


@pytest.mark.parametrize("name", msopt.__all__)
def test_every_public_name_exists_and_is_in_the_manual(name):
    assert getattr(msopt, name) is not None
    assert f"`{name}" in (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
