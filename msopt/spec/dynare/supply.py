"""Values from elsewhere than the assignments: `--values`, `--set` and `estimated_params`."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from msopt.errors import InputError, Place, listed
from msopt.spec.document import Scalar
from msopt.spec.dynare.policy import DeclaredPolicy
from msopt.spec.dynare.program import Program
from msopt.spec.dynare.results_file import Saved
from msopt.spec.dynare.shocks import Size
from msopt.spec.dynare.statements import split
from msopt.spec.dynare.term_reader import read_term
from msopt.spec.dynare.terms import Definition, Term, in_order, number
from msopt.spec.dynare.vocabulary import DISCOUNT


def supply(program: Program, saved: Saved | None, given: Mapping[str, float | str]) -> list[str]:
    """Put the values in, so that what is defined from them follows. Returns the warnings.

    A formula that gives the saved number is kept. `given` fills only what has no value at all,
    since `--set` is applied to the spec afterwards.
    """
    if saved:
        _check_belongs(saved, program)
    starts = dict(_starting_values(program))
    names = {each: name for name, each in program.parameters.items()}
    started: list[str] = []
    taken: list[str] = []
    replaced: list[str] = []
    for each in in_order(_definitions(program)):
        if each.term.pieces:
            each.become(each.term)
        if (name := names.get(each)) is None:
            continue
        place = program.places[name]
        if saved and math.isfinite(value := saved.parameters.get(name, math.nan)):
            if not each.is_known or not _agree(each.value, value):
                (replaced if each.is_known else taken).append(name)
                each.become(number(place, value))
        elif name in given and not each.is_known:
            each.become(number(place, _given_number(given[name], program.parameters)))
        elif (name,) in starts and each in program.unassigned:
            each.become(number(place, starts[name,].value()))
            started.append(name)
    if saved:
        _take_resting_point(program, saved)
        replaced += _take_shocks(program, saved)
    elif program.only_estimates:  # and so has no use for a shocks block
        started += _start_shocks(program, starts)

    warnings = []
    if started:
        warnings.append(f"the initial values in estimated_params are used for {listed(started)}")
    if saved and taken:
        warnings.append(
            f"{saved.place} gives plain numbers for {listed(taken)}, "
            "which do not follow a change of another parameter"
        )
    if saved and replaced:
        warnings.append(
            f"{saved.place} has other values than the file for {listed(replaced)}; "
            "the saved ones, from the end of Dynare's run, are used as plain numbers"
        )
    return warnings


def with_saved_discount(policy: DeclaredPolicy, saved: Saved | None) -> DeclaredPolicy:
    """Dynare saves a planner's discount among the parameters, though the file declares none."""
    value = saved.parameters.get(DISCOUNT, math.nan) if saved else math.nan
    if not policy.kind or not policy.discount or not math.isfinite(value):
        return policy
    if not policy.discount.fault and _agree(policy.discount.value(), value):
        return policy
    return replace(policy, discount=number(policy.discount.place, value))


def _agree(ours: float, saved: float) -> bool:
    return math.isclose(ours, saved, rel_tol=1e-12, abs_tol=1e-300)


def _definitions(program: Program) -> Iterator[Definition]:
    rest = program.rest
    for table in (program.parameters, rest.guesses, rest.means, *program.scopes.values()):
        yield from (each for each in table.values() if isinstance(each, Definition))
    for term in program.shocks.terms():
        yield from term.uses()


def _given_number(value: float | str, parameters: Mapping[str, Definition]) -> float:
    """A stand-in, which `--set` then replaces or refuses in its own words."""
    try:
        found = read_term(Scalar(str(value).strip(), Place("--set")), parameters).value()
    except InputError:
        return 1.0
    return found if math.isfinite(found) else 1.0


def _starting_values(program: Program) -> Iterator[tuple[tuple[str, ...], Term]]:
    """The initial value or else the prior's mean, by a parameter, a shock or a pair of shocks."""
    for word in ("estimated_params", "estimated_params_init"):
        for entry in (entry for block in program.blocks.get(word, []) for entry in block.body):
            fields = split(entry)
            kind, _, name = fields[0].text.rpartition(" ")
            count = 2 if kind.lower() == "corr" else 1
            key = (name, *(field.text for field in fields[1:count]))
            values = fields[count:]
            if values and re.fullmatch(r"\w+_pdf", values[0].text, re.IGNORECASE):
                values = values[1:]
            if values and values[0].text:
                try:
                    term = program.rest.read(values[0])
                except InputError:
                    continue  # nothing is estimated, so the entry need not be understood
                if not term.fault and math.isfinite(term.value()):
                    yield key, term


def _start_shocks(program: Program, starts: Mapping[tuple[str, ...], Term]) -> list[str]:
    shocks, started = program.shocks, []
    for key, term in sorted(starts.items(), key=lambda item: len(item[0])):
        if any(program.kinds.get(name) != "shock" for name in key) or len(set(key)) < len(key):
            continue
        if len(key) == 1 and key[0] not in shocks.sizes:
            shocks.sizes[key[0]] = Size(term)
            started.append(key[0])
        elif len(key) == 2 and tuple(sorted(key)) not in shocks.links:
            shocks.correlate(key[0], key[1], term)
            started.append(f"corr({', '.join(key)})")
    return started


def _check_belongs(saved: Saved, program: Program) -> None:
    held = {*saved.parameters, *saved.steady_state, *saved.means}
    missing = [name for name, kind in program.kinds.items() if kind != "trend" and name not in held]
    if missing and program.strict:
        raise InputError(
            f"these results lack {listed(missing, 5)}, so they are of another model or an older "
            "version of this one; run Dynare again",
            saved.place,
        )


def _take_resting_point(program: Program, saved: Saved) -> None:
    rest = program.rest
    for name in rest.zeros:
        is_variable = program.kinds[name] == "variable"
        old = (rest.guesses if is_variable else rest.means).get(name)
        value = (saved.steady_state if is_variable else saved.means).get(name, math.nan)
        if old and old.is_known and _agree(old.value, value):
            continue
        if math.isfinite(value) and (old or value):
            rest.set(name, number(program.places[name], value))


def _take_shocks(program: Program, saved: Saved) -> list[str]:
    """The saved covariances, unless they are those of a later experiment in the same file."""
    shocks, place = program.shocks, saved.place
    known = not program.workspace.doubts and not any(term.fault for term in shocks.terms())
    if known and any(each.word != "=" for each in program.later):
        return []
    index = {name: k for k, name in enumerate(saved.shocks) if program.kinds.get(name) == "shock"}
    ours = shocks.correlations() if known else {}
    deviation, replaced = {}, []
    for name, k in index.items():
        if not 0 <= saved.covariance[k, k] < math.inf:
            raise InputError(f"the saved variance of '{name}' is not a valid one", place)
        deviation[name] = math.sqrt(saved.covariance[k, k])
        term = shocks.size(name, place).deviation
        if term.fault or not _agree(term.value(), deviation[name]):
            shocks.sizes[name] = Size(number(program.places[name], deviation[name]))
            replaced += [] if term.fault else [name]
    shocks.links.clear()
    for pair in itertools.combinations(sorted(index), 2):
        first, second = pair
        scale = deviation[first] * deviation[second]
        value = float(saved.covariance[index[first], index[second]]) / scale if scale else 0.0
        if pair in ours and _agree(ours[pair].value(), value):
            shocks.correlate(first, second, ours[pair])
        elif value:
            shocks.correlate(first, second, number(program.places[first], value))
    return replaced
