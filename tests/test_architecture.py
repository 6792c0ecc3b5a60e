import ast
import graphlib
import inspect
import re
import typing

import pytest

import msopt
from msopt.policies.problem import Task
from msopt.studies.loader import prepare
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


def circle(root):
    """Some modules that import each other, at the top of a file or anywhere else in it."""
    names = {
        path: path.relative_to(root.parent).with_suffix("").parts for path in root.rglob("*.py")
    }
    modules = {parts[:-1] if parts[-1] == "__init__" else parts: p for p, parts in names.items()}

    def home(name):
        return next((name[:k] for k in range(len(name), 0, -1) if name[:k] in modules), None)

    graph = {
        module: {home(tuple(name)) for name in imported(path)} - {None}
        for module, path in modules.items()
    }
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return {".".join(module) for module in error.args[1]}
    return set()


def test_no_modules_import_each_other():
    assert circle(PACKAGE) == set()


def test_a_circle_is_found_through_a_function_and_a_type_checking_block(tmp_path):
    (root := tmp_path / "toy").mkdir()
    (root / "a.py").write_text("from toy.b import thing")
    (root / "b.py").write_text("def thing():\n    from toy import c")
    (root / "c.py").write_text("if TYPE_CHECKING:\n    import toy.a")
    assert circle(root) == {"toy.a", "toy.b", "toy.c"}


def test_no_verb_knows_a_kind_of_policy():
    for path in (PACKAGE / "verbs").rglob("*.py"):
        known = {name[2] for name in imported(path) if name[:2] == ["msopt", "policies"]}
        assert known <= {"problem", "demands"}, path
        assert not re.search(r"policy\.(name|kind|rule)\b", path.read_text(encoding="utf-8")), path


POLICIES = {
    "discretion": ("exchange_bubble", {}),
    "commitment": ("exchange_bubble", {"policy": "commitment"}),
    "a simple rule": ("exchange_bubble", {"rule": "taylor"}),
    "no instrument": ("fiscal_switching", {}),
    **{
        f"learning: {kind}": ("unknown_multiplier", {"learning": kind})
        for kind in ("none", "adaptive", "bayesian")
    },
}


def test_the_manual_lists_what_each_policy_refuses():
    manual = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    lines = re.search(r"^\| policy \|.*?\n\n", manual, re.MULTILINE | re.DOTALL)[0].splitlines()
    (_, *tasks), _, *rows = ([c.strip(" `") for c in x.split("|")[1:-1]] for x in lines if x)
    assert tuple(tasks) == typing.get_args(Task)
    assert [row[0] for row in rows] == list(POLICIES)
    for name, *cells in rows:
        example, settings = POLICIES[name]
        problem = prepare(msopt.example(example), settings)
        assert cells == ["no" if problem.policy.refusal(t, problem) else "yes" for t in tasks], name


DOCUMENTED = [
    each
    for each in (getattr(msopt, name) for name in msopt.__all__)
    if inspect.isfunction(each) and each.__module__.startswith(("msopt.verbs", "msopt.output"))
]


@pytest.mark.parametrize("function", DOCUMENTED, ids=lambda function: function.__name__)
def test_a_verb_documents_each_parameter_and_what_it_returns(function):
    parameters, heading, _ = inspect.getdoc(function).partition("Returns\n-------")
    entries = parameters.partition("Parameters\n----------")[2]
    listed = {
        w for line in re.findall(r"(?m)^\**(\w[\w, ]*)", entries) for w in re.findall(r"\w+", line)
    }
    assert heading
    assert listed == set(inspect.signature(function).parameters)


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


def test_every_instrument_has_an_owner_and_keeps_it_under_commitment():
    problem = prepare(msopt.example("textbook_nk"), {"policy": "commitment"})
    layout = problem.solve_one().solution.layout
    assert layout.multipliers
    assert layout.owners == ("policymaker",) * len(layout.instruments) != ()
    assert msopt.from_matrices([[0.5]], [[1.0, 2.0]]).layout.owners == ("policymaker",) * 2
