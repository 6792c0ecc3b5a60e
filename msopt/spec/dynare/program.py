"""Go through a Dynare file's statements in order, and gather what defines its model."""

import re
from collections.abc import Mapping, Sequence

from msopt.errors import InputError, Place, one_of
from msopt.spec.document import Scalar
from msopt.spec.dynare import vocabulary
from msopt.spec.dynare.declarations import Declarations
from msopt.spec.dynare.matlab import Runs
from msopt.spec.dynare.matlab_lines import UNDECIDED, MatlabLines, changes_model
from msopt.spec.dynare.matlab_reader import single_numbers
from msopt.spec.dynare.resting import RestingPoint
from msopt.spec.dynare.shocks import Shocks
from msopt.spec.dynare.statements import ASSIGNMENT, MATLAB, Scanner, Statement, assignment, split
from msopt.spec.dynare.terms import Definition, Meaning, Term, UnknownValueError, undefined, unknown
from msopt.spec.dynare.workspace import Workspace

_RUN_IN_ORDER = vocabulary.SKIPPED | vocabulary.SETTING | vocabulary.ESTIMATED | {ASSIGNMENT}
_REPEATABLE = ("model", "occbin_constraints", "ramsey_constraints", *vocabulary.ESTIMATED)


class Program(Declarations):
    """A file's model as it stands at the first command that solves it.

    The blocks whose names Dynare resolves only then are kept unread in `blocks`. `entered` are the
    MATLAB loops around that command, which only an earlier reading can tell.
    """

    def __init__(
        self, lines: Sequence[Place], file: str, *, strict: bool, entered: Sequence[Place] = ()
    ) -> None:
        super().__init__()
        self.strict = strict  # false under Dynare's option nostrict
        self.workspace = Workspace(file)
        self.shocks = Shocks()
        self.rest = RestingPoint(self.workspace, self.kinds)
        self.matlab = MatlabLines(self.workspace, self.shocks, self.kinds, entered)
        self.blocks: dict[str, list[Statement]] = {}
        self.scopes: dict[str, Mapping[str, Meaning]] = {}  # the values that a block was met with
        self.policy: Statement | None = None
        self.solving: Statement | None = None
        self.commands: list[Statement] = []  # those that run, up to `solving`
        self.later: list[Statement] = []  # changes that come after `solving`
        self.unassigned: set[Definition] = set()
        self._homotopy: Statement | None = None
        self._moved: InputError | None = None  # by a command that leaves other parameters behind

        statements = list(Scanner(lines).statements())
        if stated := [each for each in statements if each.word == "steady_state_model"]:
            self.blocks["steady_state_model"] = stated
        self._instruments = [
            name
            for each in statements
            if each.word in vocabulary.POLICY_COMMANDS
            for name in re.findall(r"\w+", each.options.get("instruments", ""))
        ]
        present = {each.word for each in statements}
        best = next((kind for kind in vocabulary.SOLVERS if kind & present), frozenset())
        self._solvers = vocabulary.STOCHASTIC | best  # a line of MATLAB may call those too
        for statement in statements:
            self.take(statement)
        if not self.solving and (blocks := self.matlab.flow.blocks):
            raise InputError("this MATLAB block needs an 'end'", blocks[-1].place)
        self.find_steady_state(Place(file))

    @property
    def parameters(self) -> dict[str, Definition]:
        return self.workspace.parameters

    @property
    def only_estimates(self) -> bool:
        return self.solving is None or self.solving.word in vocabulary.ESTIMATING

    @property
    def in_logs(self) -> bool:
        """Dynare keeps the option loglinear from one command to the next."""
        return bool(self.solving) and any("loglinear" in each.options for each in self.commands)

    def take(self, statement: Statement) -> None:
        word, runs = statement.word, self.matlab.flow.runs
        if word in vocabulary.REFUSED:
            message = f"'{word}' is not supported; {vocabulary.REFUSED[word]}"
            raise InputError(message, statement.text.place)
        if word in vocabulary.STRUCTURE:
            self.shape(statement)
        elif self.solving:
            self.take_later(statement)
        elif word in (MATLAB, "verbatim"):
            for called in self.matlab.follow(statement.body):
                self.note_command(called)
                if self.solving:
                    self.take_later(Statement(MATLAB, called.text, {}, called.body))
                    break
        elif runs is not Runs.ONCE and word not in _RUN_IN_ORDER:
            message = f"'{word}' stands in a MATLAB loop or condition; use @#if or @#for"
            if runs is Runs.NEVER and word not in vocabulary.POLICY_COMMANDS:
                return
            raise InputError(message, statement.text.place)
        elif runs is not Runs.NEVER:
            self.run(statement)

    def run(self, statement: Statement) -> None:
        word, place = statement.word, statement.text.place
        if word == ASSIGNMENT:
            self.assign(statement.text)
            return
        if word in vocabulary.SETTING and self.matlab.flow.runs is not Runs.ONCE:
            self.workspace.doubts.append(InputError(UNDECIDED, place))
        if word in ("shocks", "mshocks"):
            self.shocks.read(statement, self.kinds, self.read)
        elif word in ("initval", "endval"):
            self.shocks.paths += [statement] if word == "endval" else []
            for entry in statement.body:
                self.matlab.look_over_value(assignment(entry)[1], self.kinds)
            if "learnt_in" not in statement.options:
                self.rest.read_block(statement, strict=self.strict)
        elif word == "homotopy_setup":
            self._homotopy = statement
        elif word == "load_params_and_steady_state":
            self.load_values(statement)
        elif word not in vocabulary.SKIPPED:
            self.keep(statement)
        self.note_command(statement)

    def take_later(self, statement: Statement) -> None:
        word = statement.word
        target = assignment(statement.text)[0] if word == ASSIGNMENT else ""
        if self.parameters.get(target) in self.unassigned:
            self.assign(statement.text)  # a first value changes nothing
        elif word in (MATLAB, "verbatim"):
            self.later += [statement] if changes_model(statement.body) else []
        elif word == ASSIGNMENT or word in vocabulary.SETTING or self.is_repeated(word):
            self.later.append(statement)
        elif word not in vocabulary.SKIPPED:
            self.keep(statement)

    def is_repeated(self, word: str) -> bool:
        if word in vocabulary.POLICY_COMMANDS:
            return self.policy is not None
        return word in self.blocks and word not in _REPEATABLE

    def shape(self, statement: Statement) -> None:
        """A statement that the preprocessor acts on, wherever it stands."""
        word, names = statement.word, []
        if word == "predetermined_variables":
            self.predetermined.update(self.listed(statement.text, "variable"))
        elif word == "change_type":
            names = self.change_type(statement)
        elif word != "steady_state_model":
            names = self.declare(statement)
            if self.solving and self.is_repeated(word):
                self.later.append(statement)
            elif word not in vocabulary.DECLARATIONS:
                self.keep(statement)
        for name in names:
            place = self.places[name]
            self.rest.declare(name, place)
            self.parameters.pop(name, None)
            if self.kinds[name] == "parameter":
                fault = UnknownValueError(f"the parameter '{name}' is used with no value", place)
                self.parameters[name] = undefined(name, fault)
                self.unassigned.add(self.parameters[name])

    def keep(self, statement: Statement) -> None:
        word = statement.word
        if word in vocabulary.POLICY_COMMANDS:
            if self.policy:
                message = f"'{self.policy.word}' has already set the policy; keep one of the two"
                raise InputError(message, statement.text.place)
            self.policy = statement
        elif self.is_repeated(word):
            raise InputError(f"'{word}' is given twice; keep one", statement.text.place)
        if word not in _REPEATABLE:
            self.scopes[word] = single_numbers(self.workspace, statement.text.place)
        self.blocks.setdefault(word, []).append(statement)

    def note_command(self, statement: Statement) -> None:
        word, place, options = statement.word, statement.text.place, statement.options
        self.commands.append(statement)
        if word == "steady" and self._homotopy:
            self.follow_homotopy(self._homotopy, options.get("homotopy_mode"))
        if word in vocabulary.STEADYING:
            self.find_steady_state(place)
        diffuse = word == "unit_root_vars" or (word == "estimation" and "diffuse_filter" in options)
        if diffuse or (word == "steady" and "nocheck" in options):
            self.workspace.nocheck = True
        if "partial_information" in options:
            raise InputError("partial_information is not supported", place)
        if word in self._solvers:
            self.solving = statement
            if self._moved and not self.only_estimates:
                self.workspace.doubts.append(self._moved)
        drawn = word in vocabulary.DRAWING and "estimated_params" in self.blocks
        estimated = options.get("parameter_set", "calibration") != "calibration"
        if (drawn or estimated or word in vocabulary.ESTIMATING) and not self._moved:
            message = f"'{word}' would change the parameters before the model is solved"
            self._moved = InputError(message, place)

    def find_steady_state(self, place: Place) -> None:
        """A planner's instruments get their default guess, so that what builds on it is seen."""
        blocks = self.blocks.get("steady_state_model", [])
        for name in self._instruments if blocks else ():
            if self.kinds.get(name) == "variable" and name not in self.rest.guesses:
                self.rest.start(name, self.rest.zeros[name])
        self.rest.find(blocks, place)

    def read(self, source: Scalar) -> Term:
        """An expression that Dynare hands to MATLAB."""
        self.matlab.look_over_value(source, self.kinds)
        term = self.rest.read(source)
        if self.solving or self.matlab.flow.runs is Runs.ONCE:
            return term
        return unknown(UnknownValueError(UNDECIDED, source.place))

    def assign(self, source: Scalar) -> None:
        name, value = assignment(source)
        if self.kinds[name] != "parameter":
            message = (
                f"'{name}' is a {self.kinds[name]}; outside a block only parameters get values"
            )
            raise InputError(message, source.place)
        self.workspace.set_parameter(name, self.read(value))

    def give(self, name: str, value: Scalar) -> None:
        """Set a parameter, a guess or a mean, and leave MATLAB's variable of that name alone."""
        if name not in self.parameters and name not in self.rest.zeros:
            one_of(name, [*self.parameters, *self.rest.zeros], "name", value.place)
        if name in self.parameters:
            self.workspace.set_parameter(name, self.read(value), also_variable=False)
        else:
            self.rest.start(name, self.read(value))

    def follow_homotopy(self, block: Statement, mode: str | None) -> None:
        """Only where a homotopy ends matters to the model."""
        if mode is None:
            raise InputError(
                "whether Dynare uses this block depends on its version; give 'steady' the option "
                "homotopy_mode=1, or remove the block",
                block.text.place,
            )
        for entry in block.body if mode != "0" else ():
            name, *values = split(entry)
            if not values:
                raise InputError("a homotopy reads 'name, START, END;'", entry.place)
            self.give(name.text, values[-1])
        self._homotopy = None

    def load_values(self, statement: Statement) -> None:
        """save_params_and_steady_state writes a name and a number on each line."""
        place = statement.text.place
        name = statement.bracket.strip("'\" ")
        if not (path := self.workspace.files.find(name, any_case=True)):
            self.workspace.doubts.append(InputError(f"there is no file '{name}' to load", place))
            return
        for count, line in enumerate(self.workspace.files.code(path, place).split("\n"), 1):
            self.workspace.spend(1, place)
            if line.strip():
                where = Place(str(path), count, line)
                if not (found := re.fullmatch(r"\s*(\w+)\s+([-+.\w]+)\s*", line)):
                    raise InputError("each line must hold a name and a number", where)
                if found[1] in self.kinds:
                    self.give(found[1], Scalar(found[2], where))
