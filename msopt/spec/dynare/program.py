"""Go through a Dynare file's statements in order, and gather what defines its model."""

from __future__ import annotations

import math
import re
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from msopt import limits
from msopt.errors import InputError, Place, one_of
from msopt.spec.document import Scalar
from msopt.spec.dynare import matlab, vocabulary
from msopt.spec.dynare.shocks import Shocks
from msopt.spec.dynare.statements import (
    ASSIGNMENT,
    MATLAB,
    QUOTED,
    Scanner,
    Statement,
    bracketed,
    part,
)
from msopt.spec.dynare.terms import (
    Definition,
    Meaning,
    Term,
    UnknownNameError,
    composed,
    defined,
    read_term,
    undefined,
)
from msopt.spec.parser import NAME

_DECLARED = re.compile(
    rf"[ ,]*({NAME.pattern}) ?(?:\$[^$]*\$)? ?(\((?:{QUOTED}|[^()'\"])*+\))?[ ,]*"
)
_TARGET = re.compile(rf"({NAME.pattern}) ?=")
_EQUALS = re.compile(r"(?<![=<>!~])=(?!=)")
_MOST_HINTS = 20  # finding the nearest name is slow, and few of these faults are ever shown
_LOOPED = "so msopt cannot tell whether it applies; use @#if or @#for"


def assignment(source: Scalar) -> tuple[str, Scalar]:
    if not (found := _TARGET.match(source.text)):
        raise InputError("only 'name = expression;' is supported here", source.place)
    value = part(source, found.end())
    if _EQUALS.search(value.text):
        raise InputError("a ';' is missing after this assignment", source.place)
    return found[1], value


