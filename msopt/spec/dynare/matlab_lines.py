"""Follow MATLAB's lines without running them: read each, show it harmless, or note a doubt."""

import difflib
import functools
import math
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from msopt import limits
from msopt.errors import InputError, Place, one_of
from msopt.spec.document import Scalar
from msopt.spec.dynare import side_effects, vocabulary
from msopt.spec.dynare.matlab import CONTROL, Command, Flow, Runs, commands
from msopt.spec.dynare.matlab_reader import MatlabReader, as_matrix, as_term
from msopt.spec.dynare.shocks import Shocks, Size
from msopt.spec.dynare.side_effects import DYNARES, WRITING, SideEffects, code_names, is_function
from msopt.spec.dynare.statements import Scanner, Statement, part
from msopt.spec.dynare.terms import (
    Definition,
    LimitError,
    Term,
    UnknownValueError,
    defined,
    undefined,
    unknown,
)
from msopt.spec.dynare.workspace import Value, Workspace

_SETTERS = {"set_param_value": "parameter", "set_shock_stderr_value": "shock"}
_SETTING = re.compile(r"\w+ ?\( ?('[^']*'|\"[^\"]*\"|\w+) ?,(.*)\)")
_SOLVERS = {"stoch_simul", "resol"}
# Dynare's own statements about priors, such as `alpha.prior(...)` and `std(e).options(...)`.
_PRIOR = re.compile(
    r"(?:\w+(?:\([\w, ]*\))?|\[[\w, ]*\])(?:\.\w+)?\.(?:prior|options|subsamples)\b"
)
UNDECIDED = "this stands in a MATLAB loop, or under a condition that msopt cannot decide"


def changes_model(lines: Iterable[Scalar]) -> bool:
    """Whether these lines plainly set a parameter or a shock."""
    return any(
        command.word in _SETTERS
        or any(name in ("M_.params", "M_.Sigma_e") for name in command.assigned)
        for line in lines
        for command in commands(line)
    )


