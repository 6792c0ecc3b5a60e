"""The warnings about how a Dynare file was read. What is rightly skipped gets none."""

from collections.abc import Iterable, Iterator, Set
from pathlib import Path

from msopt.errors import Place, listed
from msopt.spec.dynare.model import Model
from msopt.spec.dynare.program import Program
from msopt.spec.dynare.statements import ASSIGNMENT, Statement
from msopt.spec.dynare.term_reader import KNOWN_FUNCTIONS
from msopt.spec.dynare.terms import in_order

_LISTED_STATEMENTS = 100
_ABOUT_EQUATIONS = {
    "future shock": "as in Dynare, a future shock is read as its expectation",
    "unbalanced": "the declared trends do not cancel, so the detrended model is not the one typed",
    "static": "the steady state solves the [static] equations, and each [dynamic] one is taken in "
    "deviations from it",
}


def remarks(program: Program, model: Model, file: str) -> Iterator[str]:
    if program.solving and program.later:
        yield (
            f"the model is read as it stands at {_summary([program.solving], file)}; "
            f"these later changes are left out: {_summary(program.later, file)}"
        )
    if loops := program.matlab.flow.first_rounds:
        yield (
            f"the model is read as it stands in the first round of a MATLAB loop ({_lines(loops)})"
            "; `msopt sweep` goes through a range of values"
        )
    order = "1"
    if program.solving and program.only_estimates:
        yield "nothing is estimated: the parameters have the values that the file gives"
    elif program.solving:
        order = program.solving.options.get("order", "2")
    if order != "1" and not all(equation.is_linear for equation in model.equations):
        yield "the model is solved to first order, though the file has no order=1"
    yield from _known_paths(program, file)
    bounds = [*model.noted.get("bound", [])] + [
        block.text.place
        for word in ("occbin_constraints", "ramsey_constraints")
        for block in program.blocks.get(word, [])
    ]
    if bounds:
        yield (
            f"occasionally binding constraints are left out ({_lines(bounds)}): "
            "the results are for the model in which they stay slack"
        )
    for word, message in _ABOUT_EQUATIONS.items():
        if word in model.noted:
            yield f"{message} ({_lines(model.noted[word])})"
    for command in program.commands:
        name = command.options.get("name") if command.word == "external_function" else None
        if name in KNOWN_FUNCTIONS and program.workspace.files.find(f"{name}.m"):
            yield f"{name}.m is not read: the function is taken to be MATLAB's of that name"
    deciding = set(in_order(program.workspace.deciding))
    if names := [name for name, each in model.parameters.items() if each in deciding]:
        yield (
            f"a MATLAB condition or index was decided with the file's value of {listed(names)}, "
            "and is not decided again for --set, a sweep or a regime"
        )


def missing_guesses(program: Program) -> Iterator[str]:
    guesses = program.rest.guesses
    if faults := {name: each.fault for name, each in guesses.items() if each.fault}:
        first = next(iter(faults.values()))
        yield (
            f"the steady state of {listed(faults, 5)} is searched for from a rough guess, "
            f"and --values would start from Dynare's own ({first.place}: {first.message})"
        )


def _known_paths(program: Program, file: str) -> Iterator[str]:
    if not (paths := program.shocks.paths):
        return
    message = f"known paths of shocks are left out: {_summary(paths, file)}. "
    message += "The results are for surprises"
    if any(each.word == "endval" for each in paths):
        message += ", around the steady state of endval"
    if not program.shocks.sizes and (shocks := program.named("shock")):
        message += f"; no shock has a size, so give one as in --set {shocks[0]}=0.01"
    yield message


def _summary(statements: Iterable[Statement], file: str) -> str:
    """Such as 'shocks (line 30) and MATLAB (lines 2, 32-35)'."""
    lines: dict[tuple[str, str], set[int]] = {}
    for each in statements:
        word, place = "assignment" if each.word == ASSIGNMENT else each.word, each.text.place
        source = "" if place.file == file else f" of {Path(place.file).name}"
        first = place.line or 0
        lines.setdefault((word, source), set()).update([first, *range(first, each.last_line + 1)])
    return listed(
        (f"{word} ({_ranges(numbers)}{source})" for (word, source), numbers in lines.items()),
        _LISTED_STATEMENTS,
    )


def _lines(places: Iterable[Place]) -> str:
    return _ranges({place.line or 0 for place in places})


def _ranges(lines: Set[int]) -> str:
    starts = sorted(line for line in lines if line - 1 not in lines)
    ends = sorted(line for line in lines if line + 1 not in lines)
    runs = [f"{a}" if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True)]
    if len(runs) > _LISTED_STATEMENTS:
        runs[_LISTED_STATEMENTS:] = ["..."]
    return f"{'lines' if len(lines) > 1 else 'line'} {', '.join(runs)}"
