"""A Dynare file as the tree of a spec."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from msopt.errors import InputError, Place
from msopt.spec.document import Entries, Items, Node, Scalar
from msopt.spec.dynare.macros import expand
from msopt.spec.dynare.model import Model, ModelEquation, read_model
from msopt.spec.dynare.options import first_line_options
from msopt.spec.dynare.policy import RULE, DeclaredPolicy, free_parameters, read_policy
from msopt.spec.dynare.program import Program
from msopt.spec.dynare.remarks import missing_guesses, remarks
from msopt.spec.dynare.results_file import read_results, results_beside
from msopt.spec.dynare.supply import supply, with_saved_discount
from msopt.spec.dynare.terms import Definition, Term, composed, in_order, number
from msopt.spec.expressions import FUNCTIONS, Name
from msopt.spec.types import CONST

_RESERVED = (CONST, "null", "Null", "NULL")


@dataclass(frozen=True)
class Translation:
    """`comments` holds the equation tags, by the node that each describes."""

    root: Entries
    comments: Mapping[Scalar, str]
    warnings: tuple[str, ...]
    drops_future_shocks: bool


def translate(
    text: str, file: str, values: Path | None = None, given: Mapping[str, float | str] | None = None
) -> Translation:
    """`values` is a results file of Dynare's. `given` holds numbers for parameters with none."""
    strict = all(option != "nostrict" for option, _ in first_line_options(text, file))
    lines = expand(text, file)
    program = Program(lines, file, strict=strict)
    if loops := program.matlab.flow.loops:
        program = Program(lines, file, strict=strict, entered=loops)
    _refuse_unseen_code(program, file, excused=values is not None)
    saved = read_results(values) if values else None
    warnings = supply(program, saved, given or {})
    free = free_parameters(program)
    model = read_model(program, file, free)
    logs = program.in_logs
    policy = with_saved_discount(read_policy(program, model, free, logs=logs), saved)
    builder = _Builder(program, policy.model or model, policy, free, file)
    root = builder.spec(logs)
    warnings += remarks(program, model, file)
    if any(key.text == "linearize" for key, _ in root.pairs):
        warnings += missing_guesses(program)
    for old, new in builder.renamed.items():
        warnings.append(f"'{old}' is a reserved word in a spec, so it is called '{new}'")
    return Translation(
        root, builder.comments, (*warnings, *policy.remarks), "future shock" in model.noted
    )


def _refuse_unseen_code(program: Program, file: str, *, excused: bool) -> None:
    """Saved values excuse code that may set values, and not code that may rewrite the file."""
    stem = os.path.splitext(file)[0]
    for hook in (f"{stem}/hooks/priorprocessing.m", f"{stem}/hooks/postprocessing.m"):
        if os.path.isfile(hook):
            message = f"Dynare would run {hook}, which may rewrite the model; move that file away"
            raise InputError(message, Place(file))
    doubts = list(program.workspace.doubts)
    if (companion := _steady_state_file(file)) and "model" in program.blocks:
        message = f"Dynare would run {companion.name}, and msopt runs nothing"
        doubts.insert(0, InputError(message, program.blocks["model"][0].text.place))
    if doubts and not excused:
        raise _with_remedy(doubts[0], f"Run the file in Dynare once, and add {_values_flag(file)}")


def _steady_state_file(file: str) -> Path | None:
    path = Path(f"{os.path.splitext(file)[0]}_steadystate.m")
    return path if os.path.isfile(path) else None


def _values_flag(file: str) -> str:
    return f"--values {results_beside(file)}"


def _with_remedy(fault: InputError, remedy: str) -> InputError:
    stop = "" if fault.message.endswith("?") else "."
    return InputError(f"{fault.message}{stop} {remedy}", fault.place)


class _Builder:
    """Names each definition when it is first needed, and makes the nodes."""

    def __init__(
        self, program: Program, model: Model, policy: DeclaredPolicy, free: Sequence[str], file: str
    ) -> None:
        self.file = file
        self.program, self.model, self.policy, self.free = program, model, policy, free
        self.place = program.blocks["model"][0].text.place
        self.comments: dict[Scalar, str] = {}
        self.labels: dict[str, str] = {}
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
        self.require_value(item)
        if item not in self.names:
            declared = self.declared.get(item)
            self.names[item] = self.own(declared) if declared else self.fresh(item.name)
            self.pending.append(item)
        return self.names[item]

    def require_value(self, item: Definition) -> None:
        if not item.fault:
            return
        names = {each: name for name, each in self.model.parameters.items()}
        lacking = [names[each] for each in in_order([item]) if each.fault and each in names]
        own = f"Give a number, as in --set {lacking[0]}=VALUE" if lacking else "Write a number here"
        remedy = f"{own}, or run the file in Dynare once and add {_values_flag(self.file)}"
        raise _with_remedy(item.fault, remedy)

    def scalar(self, term: Term) -> Scalar:
        return Scalar(term.text(self.name_of).strip(), term.place)

    def word(self, text: str) -> Scalar:
        return Scalar(text, self.place)

    def declaration(self, name: str) -> Scalar:
        if (words := self.program.long_names.get(name, "").strip()) not in ("", name):
            self.labels[self.own(name)] = words
        return Scalar(self.own(name), self.program.places[name])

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
        sizes = {
            n: program.shocks.size(n, program.places[n]).deviation for n in program.named("shock")
        }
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
        stated = "steady_state_model" in program.blocks or bool(_steady_state_file(self.file))
        stated &= not any(guess.fault for guess in self.model.guesses.values())
        imposed = stated and program.workspace.nocheck and not policy.welfare  # Ramsey is checked
        if logs or imposed or policy.needs_steady_state or self.model.needs_steady_state:
            fields["linearize"] = self.guesses(everything, "1" if logs else "0")
            if stated:
                fields["steady_state"] = self.word("imposed" if imposed else "stated")
        if logs:
            fields["logs"] = self.items(self.word(self.own(name)) for name in everything)
        fields["parameters"] = self.parameters()
        fields["show"] = self.items(self.word(self.own(name)) for name in self.shown(everything))
        fields["labels"] = self.entries((n, self.word(words)) for n, words in self.labels.items())
        return self.entries(_filled(fields))

    def shown(self, variables: Sequence[str]) -> list[str]:
        """The variables listed after the command that solves the model."""
        listing = self.program.solving.text.text if self.program.solving else ""
        return [name for name in dict.fromkeys(re.findall(r"\w+", listing)) if name in variables]

    def correlations(self) -> Entries:
        partners: dict[str, list[tuple[str, Node]]] = {}
        for (first, second), term in self.program.shocks.correlations().items():
            partners.setdefault(self.own(first), []).append((self.own(second), self.scalar(term)))
        return self.entries((name, self.entries(pairs)) for name, pairs in partners.items())

    def rule(self) -> Entries:
        def first_guess(definition: Definition) -> Scalar:
            self.require_value(definition)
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
        shared = {used for each in guesses.values() if not each.fault for used in each.term.uses()}

        def guess(name: str) -> Scalar:
            each = guesses.get(name)
            if each and each.fault:
                rough = number(self.place, each.value) if math.isfinite(each.value) else None
                return self.scalar(rough or composed(self.place, default))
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
