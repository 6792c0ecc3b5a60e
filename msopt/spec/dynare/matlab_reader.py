"""Expressions outside the model block, which may pick their numbers from MATLAB's matrices.

Matrices are written, loaded, indexed and summed. There is no other arithmetic on them.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from msopt.arrays import Array
from msopt.errors import InputError, Place
from msopt.spec.document import Scalar
from msopt.spec.dynare.statements import NESTING, STRING
from msopt.spec.dynare.term_reader import TermReader, enclosed, filled
from msopt.spec.dynare.terms import (
    Definition,
    Meaning,
    Piece,
    Term,
    UnknownNameError,
    UnknownValueError,
    Use,
    composed,
    number,
    unknown,
)
from msopt.spec.dynare.vocabulary import words
from msopt.spec.dynare.workspace import Value, Workspace

_CONSTANTS = {"eps": 2.0**-52, "true": 1.0, "false": 0.0}
_LOGIC = {  # from the weakest to the strongest
    "||": "max(abs(sign(A)), abs(sign(B)))",
    "&&": "abs(sign(A)*sign(B))",
    "|": "max(abs(sign(A)), abs(sign(B)))",
    "&": "abs(sign(A)*sign(B))",
}
_CLOSERS = ("", ")", "]", ",", ";")
ON_MATRICES = words("load csvread dlmread zeros ones linspace sum mean length numel")
_LONGEST_SUM = 100
ON_TEXT = ("strcmp", "get_param_by_name")


def as_matrix(value: Value, place: Place) -> Array:
    if isinstance(value, np.ndarray):
        return value
    return np.full((1, 1), as_term(value, place), object)


def as_term(value: Value, place: Place) -> Term:
    """The one number that a value is."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.flat[0]
    match value:
        case Term():
            return Term(value.pieces, place) if value.place != place else value
        case Definition():
            return composed(place, Use(value))
        case float():
            return number(place, value)
    raise UnknownValueError("this needs MATLAB, as msopt computes only with single numbers", place)


def _length(entry: Array) -> int:
    first = entry.flat[0] if entry.size else None
    return len(first.pieces) if isinstance(first, Term) else 1


def read_number(source: Scalar, scope: Mapping[str, Value], workspace: Workspace) -> Term:
    """If only MATLAB could find the value, the term is one with a `fault`."""
    try:
        term = as_term(MatlabReader(source, scope, workspace).whole(), source.place)
    except UnknownValueError as fault:
        return unknown(fault)
    workspace.spend(len(term.pieces), source.place)
    return term


def single_numbers(workspace: Workspace, place: Place) -> dict[str, Meaning]:
    """The parameters, and those of MATLAB's variables that are one number."""
    found: dict[str, Meaning] = {"pi": workspace.pi}
    for name, value in workspace.variables.items():
        if isinstance(value, np.ndarray) and value.size == 1:
            value = as_term(value, place)
        if isinstance(value, Term | Definition):
            found[name] = value
    return found | workspace.parameters


