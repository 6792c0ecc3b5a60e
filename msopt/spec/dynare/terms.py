"""Dynare's expressions, kept as typed, with each name tied to the assignment that it means.

Dynare runs assignments in sequence, while a spec defines each parameter once. So each assignment
is a `Definition` of its own, and gets its name in the spec only when the whole file has been read.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

from msopt import limits
from msopt.errors import InputError, Place, did_you_mean
from msopt.spec.document import Scalar
from msopt.spec.expressions import FUNCTIONS, Call, Expr, Name, dated, evaluate
from msopt.spec.parser import NAME, parse_expression

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})(?P<date> ?\( ?(?P<shift>[-+−–]? ?[0-9]{{1,9}}) ?\))?|\S"
)
_UNSUPPORTED = re.compile(
    r"(var_|pac_)?expectation|diff|adl|erfc?|cbrt|a(sin|cos|tan)h?|(sin|cos)h"
)


class UnknownNameError(InputError):
    """An expression needs something that only MATLAB could supply."""


@dataclass(frozen=True, eq=False)
class Definition:
    """One assignment. If it cannot be read, `fault` is raised when the model needs it."""

    name: str
    term: Term
    value: float
    fault: InputError | None = None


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

    @cached_property
    def _constants(self) -> dict[str, float]:
        return {str(Use(each)): each.value for each in self.uses()}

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
        return float(evaluate(expr or self.expr, lambda name: self._constants.get(name.name, at)))


def composed(place: Place, *parts: Piece | Term) -> Term:
    pieces = (p for part in parts for p in (part.pieces if isinstance(part, Term) else [part]))
    return Term(tuple(pieces), place)


def grouped(term: Term) -> Term:
    """The term in brackets, unless it is a single name, number or call of a function."""
    bare = len(term.pieces) == 1 or (isinstance(term.expr, Call) and term.expr.op in FUNCTIONS)
    return term if bare else composed(term.place, "(", term, ")")


def defined(name: str, term: Term) -> Definition:
    faults = (each.fault for each in term.uses() if each.fault)
    return Definition(name, term, term.value(), next(faults, None))


def undefined(name: str, fault: InputError) -> Definition:
    return Definition(name, Term((), fault.place or Place("")), math.nan, fault)


def read_term(source: Scalar, scope: Mapping[str, Meaning], *, hints: bool = True) -> Term:
    """An expression with no '='. The shift of a Name in `scope` is added to its date."""
    pieces: list[Piece] = []
    position = 0
    for found in _TOKEN.finditer(source.text):
        pieces += [" "] * (found.start() > position)
        position = found.end()
        if found["name"]:
            pieces += _named(found, source, scope, hints)
        elif found[0] in "<>!":
            raise InputError(
                "comparisons are not supported; write the two cases as regimes",
                source.place_of(found.start()),
            )
        elif found[0] in "[{":
            message = "only round brackets can stand in a Dynare expression"
            raise UnknownNameError(message, source.place_of(found.start()))
        else:
            pieces.append(re.sub("[dD]", "e", found[0]))
        if len(pieces) > limits.MOD_EXPRESSION_TOKENS:
            raise InputError(
                f"with its locals, this expression passes the limit of "
                f"{limits.MOD_EXPRESSION_TOKENS:,} names, numbers and signs",
                source.place,
            )
    _refuse_power_of_power(source)
    term = Term(tuple(pieces), source.place)
    _ = term.expr
    return term


def _named(
    found: re.Match[str], source: Scalar, scope: Mapping[str, Meaning], hints: bool
) -> list[Piece]:
    word, shift = found["name"], int(re.sub("[−–]", "-", found["shift"] or "0").replace(" ", ""))
    match meaning := scope.get(word):
        case Definition():
            return [Use(meaning, shift)]
        case Name():
            return [replace(meaning, shift=meaning.shift + shift)]
        case Term() if not shift:
            return list(grouped(meaning).pieces)
    called = source.text.startswith(("(", " ("), found.end("name"))
    if meaning is None and called and word.lower() in FUNCTIONS:
        return [word.lower(), *(["(", found["shift"], ")"] if found["date"] else [])]
    place = source.place_of(found.start(), len(word))
    if meaning is not None:
        raise InputError(f"the local '{word}' cannot have a lead or a lag", place)
    if called and _UNSUPPORTED.fullmatch(word.lower()):
        raise UnknownNameError(f"the function '{word}' is not supported", place)
    hint = did_you_mean(word, scope) if hints else ""
    if "did you mean" not in hint:
        hint = "; declare it or assign it first (MATLAB code is never run)"
    raise UnknownNameError(f"unknown name '{word[:100]}'{hint}", place)


def _refuse_power_of_power(source: Scalar) -> None:
    """MATLAB reads a^b^c from the left and a spec from the right, and Dynare refuses it."""
    in_exponent, last = [False], ""
    for found in _TOKEN.finditer(source.text):
        token = found[0]
        if token == "(":
            in_exponent.append(False)
        elif token == ")" and len(in_exponent) > 1:
            in_exponent.pop()
        elif token == "^" and in_exponent[-1]:
            message = "a^b^c is ambiguous; write (a^b)^c or a^(b^c)"
            raise InputError(message, source.place_of(found.start()))
        elif token in "^*/," or (token in "+-" and last not in "^+-"):
            in_exponent[-1] = token == "^"
        last = token
