"""Dynare's expressions, kept as typed, with each name tied to the assignment that it means.

Dynare runs assignments in sequence, while a spec defines each parameter once. So each assignment
is a `Definition` of its own, and gets its name in the spec only when the whole file has been read.
"""

from __future__ import annotations

import graphlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np

from msopt import limits
from msopt.errors import InputError, Place
from msopt.spec.document import Scalar
from msopt.spec.expressions import FUNCTIONS, Call, Expr, Name, dated, evaluate
from msopt.spec.parser import parse_expression


class UnknownValueError(InputError):
    """An expression needs something that only MATLAB could supply."""


class UnknownNameError(UnknownValueError):
    """A name has never been given a value, which is often a slip of the hand."""


class LimitError(InputError):
    """A size limit is passed. Unlike other faults in MATLAB's lines, this stops the reading."""


@dataclass(eq=False)
class Definition:
    """One assignment. If it cannot be read, `fault` is raised when the model needs it.

    A value that comes from outside the file is put in by `become`, so that its users follow.
    """

    name: str
    term: Term
    value: float
    fault: InputError | None = None

    def become(self, term: Term) -> None:
        self.term, self.value, self.fault = term, term.value(), term.fault

    @property
    def is_known(self) -> bool:
        return not self.fault and not math.isnan(self.value)


@dataclass(frozen=True)
class Use:
    """A definition at a date. It prints as a name that stands in until the real one is chosen."""

    definition: Definition
    shift: int = 0

    def __str__(self) -> str:
        return dated(f"_{id(self.definition)}", self.shift)


Piece: TypeAlias = str | Name | Use  # a Name is a variable or a shock
Meaning: TypeAlias = "Definition | Name | Term"  # a Term is put in whole, as a `#` local is


@dataclass(frozen=True)
class Term:
    pieces: tuple[Piece, ...]
    place: Place = field(repr=False)

    def text(self, name_of: Callable[[Definition | Name], str]) -> str:
        return "".join(
            piece
            if isinstance(piece, str)
            else dated(name_of(piece.definition if isinstance(piece, Use) else piece), piece.shift)
            for piece in self.pieces
        )

    def uses(self) -> Iterator[Definition]:
        return (piece.definition for piece in self.pieces if isinstance(piece, Use))

    def names(self) -> list[Name]:
        return [piece for piece in self.pieces if isinstance(piece, Name)]

    @property
    def fault(self) -> InputError | None:
        return next((each.fault for each in self.uses() if each.fault), None)

    @property
    def is_unread(self) -> bool:
        """Whether the fault is the term's own, and not that of an assignment that it uses."""
        return any(not each.name for each in self.uses())

    def shifted(self, periods: int) -> Term:
        """The same with the date of every variable and shock moved."""
        pieces = (each.later(periods) if isinstance(each, Name) else each for each in self.pieces)
        return Term(tuple(pieces), self.place)

    def substituted(self, change: Callable[[Name], Piece | Term]) -> Term:
        pieces: list[Piece] = []
        for piece in self.pieces:
            new = change(piece) if isinstance(piece, Name) else piece
            pieces += new.pieces if isinstance(new, Term) else [new]
            require_room(len(pieces), self.place)
        return self if tuple(pieces) == self.pieces else Term(tuple(pieces), self.place)

    @cached_property
    def _constants(self) -> dict[str, Definition]:
        return {str(Use(each)): each for each in self.uses()}

    @cached_property
    def expr(self) -> Expr:
        known = {*self._constants, *(name.name for name in self.names())}
        try:
            source = Scalar("".join(map(str, self.pieces)), self.place)
            return parse_expression(source, known, "this expression")
        except InputError:
            # Parse again under the user's own names, so that the message shows those.
            known = {each.name for each in self.uses()} | {name.name for name in self.names()}
            source = Scalar(self.text(lambda each: each.name), self.place)
            parse_expression(source, known, "this expression")
            raise

    def moves(self, name: Name) -> bool:
        return name.name not in self._constants

    def value(self, at: float = math.nan, expr: Expr | None = None) -> float:
        """The value, or that of an expression derived from it, with every variable `at` a value."""
        return self.value_with(lambda _: at, expr)

    def value_with(self, variable: Callable[[Name], float], expr: Expr | None = None) -> float:
        def value_of(name: Name) -> float:
            return variable(name) if self.moves(name) else self._constants[name.name].value

        return float(evaluate(expr or self.expr, value_of))


def require_room(size: int, place: Place) -> None:
    if size > limits.MOD_EXPRESSION_TOKENS:
        raise LimitError(
            f"once written out, this expression passes the limit of "
            f"{limits.MOD_EXPRESSION_TOKENS:,} names, numbers and signs",
            place,
        )


def composed(place: Place, *parts: Piece | Term) -> Term:
    pieces = (p for part in parts for p in (part.pieces if isinstance(part, Term) else [part]))
    return Term(tuple(pieces), place)


def grouped(term: Term) -> Term:
    """The term in brackets, unless it is a single name, number or call of a function."""
    bare = len(term.pieces) == 1 or (isinstance(term.expr, Call) and term.expr.op in FUNCTIONS)
    return term if bare else composed(term.place, "(", term, ")")


def number(place: Place, value: float) -> Term:
    """A number, in the fewest digits that give it exactly."""
    if not math.isfinite(value):
        return composed(place, "(", "0" if math.isnan(value) else f"{np.sign(value):g}", "/0)")
    digits = repr(abs(float(value))).removesuffix(".0")
    return composed(place, "-", digits) if value < 0 else composed(place, digits)


def defined(name: str, term: Term) -> Definition:
    return Definition(name, term, term.value(), term.fault)


def undefined(name: str, fault: InputError, stand_in: float = math.nan) -> Definition:
    """`stand_in` is a value that will do for a first guess of a steady state."""
    return Definition(name, Term((), fault.place or Place("")), stand_in, fault)


def unknown(fault: InputError) -> Term:
    """What stands for an expression that cannot be read."""
    return composed(fault.place or Place(""), Use(undefined("", fault)))


def in_order(definitions: Iterable[Definition]) -> list[Definition]:
    """These and all that they rest on, each after those that it uses."""
    uses: dict[Definition, list[Definition]] = {}
    pending = list(definitions)
    while pending:
        if (each := pending.pop()) not in uses:
            uses[each] = list(each.term.uses())
            pending += uses[each]
    return list(graphlib.TopologicalSorter(uses).static_order())
