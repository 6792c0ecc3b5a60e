"""What a file says of its steady state: `initval`, `endval` and `steady_state_model`."""

import re
from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import Any

from msopt.errors import InputError, Place, one_of
from msopt.spec.document import Scalar
from msopt.spec.dynare.matlab_reader import read_number
from msopt.spec.dynare.statements import Statement, assignment, part
from msopt.spec.dynare.terms import (
    Definition,
    Term,
    UnknownNameError,
    UnknownValueError,
    composed,
    defined,
    undefined,
)
from msopt.spec.dynare.workspace import Value, Workspace

_SEVERAL = re.compile(r"\[([\w ,]+)\] ?=")
_STAND_IN = 0.5  # a guess that is valid for a share, for hours and under a log


class RestingPoint:
    """`guesses` are of the variables' steady state, and `means` are where the shocks rest."""

    def __init__(self, workspace: Workspace, kinds: Mapping[str, str]) -> None:
        self.workspace, self.kinds = workspace, kinds
        self.guesses: dict[str, Definition] = {}
        self.initial: dict[str, Definition] = {}  # the guesses before steady_state_model
        self.means: dict[str, Definition] = {}
        self.zeros: dict[str, Term] = {}  # for the variables and shocks that have neither
        self.solved: dict[str, Definition] = {}  # those whose guess Dynare has since improved on
        self.stated: list[tuple[str, Definition]] = []  # by steady_state_model, in its order
        self._inputs: dict[str, Value] = {}  # the values that the block last read

    def scope(self, *first: Mapping[str, Value]) -> ChainMap[str, Value]:
        """What the names mean in an expression that Dynare reads outside the model block."""
        own: list[Any] = [*first, self.guesses, self.means, self.workspace.parameters, self.zeros]
        return ChainMap(*own, self.workspace.variables)

    def read(self, source: Scalar) -> Term:
        return read_number(source, self.scope(self.solved), self.workspace)

    def set(self, name: str, term: Term) -> None:
        if self.kinds[name] == "variable":
            self.guesses[name] = self._guess(name, f"{name}_ss", term)
            self.solved.pop(name, None)
        else:
            label = f"{name}_mean" if self.kinds[name] == "shock" else name
            self.means[name] = defined(label, term)

    def start(self, name: str, term: Term) -> None:
        self.set(name, term)
        if name in self.guesses:
            self.initial[name] = self.guesses[name]

    def _guess(self, name: str, label: str, term: Term) -> Definition:
        """A guess that only MATLAB can compute is as good as none."""
        definition = defined(label, term)
        if definition.fault and term.is_unread:
            earlier = self.guesses.get(name)
            stand_in = earlier.value if earlier and earlier.is_known else _STAND_IN
            return undefined(label, definition.fault, stand_in)
        return definition

    def read_block(self, block: Statement, *, strict: bool) -> None:
        for entry in block.body:
            name, value = assignment(entry)
            if name not in self.zeros:
                if strict or name in self.kinds:
                    one_of(name, self.zeros, "variable", entry.place)
                continue
            term = read_number(value, self.scope(), self.workspace)
            if isinstance(term.fault, UnknownNameError) and term.is_unread:
                self.workspace.doubts.append(term.fault)
            self.start(name, term)

    def find(self, blocks: Sequence[Statement], place: Place) -> None:
        """Do what Dynare does whenever it needs the steady state."""
        if not blocks:
            fault = UnknownValueError("only Dynare knows the steady state that it finds", place)
            self.workspace.spend(len(self.zeros), place)
            unknown = (name for name in self.zeros if self.kinds[name] == "variable")
            self.solved = {name: undefined(name, fault) for name in unknown}
        elif not self._is_current():
            self._run([entry for block in blocks for entry in block.body])

    def _is_current(self) -> bool:
        """Whether another run of the block would read what the last did, and change nothing."""
        scope = self.scope()
        self.workspace.spend(len(self._inputs) + len(self.stated), Place(""))
        last = self._inputs | {name: each for name, each in self.stated if name in self.kinds}
        same = all(scope.get(name) is each for name, each in (*self._inputs.items(), *last.items()))
        return bool(self.stated) and same

    def _run(self, entries: Sequence[Scalar]) -> None:
        own: dict[str, Value] = {}
        self.stated, self._inputs = [], {}
        for entry in entries:
            if several := _SEVERAL.match(entry.text):
                names, value = re.findall(r"\w+", several[1]), part(entry, several.end())
            else:
                name, value = assignment(entry)
                names = [name]
            scope = self.scope(own)
            for word in re.findall(r"\w+", value.text):
                if word not in own and word in self.kinds:
                    self._inputs.setdefault(word, scope.get(word))
            term = read_number(value, scope, self.workspace)
            if isinstance(term.fault, UnknownNameError) and term.is_unread:
                raise term.fault
            for name in names:
                own[name] = self._state(name, term, entry.place)
                self.stated.append((name, own[name]))

    def _state(self, name: str, term: Term, place: Place) -> Definition:
        kind = self.kinds.get(name)
        if kind == "variable":
            self.set(name, term)
            return self.guesses[name]
        if kind == "parameter":
            self.workspace.parameters[name] = defined(name, term)
            return self.workspace.parameters[name]
        if kind:
            raise InputError(f"the {kind} '{name}' cannot be given a value here", place)
        return self._guess(name, name, term)

    def declare(self, name: str, place: Place) -> None:
        for table in (self.guesses, self.initial, self.means, self.zeros, self.solved):
            table.pop(name, None)
        if self.kinds[name] not in ("parameter", "trend"):
            self.zeros[name] = composed(place, "0")