class Program:
    """A file's model as it stands at the first command that solves it.

    The blocks whose names Dynare resolves only then are kept unread in `blocks`.
    """

    def __init__(self, lines: Sequence[Place]) -> None:
        self.kinds: dict[str, str] = {}
        self.places: dict[str, Place] = {}
        self.long_names: dict[str, str] = {}
        self.values: dict[str, Definition] = {}  # of parameters, and of MATLAB's plain numbers
        self.guesses: dict[str, Definition] = {}
        self.predetermined: set[str] = set()
        self.shocks = Shocks()
        self.blocks: dict[str, list[Statement]] = {}
        self.scopes: dict[str, Mapping[str, Meaning]] = {}  # the values that a block was met with
        self.policy: Statement | None = None
        self.solving: Statement | None = None
        self.estimating: Statement | None = None
        self.nocheck = False  # whether steady(nocheck) comes before `solving`
        self.skipped: list[Statement] = []
        self.later: list[Statement] = []  # changes that come after `solving`
        self._faults = 0
        self._helpers: set[str] = set()  # MATLAB's variables with a known value
        self._zeros: dict[str, Term] = {}
        self._open: list[Place] = []  # MATLAB's loops and conditions
        self.values["pi"] = defined("pi", composed(lines[0] if lines else Place(""), repr(math.pi)))
        for statement in Scanner(lines).statements(self.kinds):
            self.take(statement)

    def named(self, kind: str) -> list[str]:
        return [name for name, its in self.kinds.items() if its == kind]

    def listed(self, source: Scalar, kind: str) -> list[str]:
        """Declared names of one kind, apart by spaces or commas."""
        words = list(dict.fromkeys(re.findall(r"[^\s,()]+", source.text)))
        for word in words:
            if self.kinds.get(word) != kind:
                one_of(word, self.named(kind), kind, source.place)
        return words

    def take(self, statement: Statement) -> None:
        word, place = statement.word, statement.text.place
        if word in (MATLAB, "verbatim"):
            self.look_over(statement)
        elif self.solving and self.is_later_change(statement):
            self.later.append(statement)
        elif word in vocabulary.REFUSED:
            raise InputError(f"'{word}' is not supported; {vocabulary.REFUSED[word]}", place)
        elif word in vocabulary.SKIPPED:
            self.skipped.append(statement)
        elif self._open:
            raise InputError(f"this stands in a MATLAB loop or condition, {_LOOPED}", place)
        elif word in vocabulary.DECLARATIONS:
            self.declare(statement)
        elif word == ASSIGNMENT:
            self.assign(statement.text)
        elif word == "predetermined_variables":
            self.predetermined.update(self.listed(statement.text, "variable"))
        elif word == "initval":
            self.read_guesses(statement)
        elif word == "shocks":
            for where in self.shocks.read(statement, self.kinds, self.values):
                self.skipped.append(Statement("a measurement error", Scalar("", where), {}))
        else:
            self.keep(statement)
        if not self.solving:
            self.note_command(statement)

    def is_later_change(self, statement: Statement) -> bool:
        word = statement.word
        if word == ASSIGNMENT:
            earlier = self.values.get(assignment(statement.text)[0])
            return earlier is None or bool(earlier.term.pieces)  # a first value changes nothing
        if word in vocabulary.POLICY_COMMANDS:
            return self.policy is not None
        repeated = word in self.blocks and word != "model"
        return repeated or word in ("shocks", "initval", *vocabulary.REFUSED_ONLY_BEFORE_SOLVING)

    def keep(self, statement: Statement) -> None:
        word = statement.word
        if word in vocabulary.POLICY_COMMANDS:
            if self.policy:
                message = f"'{self.policy.word}' has already set the policy; keep one of the two"
                raise InputError(message, statement.text.place)
            self.policy = statement
        elif word in self.blocks and word not in ("model", "steady_state_model"):
            raise InputError(f"'{word}' is given twice; keep one", statement.text.place)
        if word not in ("model", "steady_state_model"):
            self.scopes[word] = dict(self.values)
        self.blocks.setdefault(word, []).append(statement)

    def note_command(self, statement: Statement) -> None:
        if statement.word == "steady" and "nocheck" in statement.options:
            self.nocheck = True
        if statement.word in vocabulary.ESTIMATING:
            self.estimating = statement
        if statement.word not in vocabulary.SOLVING:
            return
        if self.estimating:
            raise InputError(
                f"'{self.estimating.word}' would change the parameters before '{statement.word}' "
                "uses them; assign the estimates to the parameters and remove it",
                self.estimating.text.place,
            )
        if "partial_information" in statement.options:
            raise InputError("partial_information is not supported", statement.text.place)
        self.solving = statement

    def declare(self, statement: Statement) -> None:
        kind, source = vocabulary.DECLARATIONS[statement.word], statement.text
        if statement.options:
            raise InputError(
                f"options on '{statement.word}' are not supported; declare plain names, and add "
                "'logs' or 'chains' to the spec that `msopt import` writes",
                source.place,
            )
        for name, details in _declared(source):
            if name not in self.kinds and len(self.kinds) >= limits.MOD_NAMES:
                message = f"more declarations than the limit of {limits.MOD_NAMES:,}"
                raise InputError(message, source.place)
            if self.kinds.setdefault(name, kind) != kind:
                message = f"'{name}' is declared twice, as {self.kinds[name]} and as {kind}"
                raise InputError(message, source.place)
            if name in self.places:
                continue
            self.places[name] = source.place
            self._zeros[name] = composed(source.place, "0")
            self.values.pop(name, None)
            if kind == "parameter":
                fault = InputError(f"the parameter '{name}' is used with no value", source.place)
                self.values[name] = undefined(name, fault)
            if details:
                entries = bracketed(Scalar(details, source.place))[0]
                self.long_names[name] = entries.get("long_name", "")[1:-1]

    def assign(self, source: Scalar) -> None:
        name, value = assignment(source)
        if self.kinds[name] != "parameter":
            message = (
                f"'{name}' is a {self.kinds[name]}; outside a block only parameters get values"
            )
            raise InputError(message, source.place)
        try:
            term = read_term(value, self.values, hints=self._faults < _MOST_HINTS)
            self.values[name] = defined(name, term)
        except UnknownNameError as fault:
            self._faults += 1
            self.values[name] = undefined(name, fault)
            self.skipped.append(Statement(MATLAB, source, {}))

    def read_guesses(self, block: Statement) -> None:
        for entry in block.body:
            name, value = assignment(entry)
            if self.kinds.get(name, "parameter") == "parameter":
                one_of(name, self.named("variable"), "variable", entry.place)
            term = read_term(value, self.with_guesses())
            if self.kinds[name] == "variable":
                self.guesses[name] = defined(f"{name}_ss", term)
            elif term.value() != 0:
                raise InputError(
                    f"the shock '{name}' must have a mean of zero; add its mean to the equations",
                    entry.place,
                )

    def with_guesses(self) -> ChainMap[str, Meaning]:
        """The scope in which a variable stands for its guess so far, and a shock for zero."""
        scopes: list[Any] = [self.guesses, self.values, self._zeros]
        return ChainMap(*scopes)

    def look_over(self, statement: Statement) -> None:
        """Keep MATLAB's plain numbers, which parameters may use; refuse changes to the model."""
        lines = statement.body or [statement.text]
        found = [command for line in lines for command in matlab.commands(line)]
        changes = [command for command in found if command.changes_model]
        if changes and not self.solving:
            raise InputError(
                "this MATLAB line would change the model, and is never run; "
                "write it as a plain assignment or in a shocks block",
                changes[0].value.place,
            )
        (self.later if changes else self.skipped).append(statement)
        for command in found:
            place = command.value.place
            if command.nesting > 0:
                self._open.append(place)
            elif command.nesting and self._open:
                self._open.pop()
            elif not (self.solving or command.target or statement.body):
                _refuse_misspelling(command)
            assigned = command.assigned
            if command.sets_unseen_names:
                assigned, self._helpers = [*assigned, *self._helpers], set()
            for name in assigned:
                if name not in self.kinds and not self.solving:
                    self.values[name] = self.matlab_value(name, command)

    def matlab_value(self, name: str, command: matlab.Command) -> Definition:
        try:
            if command.target == name and not self._open:
                term = read_term(command.value, self.values, hints=False)
                if not any(getattr(piece, "shift", 0) for piece in term.pieces):  # no x(2)
                    self._helpers.add(name)
                    return defined(name, term)
        except InputError:
            pass  # it is not plain arithmetic
        message = f"the model needs '{name}', which only MATLAB can compute; assign it a number"
        return undefined(name, InputError(message, command.value.place))


def _declared(source: Scalar) -> Iterator[tuple[str, str | None]]:
    """Each name in a declaration, with its bracket of details."""
    position = 0
    while position < len(source.text):
        found = _DECLARED.match(source.text, position)
        if not found or found[1].lower() in (*vocabulary.DECLARATIONS, "model", "shocks"):
            raise InputError(
                f"'{source.text[position:][:20]}' cannot be declared; is a ';' missing before it?",
                source.place,
            )
        position = found.end()
        yield found[1], found[2]


def _refuse_misspelling(command: matlab.Command) -> None:
    place = command.value.place
    if command.nesting:
        raise InputError("this 'end' closes no block that msopt knows", place)
    if command.word in vocabulary.READ:
        message = f"'{command.word}' is on a line of MATLAB, where Dynare cannot see it; move it"
        raise InputError(message, place)
    if keyword := matlab.misspelt_keyword(command.word):
        raise InputError(f"unknown statement '{command.word}'; did you mean '{keyword}'?", place)
