"""A Dynare file as the tree of a spec."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from pathlib import Path

from msopt.errors import InputError, listed
from msopt.spec.document import Entries, Items, Node, Scalar
from msopt.spec.dynare.macros import expand
from msopt.spec.dynare.model import Model, ModelEquation, read_model
from msopt.spec.dynare.planner import seed_instruments
from msopt.spec.dynare.policy import RULE, Policy, free_parameters, read_policy
from msopt.spec.dynare.program import Program
from msopt.spec.dynare.statements import ASSIGNMENT, Statement
from msopt.spec.dynare.terms import Definition, Term, composed
from msopt.spec.expressions import FUNCTIONS, Name
from msopt.spec.types import CONST

_RESERVED = (CONST, "null", "Null", "NULL")
_LISTED_STATEMENTS = 100


@dataclass(frozen=True)
class Translation:
    """`comments` holds the long names and equation tags, by the node that each describes."""

    root: Entries
    comments: Mapping[Scalar, str]
    warnings: tuple[str, ...]


def translate(text: str, file: str) -> Translation:
    program = Program(expand(text, file))
    free = free_parameters(program)
    seed_instruments(program)
    model = read_model(program, file, free)
    _refuse_steady_state_file(program, file)
    logs = program.solving is not None and "loglinear" in program.solving.options
    policy = read_policy(program, model, free, logs=logs)
    builder = _Builder(program, policy.model or model, policy, free)
    root = builder.spec(logs)
    return Translation(root, builder.comments, tuple(_warnings(builder, file)))


def _refuse_steady_state_file(program: Program, file: str) -> None:
    companion = f"{os.path.splitext(file)[0]}_steadystate.m"
    if os.path.isfile(companion):
        raise InputError(
            f"Dynare would run {Path(companion).name}, which may set parameters, and msopt runs "
            "nothing; move its assignments into a steady_state_model block and rename that file",
            program.blocks["model"][0].text.place,
        )


class _Builder:
    """Names each definition when it is first needed, and makes the nodes."""

    def __init__(self, program: Program, model: Model, policy: Policy, free: Sequence[str]) -> None:
        self.program, self.model, self.policy, self.free = program, model, policy, free
        self.place = program.blocks["model"][0].text.place
        self.comments: dict[Scalar, str] = {}
        self.taken = {*program.kinds, *_RESERVED}
        self.suffixes: Counter[str] = Counter()
        self.renamed = {name: self.fresh(name) for name in program.kinds if name in _RESERVED}
        self.taken |= set(FUNCTIONS)
        self.chosen = {model.parameters[name]: self.own(name) for name in free}
        self.declared = {each: name for name, each in model.parameters.items() if name not in free}
        self.names: dict[Definition, str] = {}
        self.pending: list[Definition] = []
        for name, each in model.parameters.items():
            if name not in free and math.isfinite(each.value) and not each.fault:
                self.name_of(each)

    def own(self, name: str) -> str:
        return self.renamed.get(name, name)

    def fresh(self, stem: str) -> str:
        name = stem
        while name in self.taken:
            self.suffixes[stem] += 1
            name = f"{stem}_{self.suffixes[stem]}"
        self.taken.add(name)
        return name

    def name_of(self, item: Definition | Name) -> str:
        if isinstance(item, Name):
            return self.own(item.name)
        if item.fault:
            raise item.fault
        if item not in self.names:
            declared = self.declared.get(item)
            self.names[item] = self.own(declared) if declared else self.fresh(item.name)
            self.pending.append(item)
        return self.names[item]

    def scalar(self, term: Term) -> Scalar:
        return Scalar(term.text(self.name_of), term.place)

    def word(self, text: str) -> Scalar:
        return Scalar(text, self.place)

    def declaration(self, name: str) -> Scalar:
        node = Scalar(self.own(name), self.program.places[name])
        if self.program.long_names.get(name):
            self.comments[node] = self.program.long_names[name]
        return node

    def items(self, nodes: Iterable[Node]) -> Items:
        return Items(tuple(nodes), self.place)

    def entries(self, pairs: Iterable[tuple[str, Node]]) -> Entries:
        return Entries(tuple((self.word(key), node) for key, node in pairs), self.place)

    def equations(self, equations: Iterable[ModelEquation]) -> Items:
        def name_of(item: Definition | Name) -> str:
            free = isinstance(item, Definition) and self.chosen.get(item)
            return free or self.name_of(item)

        nodes = []
        for equation in equations:
            nodes.append(Scalar(equation.whole.text(name_of), equation.left.place))
            if equation.tag:
                self.comments[nodes[-1]] = equation.tag
        return self.items(nodes)

    def spec(self, logs: bool) -> Entries:
        program, policy = self.program, self.policy
        everything = program.named("variable")
        variables = [name for name in everything if name not in policy.instruments]
        in_rule = set(map(id, policy.rule))
        sizes = {n: program.shocks.size(n, program.places[n]) for n in program.named("shock")}
        fields: dict[str, Node] = {
            "variables": self.items(map(self.declaration, variables)),
            "instruments": self.items(map(self.declaration, policy.instruments)),
            "shocks": Entries(
                tuple((self.declaration(n), self.scalar(size)) for n, size in sizes.items()),
                self.place,
            ),
            "correlations": self.correlations(),
            "parameters": self.entries([]),
            "equations": self.equations(eq for eq in self.model.equations if id(eq) not in in_rule),
        }
        if policy.loss and policy.discount:
            fields |= {"loss": self.scalar(policy.loss), "discount": self.scalar(policy.discount)}
        if policy.welfare and policy.discount:
            fields["welfare"] = self.scalar(policy.welfare)
            fields["discount"] = self.scalar(policy.discount)
        if policy.kind:
            fields["policy"] = self.word(policy.kind)
        if policy.rule:
            fields["rules"] = self.entries([(RULE, self.rule())])
        stated = "steady_state_model" in program.blocks
        imposed = stated and program.nocheck and not policy.welfare  # Ramsey is always checked
        if logs or imposed or policy.needs_steady_state or self.model.needs_steady_state:
            fields["linearize"] = self.guesses(everything, "1" if logs else "0")
            if stated:
                fields["steady_state"] = self.word("imposed" if imposed else "stated")
        if logs:
            fields["logs"] = self.items(self.word(self.own(name)) for name in everything)
        fields["parameters"] = self.parameters()
        return self.entries(_filled(fields))

    def correlations(self) -> Entries:
        partners: dict[str, list[tuple[str, Node]]] = {}
        for (first, second), term in self.program.shocks.correlations().items():
            partners.setdefault(self.own(first), []).append((self.own(second), self.scalar(term)))
        return self.entries((name, self.entries(pairs)) for name, pairs in partners.items())

    def rule(self) -> Entries:
        def first_guess(definition: Definition) -> Scalar:
            if definition.fault:
                raise definition.fault
            return self.scalar(definition.term)

        bounds = self.policy.bounds.items()
        fields: dict[str, Node] = {
            "equations": self.equations(self.policy.rule),
            "free": self.entries((name, first_guess(each)) for each, name in self.chosen.items()),
            "bounds": self.entries(
                (self.own(name), self.items(self.word(f"{end:.15g}") for end in ends))
                for name, ends in bounds
            ),
        }
        return self.entries(_filled(fields))

    def guesses(self, variables: Sequence[str], default: str) -> Entries:
        """A guess that another builds on is a parameter, and the others stand as they are."""
        guesses = self.model.guesses
        shared = {used for each in guesses.values() for used in each.term.uses()}

        def guess(name: str) -> Scalar:
            each = guesses.get(name)
            if each in shared and each is not None:
                return Scalar(self.name_of(each), each.term.place)
            return self.scalar(each.term if each else composed(self.place, default))

        return self.entries((self.own(name), guess(name)) for name in variables)

    def parameters(self) -> Entries:
        pairs = []
        for each in self.pending:  # which grows as each one's own needs are named
            name = self.declared.get(each)
            key = self.declaration(name) if name else Scalar(self.names[each], each.term.place)
            pairs.append((key, self.scalar(each.term)))
        return Entries(tuple(pairs), self.place)


def _filled(fields: Mapping[str, Node]) -> Iterable[tuple[str, Node]]:
    for key, node in fields.items():
        if isinstance(node, Scalar) or (node.items if isinstance(node, Items) else node.pairs):
            yield key, node


def _warnings(builder: _Builder, file: str) -> Iterable[str]:
    program, model, policy = builder.program, builder.model, builder.policy
    read = ("model", "steady_state_model", *(["planner_objective"] * bool(policy.kind)))
    unused = [
        statement
        for word, statements in program.blocks.items()
        for statement in statements
        if word not in read
        and statement is not program.policy
        and not (policy.rule and word != "planner_objective")
    ]
    if skipped := program.skipped + unused:
        yield f"skipped in the Dynare file: {_summary(skipped, file)}"
    if program.solving and program.later:
        yield (
            f"the model is read as it stands at {_summary([program.solving], file)}; "
            f"these later changes are left out: {_summary(program.later, file)}"
        )
    if program.estimating:
        yield "nothing is estimated: the parameters have the values that the file assigns"
    order = program.solving.options.get("order", "2") if program.solving else "1"
    nonlinear = not all(equation.is_linear for equation in model.equations)
    if nonlinear and order != "1":
        yield "the model is solved to first order, though the file has no order=1"
    if model.future_shocks:
        lines = _ranges({place.line or 0 for place in model.future_shocks})
        yield f"as in Dynare, a future shock is read as its expectation, zero ({lines})"
    for old, new in builder.renamed.items():
        yield f"'{old}' is a reserved word in a spec, so it is called '{new}'"
    yield from policy.remarks


def _summary(statements: Iterable[Statement], file: str) -> str:
    """Such as 'check (line 30) and MATLAB (lines 2, 32-35)'."""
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


def _ranges(lines: Set[int]) -> str:
    starts = sorted(line for line in lines if line - 1 not in lines)
    ends = sorted(line for line in lines if line + 1 not in lines)
    runs = [f"{a}" if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True)]
    shown = runs[:_LISTED_STATEMENTS] + ["..."] * (len(runs) > _LISTED_STATEMENTS)
    return f"line{'s' * (len(lines) > 1)} {', '.join(shown)}"
