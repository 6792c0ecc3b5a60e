"""What MATLAB would hold as it goes through a file, as far as that can be told from the text."""

import math
from typing import Any, TypeAlias

from msopt import limits
from msopt.errors import InputError, Place
from msopt.spec.dynare.files import Files
from msopt.spec.dynare.terms import Definition, LimitError, Term, defined, number

# A Term or a Definition, a matrix of floats or of Terms, a string, or a structure as a dict.
Value: TypeAlias = Any

_MOST_HINTS = 20  # finding the nearest name is slow, and few of these faults are ever shown


class Workspace:
    """The model sees `parameters`, and MATLAB's lines see `variables`.

    Dynare's assignment sets both. A `load`, or an assignment that MATLAB reads, sets only the
    variable of that name. `doubts` are the lines that may have changed anything at all.
    """

    def __init__(self, file: str) -> None:
        self.parameters: dict[str, Definition] = {}
        self.variables: dict[str, Value] = {}
        self.doubts: list[InputError] = []
        self.deciding: list[Definition] = []  # those whose values chose a branch or an entry
        self.nocheck = False  # whether Dynare takes a stated steady state on trust
        self.files = Files(file)
        self.pi = defined("pi", number(Place(file), math.pi))
        self._steps = self._hints = 0

    def spend(self, steps: int, place: Place) -> None:
        self._steps += steps
        if self._steps > limits.MATLAB_STEPS:
            message = f"the assignments pass the limit of {limits.MATLAB_STEPS:,} numbers and signs"
            raise LimitError(message, place)

    def may_hint(self) -> bool:
        self._hints += 1
        return self._hints <= _MOST_HINTS

    def decide(self, term: Term) -> float:
        """A value that is needed at once, and so cannot follow a later change of a parameter."""
        self.spend(len(term.pieces), term.place)
        if fault := term.fault:
            raise fault.with_traceback(None)
        self.deciding += term.uses()
        return term.value()

    def suspect(self, doubt: InputError) -> None:
        self.doubts.append(doubt)
        self.variables.clear()

    def set_parameter(self, name: str, term: Term, *, also_variable: bool = True) -> None:
        """`set_param_value('a', a)` gives the value no second name."""
        uses = list(term.uses())
        same = len(term.pieces) == 1 and uses and uses[0].name == name
        self.parameters[name] = uses[0] if same else defined(name, term)
        if also_variable:
            self.variables[name] = self.parameters[name]