class MatlabReader(TermReader):
    ends = (*TermReader.ends, *_CLOSERS, *_LOGIC, ":")
    deepest = TermReader.deepest // 2  # each bracket takes twice as much of Python's stack

    def __init__(self, source: Scalar, scope: Mapping[str, Value], workspace: Workspace) -> None:
        super().__init__(source, scope)
        self.workspace = workspace
        self.row_depth = -1  # the depth at which a space parts the entries of a matrix
        self.last = math.nan  # what `end` stands for in an index

    def count_token(self) -> None:
        """A matrix may be long, so the limit is on all of a file's assignments together."""
        self.workspace.spend(3, self.place)

    def whole(self) -> Value:
        value = self.value()
        self.expect("")
        if isinstance(value, Term):
            self.workspace.spend(len(value.pieces), self.place)
            _ = value.expr
        return value

    def beyond(self, what: str) -> InputError:
        return UnknownValueError(f"{what}, so only MATLAB can compute this", self.place)

    def value(self) -> Value:
        first = None
        if self.at_reference():
            found = self.reference()
            if self.peek() in _CLOSERS or self.at_next_entry():
                return found
            first = enclosed(as_term(found, self.place))
        bounds = [self.expression(first)]
        while self.accept(":"):
            bounds.append(self.expression())
        return bounds[0] if len(bounds) == 1 else self.range(bounds)

    def range(self, bounds: Sequence[Term]) -> Value:
        first, *steps, last = map(self.plain_number, bounds)
        step = steps[0] if steps else 1.0
        if len(steps) > 1 or not step or not math.isfinite((last - first) / step):
            raise self.beyond("this range is not a plain one")
        count = max(math.floor((last - first) / step + 1e-10) + 1, 0)
        self.workspace.spend(count, self.place)
        return first + step * np.arange(count, dtype=float)[None]

    def expression(self, first: Term | None = None) -> Term:
        terms, signs = [super().expression(first)], []
        while (sign := self.peek()) in _LOGIC and self.accept(sign):
            signs.append(sign)
            terms.append(super().expression())
        for sign in reversed(_LOGIC):
            while sign in signs:
                k = signs.index(sign)
                terms[k : k + 2] = [filled(_LOGIC[signs.pop(k)], terms[k : k + 2])]
        return terms[0]

    def at_next_entry(self) -> bool:
        """Whether a space starts another entry, as in [1 -2] and not in [1 - 2]."""
        token = self.token()
        if self.depth != self.row_depth or not token["gap"]:
            return False
        if token["sign"] in ("+", "-"):
            return not self.source.text.startswith(" ", token.end())
        return token["sign"] in (None, "(", "[", "'", '"', "~")

    def at_end(self, pieces: Sequence[Piece]) -> bool:
        after_operand = bool(pieces) and pieces[-1] not in ("+", "-", "*", "/", "^")
        return super().at_end(pieces) or (after_operand and self.at_next_entry())

    def at_reference(self) -> bool:
        word = self.peek()
        return word in ("[", "'", '"', *ON_MATRICES, *ON_TEXT) or word in self.scope

    def operand(self) -> Term:
        if self.at_reference():
            return enclosed(as_term(self.reference(), self.place))
        if self.accept("~") or self.accept("!"):
            self.descend()
            negated = filled("(1 - abs(sign(A)))", [self.operand()])
            self.depth -= 1
            if self.peek() in ("^", ".^"):
                raise self.beyond("a power is negated")
            return negated
        return super().operand()

    def named(self, token: re.Match[str]) -> Term:
        word = token["name"]
        if word == "pi":
            return composed(self.place, Use(self.workspace.pi))
        if word in _CONSTANTS or word == "end":
            return number(self.place, _CONSTANTS.get(word, self.last))
        if self.peek() == "(" and self.at_next_entry():
            raise self.beyond(f"a space parts '{word[:100]}' from its bracket")
        return self.built_in(token)

    def unknown(self, word: str, place: Place) -> InputError:
        if self.peek() == "(":
            return UnknownValueError(f"only MATLAB can compute '{word[:100]}'", place)
        if self.workspace.may_hint():
            return super().unknown(word, place)
        return UnknownNameError(f"unknown name '{word[:100]}'", place)

    def reference(self) -> Value:
        """A literal, a variable or a call, with the fields and indices that follow it."""
        word, place = self.peek(), self.place
        value = self.primary(word)
        while not self.at_next_entry():
            if isinstance(value, Definition) and value.fault and self.peek() in ("(", ".", "{"):
                raise UnknownValueError(value.fault.message, value.fault.place)
            if self.accept("."):
                field = self.peek()
                if not isinstance(value, dict) or field not in value or not self.accept(field):
                    raise UnknownValueError(f"'{word[:100]}' has no field '{field[:100]}'", place)
                value = value[field]
            elif self.accept("("):
                value = as_matrix(value, place)
                positions = self.positions(value)
                value = value.flat[positions.ravel()].reshape(positions.shape)
            elif self.accept("'") or self.accept(".'"):
                value = as_matrix(value, place).T
            else:
                break
        return value

    def primary(self, word: str) -> Value:
        if text := STRING.match(self.source.text, self.token().end("gap")):
            self.position = text.end()
            return text[0][1:-1].replace("''", "'")
        self.accept(word)
        if word == "[":
            return self.literal()
        if word in self.scope:
            return self.scope[word]
        if self.at_next_entry() or not self.accept("("):
            raise self.beyond(f"'{word}' is not followed by a bracket")
        return self.called(word, self.listed(self.value))

    def called(self, name: str, arguments: list[Value]) -> Value:
        match name, *arguments:
            case "load" | "csvread" | "dlmread", str(file):
                return self.workspace.files.load(file, self.place)[1]
            case "strcmp", str(first), str(second):
                return float(first == second)
            case "get_param_by_name", str(parameter) if parameter in self.workspace.parameters:
                return self.workspace.parameters[parameter]
            case "zeros" | "ones", *sizes if len(sizes) <= 2:
                shape = [self.whole_number(size, 0) for size in (sizes[0], sizes[-1])]
                self.workspace.spend(math.prod(shape) + sum(shape), self.place)
                return np.full(shape, float(name == "ones"))
            case "linspace", first, last, count:
                self.workspace.spend(size := self.whole_number(count, 2), self.place)
                ends = self.plain_number(first), self.plain_number(last)
                with np.errstate(all="ignore"):
                    return np.linspace(*ends, size)[None]
            case "length" | "numel", np.ndarray() as matrix if matrix.size:
                return float(max(matrix.shape) if name == "length" else matrix.size)
            case "sum" | "mean", np.ndarray() as vector if min(vector.shape) == 1 and (
                vector.size <= _LONGEST_SUM
            ):
                total = enclosed(as_term(vector.flat[0], self.place))
                for each in vector.flat[1:]:
                    total = composed(self.place, total, " + ", enclosed(as_term(each, self.place)))
                    self.workspace.spend(len(total.pieces), self.place)
                return filled("A" if name == "sum" else f"A/{vector.size}", [total])
        raise self.beyond(f"'{name}' is given more than msopt reads")

    def literal(self) -> Value:
        self.descend()
        outer, self.row_depth = self.row_depth, self.depth
        rows: list[list[Any]] = [[]]
        while not self.accept("]"):
            if self.accept(";"):
                rows.append([])
            elif not self.accept(","):
                start, entry = self.position, as_matrix(self.value(), self.place)
                if self.position == start:
                    self.expect("]")
                self.workspace.spend(entry.size + _length(entry), self.place)
                rows[-1] += [entry.astype(object)] if entry.size else []
        self.row_depth, self.depth = outer, self.depth - 1
        try:
            filled_rows = [np.hstack(row) for row in rows if row]
            return np.vstack(filled_rows) if filled_rows else np.zeros((0, 0))
        except ValueError:
            raise UnknownValueError("this matrix has rows of unequal length", self.place) from None

    def plain_number(self, value: Value) -> float:
        """As an index a condition is a mask, and beside a range it applies to the whole."""
        if isinstance(value, float):
            return value
        if "sign" in (term := as_term(value, self.place)).pieces:  # in every written-out condition
            raise self.beyond("a condition picks the entries")
        return self.workspace.decide(term)

    def whole_number(self, value: Value, least: int) -> int:
        value = self.plain_number(value)
        if not (least <= value < 2**31 and value % 1 == 0):
            raise UnknownValueError(f"{value:g} cannot be an index or a size", self.place)
        return int(value)

    def positions(self, matrix: Array) -> Array:
        """Where the entries that an open bracket picks stand in the matrix, row by row."""
        self.descend()
        rows, columns = matrix.shape
        if self.holds_comma():
            down = self.index(rows).reshape(-1, 1, order="F")
            self.expect(",")
            across = self.index(columns).reshape(1, -1, order="F")
            self.workspace.spend(down.size * across.size, self.place)
        else:
            as_column = self.peek() == ":"
            index = self.index(matrix.size)
            if 1 in matrix.shape and 1 in index.shape and matrix.size > 1 and not as_column:
                index = index.reshape((1, -1) if rows == 1 else (-1, 1))
            across, down = np.divmod(index, rows or 1)
        self.expect(")")
        self.depth -= 1
        found: Array = down * columns + across
        return found

    def holds_comma(self) -> bool:
        """Whether the open bracket has two indices, which changes what `end` and ':' mean."""
        depth = 0
        for found in re.compile(r"[][(),]").finditer(self.source.text, self.position):
            self.workspace.spend(1, self.place)
            if not depth and found[0] in ",)":
                return found[0] == ","
            depth += NESTING.get(found[0], 0)
        return False

    def index(self, size: int) -> Array:
        outer, self.last = self.last, float(size)
        if self.accept(":"):
            self.workspace.spend(size, self.place)
            given = np.arange(1.0, size + 1)[:, None]
        else:
            given = as_matrix(self.value(), self.place)
            self.workspace.spend(given.size, self.place)
        self.last = outer
        found = [self.whole_number(each, 1) - 1 for each in given.flat]
        if max(found, default=-1) >= size:
            message = f"the index {max(found) + 1} is beyond the last, which is {size}"
            raise UnknownValueError(message, self.place)
        return np.array(found, int).reshape(given.shape)