class MatlabLines:
    """`entered` are the loops in which the model is solved, whose first round is followed."""

    def __init__(
        self,
        workspace: Workspace,
        shocks: Shocks,
        kinds: Mapping[str, str],
        entered: Container[Place],
    ) -> None:
        self.workspace, self.shocks, self.kinds, self.entered = workspace, shocks, kinds, entered
        self.flow = Flow()
        self.effects = SideEffects(workspace)
        self._scripts = 0  # the depth of scripts that call scripts

    def follow(self, lines: Iterable[Scalar]) -> Iterator[Statement]:
        """Take in the lines, and yield the commands of Dynare's that they call.

        One that solves the model comes last, with the commands after it as its body.
        """
        pending = (command for line in lines for command in commands(line))
        for command in pending:
            self.workspace.spend(10, command.place)
            word = command.word
            if word in CONTROL:
                self.control(command)
            elif self.flow.runs is Runs.NEVER or _PRIOR.match(command.text):
                continue
            elif not command.takes_words and _SOLVERS.intersection(code_names(command.text)):
                after = tuple(Scalar(each.text, each.place) for each in pending)
                yield Statement("stoch_simul", Scalar("", command.place), {}, after)
            elif command.target:
                self.assign(command)
            elif word in ("break", "continue") and self.flow.first_rounds:
                self.workspace.suspect(_undecided(command.place))
            elif word in vocabulary.STEADYING:
                yield Statement(word, command.rest, {})
            elif (script := self.script(command)) is not None:
                yield from self.follow(script)
                self._scripts -= 1
            else:
                self.act(command)

    def look_over(self, command: Command, declared: Container[str] = ()) -> None:
        if doubt := self.effects.doubt(command, declared):
            self.workspace.suspect(doubt)
        if WRITING.intersection(code_names(command.text)[:3]):
            self.workspace.files.writes.append(command.text)

    def look_over_value(self, source: Scalar, declared: Container[str] = ()) -> None:
        self.look_over(Command(f"ans = {source.text}", "ans", source), declared)

    def control(self, command: Command) -> None:
        before = self.flow.runs
        if command.word == "elseif" and self.flow.blocks:
            before = self.flow.blocks[-1].remains
        first, followed = None, self.flow.first_rounds
        if before is not Runs.NEVER:
            self.look_over(command)
            first = self.first_value(command) if command.word == "for" else None
            for name in command.assigned:  # the counter of a loop
                self.workspace.variables[name] = (
                    defined(name, first) if first else undefined(name, _undecided(command.place))
                )
        self.flow.take(command, self.holds)
        if first:
            self.flow.blocks[-1].runs = Runs.ONCE
        elif self.flow.first_rounds != followed:  # that round ended without solving the model
            self.workspace.suspect(_undecided(followed[-1]))

    def first_value(self, loop: Command) -> Term | None:
        if loop.place not in self.entered:
            return None
        try:
            values = as_matrix(self.sure_value(loop.value), loop.place)
            first = as_term(values[:, :1], loop.place)
        except UnknownValueError:
            return None
        return None if first.fault else first  # an unknown value may be an empty matrix

    def holds(self, condition: Scalar) -> bool | None:
        try:
            value = self.workspace.decide(as_term(self.value(condition), condition.place))
        except UnknownValueError:
            return None
        return None if math.isnan(value) else bool(value)

    def reader(self, source: Scalar) -> MatlabReader:
        return MatlabReader(source, self.workspace.variables, self.workspace)

    def value(self, source: Scalar) -> Value:
        try:
            return self.reader(source).whole()
        except (UnknownValueError, LimitError):
            raise
        except InputError as error:
            if error.place and error.place.file != source.place.file:  # in a file that it loads
                raise UnknownValueError(error.message, error.place) from None
            raise UnknownValueError("only MATLAB can compute this", source.place) from None

    def sure_value(self, source: Scalar) -> Value:
        if self.flow.runs is not Runs.ONCE:
            raise _undecided(source.place)
        return self.value(source)

    def assign(self, command: Command) -> None:
        self.look_over(command)
        variables, place = self.workspace.variables, command.place
        for target in command.assigned:
            name = target.partition(".")[0]
            sets_nocheck = target == "options_.steadystate.nocheck" and self.flow.runs is Runs.ONCE
            if sets_nocheck and (nocheck := self.holds(command.value)) is not None:
                self.workspace.nocheck = nocheck
                continue
            if side_effects.METHOD.fullmatch(target):
                raise InputError(
                    f"'{target}' changes how Dynare solves the model, and is not read here; "
                    "give it as an option of the command, as in stoch_simul(loglinear)",
                    place,
                )
            if side_effects.MODEL.fullmatch(target) or re.fullmatch(r"occbin_\w+_bind", name):
                advice = "write it as a plain assignment or in a shocks block"
                message = f"this MATLAB line would change the model, and is never run; {advice}"
                self.workspace.suspect(InputError(message, place))
            if name in DYNARES:  # which its commands change too
                continue
            try:
                value = self.sure_value(command.value)
                if command.target != name:
                    value = self.with_part(name, Scalar(command.target, place), value)
                elif _is_number(value):  # which the spec can then show under its name
                    value = defined(name, as_term(value, place))
                variables[name] = value
            except UnknownValueError as fault:
                variables[name] = undefined(name, fault)

    def with_part(self, name: str, target: Scalar, value: Value) -> Value:
        """A variable once one of its fields, or some of its entries, are given the value."""
        place, old = target.place, self.workspace.variables.get(name, {})
        if (field := re.fullmatch(r"\w+\.(\w+)", target.text)) and isinstance(old, dict):
            self.workspace.spend(len(old), place)
            return old | {field[1]: value}
        reader = self.reader(part(target, len(name)))
        if isinstance(old, np.ndarray) and target.text.startswith(name) and reader.accept("("):
            self.workspace.spend(old.size, place)
            try:
                positions, new = reader.positions(old), as_matrix(value, place)
            except LimitError:
                raise
            except InputError:
                positions, new = np.zeros(0), np.zeros(0)
            if not reader.peek() and new.size and (new.size == 1 or new.shape == positions.shape):
                changed = old.astype(object)
                changed.flat[positions.ravel()] = new.ravel()
                return changed
        raise UnknownValueError(f"only MATLAB can compute '{name}'", place)

    def arguments(self, command: Command) -> list[str] | None:
        """The strings that a command is given, if they are known and it is sure to run."""
        rest = command.rest
        if self.flow.runs is not Runs.ONCE:
            return None
        if not rest.text.startswith("("):
            return [word.strip("'\"") for word in re.findall(r"'[^']*'|\"[^\"]*\"|\S+", rest.text)]
        reader = self.reader(part(rest, 1))
        try:
            found = reader.listed(reader.value)
        except LimitError:
            raise
        except InputError:
            return None
        return found if all(isinstance(each, str) for each in found) else None

    def script(self, command: Command) -> list[Scalar] | None:
        """The lines of the script that a command names, if it is on the path."""
        names = self.arguments(command) if command.word == "run" else [command.text]
        if not names or names[0] in self.workspace.variables or re.search(r"[^\w.]", names[0]):
            return None
        if not (path := self.workspace.files.find(f"{names[0].removesuffix('.m')}.m")):
            return None
        text = self.workspace.files.code(path, command.place)
        if is_function(text) or {"return", "function"} & set(code_names(text)):
            return None
        self._scripts += 1
        if self._scripts > limits.MACRO_DEPTH:
            message = f"scripts call scripts beyond the limit of {limits.MACRO_DEPTH} levels"
            raise LimitError(message, command.place)
        self.workspace.spend(len(text) // 4 + text.count("\n"), command.place)
        scanner = Scanner([Place(str(path), *each) for each in enumerate(text.split("\n"), 1)])
        return list(scanner.matlab_lines(len(scanner.text)))

    def act(self, command: Command) -> None:
        """A command that has no result."""
        word, variables = command.word, self.workspace.variables
        if word in _SETTERS and (setting := _SETTING.fullmatch(command.text)):
            self.set(_SETTERS[word], *(Scalar(t.strip(), command.place) for t in setting.groups()))
        elif word == "load":
            self.load(command)
        elif word in ("cd", "chdir", "addpath"):
            self.workspace.files.follow(word, self.arguments(command), command.place)
        elif word in ("clear", "clearvars"):
            names = self.arguments(command) or ["all"]
            if "all" in names or not all(map(str.isidentifier, names)):
                variables.clear()
            for name in names:
                variables.pop(name, None)
        else:
            if word not in variables and not self.workspace.files.find(f"{word}.m"):
                _refuse_misspelling(command)
            self.look_over(command)
            variables.pop("ans", None)  # where MATLAB puts a result that has no name
            if "++" in command.text or "--" in command.text:  # Octave's way to count
                for name in code_names(command.text)[:1]:
                    variables.pop(name, None)

    def set(self, kind: str, key: Scalar, source: Scalar) -> None:
        place = key.place
        self.look_over_value(source)
        quoted = key.text[0] in "'\""
        name = key.text[1:-1] if quoted else self.workspace.variables.get(key.text)
        if not isinstance(name, str) or (not quoted and self.flow.runs is not Runs.ONCE):
            self.workspace.suspect(InputError(f"only MATLAB can tell which {kind} is set", place))
            return
        if self.kinds.get(name) != kind and (name, kind) != (vocabulary.DISCOUNT, "parameter"):
            if self.flow.runs is not Runs.ONCE:
                return  # it would stop MATLAB
            one_of(name, (each for each in self.kinds if self.kinds[each] == kind), kind, place)
        try:
            term = as_term(self.sure_value(source), place)
        except UnknownValueError as fault:
            term = unknown(fault)
        if kind == "shock":
            self.shocks.sizes[name] = Size(term)
        elif name in self.kinds:
            self.workspace.set_parameter(name, term)
        else:
            self.workspace.variables[name] = defined(name, term)

    def load(self, command: Command) -> None:
        workspace, place = self.workspace, command.place
        file, *names = [w for w in self.arguments(command) or () if w[:1] != "-"] or [""]
        try:
            if not file or not all(map(str.isidentifier, names)):
                raise InputError("only MATLAB can tell what is loaded here", place)
            path, found = workspace.files.load(file, place)
        except LimitError:
            raise
        except InputError as fault:
            workspace.suspect(fault)
            return
        if not isinstance(found, dict):
            found = {_variable_for(path): found}
        found = {name: value for name, value in found.items() if name in names or not names}
        workspace.spend(len(found), place)
        if held := [name for name in found if name in DYNARES]:
            message = f"this would replace Dynare's '{held[0]}', and with it the model"
            workspace.suspect(InputError(message, place))
        workspace.variables |= found


def _is_number(value: Value) -> bool:
    single = isinstance(value, np.ndarray) and value.size == 1
    return single or isinstance(value, Term | Definition | float)


def _variable_for(path: Path) -> str:
    name = re.sub(r"\W", "_", path.stem)
    return name if name[:1].isalpha() else f"X{name}"


def _undecided(place: Place) -> InputError:
    return UnknownValueError(UNDECIDED, place)


def _refuse_misspelling(command: Command) -> None:
    if command.word in vocabulary.READ - {"load_params_and_steady_state", "osr"}:
        message = f"'{command.word}' is on a line of MATLAB, where Dynare cannot see it; move it"
        raise InputError(message, command.place)
    if command.word not in vocabulary.KEYWORDS and (keyword := _near_keyword(command.word)):
        message = f"unknown statement '{command.word}'; did you mean '{keyword}'?"
        raise InputError(message, command.place)


@functools.lru_cache(maxsize=1000)
def _near_keyword(word: str) -> str | None:
    near = difflib.get_close_matches(word.lower()[:40], sorted(vocabulary.READ), n=1, cutoff=0.87)
    return near[0] if near else None
