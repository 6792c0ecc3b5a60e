"""Dynare's expressions as `Term`s. What a spec cannot say is written out in what it can."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias, TypeVar

from msopt import limits
from msopt.errors import InputError, Place, did_you_mean
from msopt.spec.document import Scalar
from msopt.spec.dynare.terms import (
    Definition,
    LimitError,
    Meaning,
    Piece,
    Term,
    UnknownNameError,
    UnknownValueError,
    Use,
    composed,
    grouped,
    number,
    require_room,
)
from msopt.spec.expressions import FUNCTIONS, Name
from msopt.spec.parser import NAME

Expectation: TypeAlias = Callable[[int, Term], Term]
_Item = TypeVar("_Item")

_TOKEN = re.compile(
    r"(?P<gap> *)(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<sign>[<>=!~]=|&&|\|\||\.[*/^']|\S|$))"
)
_DATE = re.compile(r" ?\( ?([-+−–]?) ?([0-9]{1,9}) ?\)")
_CONSTANTS = {"inf": math.inf, "nan": math.nan}
# In these templates A, B and C stand for the arguments.
_COMPARISONS = {
    ">": "max(sign(A - B), 0)",
    "<": "max(sign(B - A), 0)",
    ">=": "min(sign(A - B) + 1, 1)",
    "<=": "min(sign(B - A) + 1, 1)",
    "==": "(1 - abs(sign(A - B)))",
    "!=": "abs(sign(A - B))",
    "~=": "abs(sign(A - B))",
}
_WRITTEN_OUT = {
    ("normcdf", 3): "normcdf((A - B)/C)",
    ("normpdf", 3): "(normpdf((A - B)/C)/C)",
    ("norminv", 3): "(B + C*norminv(A))",
    ("logncdf", 1): "normcdf(log(A))",
    ("logncdf", 3): "normcdf((log(A) - B)/C)",
    ("lognpdf", 1): "(normpdf(log(A))/A)",
    ("lognpdf", 3): "(normpdf((log(A) - B)/C)/(A*C))",
    ("logninv", 1): "exp(norminv(A))",
    ("logninv", 3): "exp(B + C*norminv(A))",
    ("power", 2): "(A^B)",
}
KNOWN_FUNCTIONS = frozenset([*FUNCTIONS, *(name for name, _ in _WRITTEN_OUT)])


def read_term(
    source: Scalar, scope: Mapping[str, Meaning], expectation: Expectation | None = None
) -> Term:
    """An expression with no '='. The shift of a Name in `scope` is added to its date.

    `expectation` is given in the model block, and stands for EXPECTATION(periods)(term).
    """
    reader = TermReader(source, scope, expectation)
    term = reader.expression()
    reader.expect("")
    _ = term.expr
    return term


def filled(template: str, arguments: Sequence[Term]) -> Term:
    """The template with its A, B and C replaced."""
    given = dict(zip("ABC", map(enclosed, arguments), strict=False))
    parts = (given.get(word, word) for word in re.findall(r"\w+|.", template))
    return within_limit(composed(arguments[0].place, *parts))


def enclosed(term: Term) -> Term:
    """As `grouped`, but without the cost of parsing."""
    pieces = list(term.pieces)
    pieces = pieces[1:] if pieces[:1] == [" "] else pieces
    pieces = pieces[:-1] if pieces[-1:] == [" "] else pieces
    return composed(term.place, *(pieces if len(pieces) == 1 else ["(", *pieces, ")"]))


def within_limit(term: Term) -> Term:
    require_room(len(term.pieces), term.place)
    return term


class TermReader:
    """Goes once through the text. It follows brackets, and leaves precedence to the parser."""

    ends: tuple[str, ...] = ("", ")", ",", *_COMPARISONS)  # what stops a run of arithmetic
    deepest = limits.EXPRESSION_DEPTH

    def __init__(
        self, source: Scalar, scope: Mapping[str, Meaning], expectation: Expectation | None = None
    ) -> None:
        self.source, self.scope, self.expectation = source, scope, expectation
        self.place = source.place
        self.position = self.depth = self._tokens = 0
        self._token: re.Match[str] | None = None

    def token(self) -> re.Match[str]:
        """The next one, which is empty at the end."""
        if not self._token or self._token.start() != self.position:
            self._token = _TOKEN.match(self.source.text, self.position)
            self.count_token()
        assert self._token  # the pattern takes any character, and the end
        return self._token

    def count_token(self) -> None:
        self._tokens += 1
        require_room(self._tokens, self.place)

    def peek(self) -> str:
        token = self.token()
        return token["number"] or token["name"] or token["sign"]

    def accept(self, word: str) -> bool:
        if self.peek() != word:
            return False
        self.position = self.token().end()
        return True

    def place_of(self, token: re.Match[str]) -> Place:
        return self.source.place_of(token.end("gap"), token.end() - token.end("gap"))

    def here(self) -> Place:
        return self.place_of(self.token())

    def expect(self, word: str) -> None:
        if self.accept(word):
            return
        if not self.peek():
            raise InputError("a bracket in this expression is never closed", self.place)
        raise InputError(f"unexpected '{self.peek()[:40]}' in this expression", self.here())

    def descend(self) -> None:
        self.depth += 1
        if self.depth > self.deepest:
            raise LimitError(f"brackets nest beyond the limit of {self.deepest} levels", self.place)

    def expression(self, first: Term | None = None) -> Term:
        """`first` is an operand at its start that has been read already."""
        left = self.arithmetic(first)
        if (sign := self.peek()) not in _COMPARISONS:
            return left
        self.accept(sign)
        right = self.arithmetic()
        if self.peek() in _COMPARISONS:
            raise InputError("a chain of comparisons is ambiguous; add brackets", self.here())
        return filled(_COMPARISONS[sign], [left, right])

    def at_end(self, pieces: Sequence[Piece]) -> bool:
        return self.peek() in self.ends

    def arithmetic(self, first: Term | None = None) -> Term:
        pieces: list[Piece] = list(first.pieces if first else ())
        in_exponent, after_operand = False, first is not None
        while not self.at_end(pieces):
            pieces += [" "] if self.token()["gap"] else []
            sign = self.peek().removeprefix(".") if self.token()["sign"] else ""
            if sign == "^" and in_exponent:  # MATLAB reads it from the left, Dynare from the right
                raise InputError("a^b^c is ambiguous; write (a^b)^c or a^(b^c)", self.here())
            if is_operator := sign in ("+", "-", "*", "/", "^"):
                in_exponent = sign == "^" if after_operand else in_exponent
                pieces.append(sign)
                self.position = self.token().end()
            else:
                pieces += self.operand().pieces
            after_operand = not is_operator
            require_room(len(pieces), self.place)
        if self.peek() in (")", ","):
            pieces += [" "] if self.token()["gap"] else []
        return Term(tuple(pieces), self.place)

    def operand(self) -> Term:
        token = self.token()
        self.position = token.end()
        if token["name"]:
            return self.named(token)
        if token["sign"] == "(":
            return self.call("", self.arguments())
        if token["sign"] in ("[", "{"):
            message = "only round brackets can stand in this expression"
            raise UnknownValueError(message, self.place_of(token))
        return composed(self.place, token["sign"] or re.sub("[dD]", "e", token["number"]))

    def arguments(self) -> list[Term]:
        return self.listed(self.expression)

    def listed(self, read: Callable[[], _Item]) -> list[_Item]:
        """What stands in a bracket that has just been opened."""
        self.descend()
        found = [read()]
        while self.accept(","):
            found.append(read())
        self.expect(")")
        self.depth -= 1
        return found

    def date(self) -> int | None:
        if not (found := _DATE.match(self.source.text, self.position)):
            return None
        self.position = found.end()
        return int(found[2]) if found[1] in ("", "+") else -int(found[2])

    def named(self, token: re.Match[str]) -> Term:
        match meaning := self.scope.get(token["name"]):
            case Definition():
                return composed(self.place, Use(meaning, self.date() or 0))
            case Name():
                return composed(self.place, meaning.later(self.date() or 0))
            case Term() if self.date():
                message = f"the local '{token['name']}' cannot have a lead or a lag"
                raise InputError(message, self.place_of(token))
            case Term():
                return grouped(meaning)
        return self.built_in(token)

    def built_in(self, token: re.Match[str]) -> Term:
        name, gap = token["name"].lower(), self.token()["gap"]
        if name in _CONSTANTS:
            return number(self.place, _CONSTANTS[name])
        if name == "expectation" and self.expectation:
            if (periods := self.date()) is None:
                raise InputError("this takes a whole number, as in EXPECTATION(-1)(x)", self.here())
            self.expect("(")
            return self.expectation(periods, self.call("", self.arguments()))
        if name == "diff" and self.expectation and self.accept("("):
            term = self.call("", self.arguments())
            return filled("(A - B)", [term, term.shifted(-1)])
        if name in KNOWN_FUNCTIONS and self.accept("("):
            return self.call(name, self.arguments(), gap)
        raise self.unknown(token["name"], self.place_of(token))

    def call(self, name: str, arguments: list[Term], gap: str = "") -> Term:
        """A function of its arguments, or with no name a plain bracket."""
        if template := _WRITTEN_OUT.get((name, len(arguments))):
            return filled(template, arguments)
        if name and (name not in FUNCTIONS or FUNCTIONS[name][1] != len(arguments)):
            message = f"msopt has no function '{name}' of {len(arguments)} argument(s)"
            raise UnknownValueError(message, self.place)
        inside: list[str | Term] = [arguments[0]]
        for argument in arguments[1:]:
            inside += [",", argument]
        head = [piece for piece in (name, gap) if piece]
        return composed(self.place, *head, "(", *inside, ")")

    def unknown(self, word: str, place: Place) -> InputError:
        hint = did_you_mean(word, self.scope)
        if "did you mean" not in hint:
            if self.peek() == "(":
                message = f"the function '{word[:100]}' is not supported; write it out"
                return UnknownValueError(message, place)
            hint = "; declare it or assign it first"
        return UnknownNameError(f"unknown name '{word[:100]}'{hint}", place)
