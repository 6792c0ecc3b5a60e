"""The values of macro expressions, within a fixed budget of work."""

import itertools
import math
import operator
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, MutableMapping
from typing import Any, TypeAlias

import numpy as np

from msopt import limits
from msopt.errors import InputError, Place, did_you_mean
from msopt.spec.dynare.macro_parser import CASTS, Macro
from msopt.spec.expressions import FUNCTIONS

# A float, bool, str, list (Dynare's array) or tuple. Each operation checks its own operands.
Value: TypeAlias = Any
Scope: TypeAlias = MutableMapping[str, Value]

_KINDS = {float: "real", bool: "boolean", str: "string", list: "array", tuple: "tuple"}
_ORDERINGS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_FROM_MATH = "exp log10 sqrt cbrt erf erfc sin cos tan asin acos atan gamma lgamma"
_ARITHMETIC: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _FROM_MATH.split()},
    **{name: getattr(np, name) for name in ("floor", "ceil", "trunc")},  # these keep a -0
    "normcdf": lambda x, mean=0.0, sd=1.0: FUNCTIONS["normcdf"][0]((x - mean) / sd),
    "normpdf": lambda x, mean=0.0, sd=1.0: FUNCTIONS["normpdf"][0]((x - mean) / sd) / sd,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "log": lambda x: math.log(x),
    "ln": lambda x: math.log(x),
    "mod": math.fmod,
    "abs": abs,
    "min": min,
    "max": max,
    "sign": lambda x: 1 if x > 0 else -1 if x < 0 else 0,
    "round": lambda x: math.copysign(math.ceil(abs(x)) if abs(x) % 1 >= 0.5 else int(x), x),
}


def as_text(value: Value) -> str:
    """A value as Dynare writes it into the file."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        inside = ", ".join(map(as_text, value))
        return f"[{inside}]" if isinstance(value, list) else f"({inside})"
    return value if isinstance(value, str) else f"{value:.15g}"


class Evaluator:
    """Holds one file's macro variables and functions. `place` is the line being expanded."""

    def __init__(self, place: Place) -> None:
        self.place = place
        self.variables: Scope = {}
        self.functions: dict[str, tuple[list[str], Macro]] = {}
        self.steps = self.depth = 0

    def error(self, message: str) -> InputError:
        return InputError(message, self.place)

    def spend(self, steps: float) -> None:
        if not self.steps + steps <= limits.MACRO_STEPS:
            raise self.error(f"the macros pass the limit of {limits.MACRO_STEPS:,} steps")
        self.steps += int(steps)

    def holds(self, tree: Macro, scope: Scope) -> bool:
        if not isinstance(value := self.value(tree, scope), bool | float):
            raise self.error(
                f"a condition must be a number or a boolean, not {as_text(value)[:40]}"
            )
        return bool(value)

    def rounds(self, loop: Macro, scope: Scope) -> Iterator[None]:
        """Set a loop's names in `scope` to each element that meets its condition."""
        _, target, source, condition = loop.parts
        names = self.names(target.parts if target.kind == "tuple" else (target,))
        if not isinstance(array := self.value(source, scope), list):
            raise self.error('a macro loop needs an array, such as 1:3 or ["a", "b"]')
        for element in array:
            parts = element if len(names) > 1 else (element,)
            if not isinstance(parts, tuple) or len(parts) != len(names):
                raise self.error(f"this loop needs tuples of {len(names)} values")
            scope.update(zip(names, parts, strict=True))
            if self.holds(condition, scope):
                yield

    def names(self, trees: tuple[Macro, ...]) -> list[str]:
        if any(tree.kind != "name" for tree in trees):
            raise self.error("this macro needs a plain name here")
        return [tree.word for tree in trees]

    def value(self, tree: Macro, scope: Scope) -> Value:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise self.error(
                f"this macro nests beyond the limit of {limits.EXPRESSION_DEPTH} levels"
            )
        try:
            found = self._value(tree, scope)
        except (ArithmeticError, ValueError, TypeError, IndexError):
            raise self.error(
                f"the macro operation '{tree.word[:40] or tree.kind}' has no value here; "
                "check the kind and the range of its operands"
            ) from None
        self.depth -= 1
        self._pay_for(found, 0)
        return found

    def _pay_for(self, value: Value, depth: int) -> None:
        """Charge for a value's whole size, so that none can double its way past the budget."""
        if depth > limits.MACRO_DEPTH:
            raise self.error(f"arrays nest beyond the limit of {limits.MACRO_DEPTH} levels")
        self.spend(1 + len(value) // 10 if isinstance(value, str) else 1)
        for element in value if isinstance(value, list | tuple) else ():
            self._pay_for(element, depth + 1)

    def _value(self, tree: Macro, scope: Scope) -> Value:
        kind, word, parts = tree.kind, tree.word, tree.parts
        match kind:
            case "literal" if word in ("true", "false"):
                return word == "true"
            case "literal":
                return word[1:-1] if word[0] == '"' else float(word)
            case "name" if word not in scope:
                raise self.error(f"unknown macro variable '{word[:40]}'{did_you_mean(word, scope)}")
            case "name":
                return scope[word]
            case "&&" | "||":
                return (all if kind == "&&" else any)(self.holds(part, scope) for part in parts)
            case "!":
                return not self.holds(parts[0], scope)
            case "for":  # as in Dynare, its names keep their last values afterwards
                return [self.value(parts[0], scope) for _ in self.rounds(tree, scope)]
            case "call" if word.lower() == "defined":
                name = self.names(parts)[0]
                return name in scope or name in self.functions
        operands = [self.value(part, scope) for part in parts]
        if kind == "call":
            return self._call(word, operands)
        return self._operate(kind, operands)

    def _call(self, name: str, operands: list[Value]) -> Value:
        if name in self.functions:
            names, body = self.functions[name]
            given = dict(zip(names, operands, strict=True))
            return self.value(body, ChainMap(given, self.variables))
        name = name.lower()
        if name in _ARITHMETIC:
            return _number(name, operands)
        (first,) = operands
        if name in CASTS:
            return _cast(name, first)
        match name:
            case "length" | "sum":
                return float(len(first) if name == "length" else sum(first))
            case "isempty":
                return not len(first)
        if name in (f"is{kind}" for kind in _KINDS.values()):
            return name == f"is{_KINDS[type(first)]}"
        raise self.error(f"unknown macro function '{name[:40]}'")

    def _operate(self, sign: str, operands: list[Value]) -> Value:
        match sign, *operands:
            case "array", *_:
                return operands
            case "tuple", *_:
                return tuple(operands)
            case "index", source, *positions:
                return _indexed(source, positions)
            case "==" | "!=", first, second:
                return _same(first, second) == (sign == "==")
            case "in", first, list() | tuple() as second:
                return _among(first, second)
            case ":", float(first), *_, float(last):
                return self._range(first, operands[1] if len(operands) > 2 else 1.0, last)
            case "^", list(first), float(power) if power.is_integer():
                product = first
                for _ in range(1, int(power)):
                    self.spend(1 + power * len(product) * len(first))
                    product = _combined("*", product, first)
                return product
            case "+" | "-", float(first):
                return first if sign == "+" else -first
            case ("+", str(), str()) | ("+", list(), list()):
                return operands[0] + operands[1]
            case _, list(first), list(second):
                self.spend((len(first) + len(second)) * len(second))
                return _combined(sign, first, second)
        return _ORDERINGS[sign](*operands) if sign in _ORDERINGS else _number(sign, operands)

    def _range(self, first: float, step: float, last: float) -> list[float]:
        """Dynare adds the step again and again, so rounding leaves 0.3 out of 0:0.1:0.3."""
        found = []
        while (step > 0 and first <= last) or (step < 0 and first >= last):
            self.spend(1)
            found.append(first)
            first += step
        return found


def _same(first: Value, second: Value) -> bool:
    """Equality in which true is not 1."""
    if type(first) is not type(second):
        return False
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    return bool(first == second)


def _among(value: Value, elements: Iterable[Value]) -> bool:
    return any(_same(value, each) for each in elements)


def _cast(kind: str, value: Value) -> Value:
    elements = value if isinstance(value, list | tuple) else [value]
    if kind == "string":
        return as_text(value)
    if kind in ("array", "tuple"):
        return list(elements) if kind == "array" else tuple(elements)
    if elements is value:
        (only,) = elements
        return _cast(kind, only)
    if kind == "bool" and str(value).lower() in ("true", "false"):
        return str(value).lower() == "true"
    return float(value) if kind == "real" else bool(float(value))


def _number(name: str, operands: list[Value]) -> float:
    if name not in _ARITHMETIC or not all(isinstance(each, float) for each in operands):
        raise TypeError(name)
    return float(_ARITHMETIC[name](*operands))


def _indexed(source: Value, positions: list[Value]) -> Value:
    """As in Dynare, a slice of one element is that element."""
    wanted = [k for each in positions for k in (each if isinstance(each, list) else [each])]
    if any(k < 1 or k % 1 for k in wanted):
        raise IndexError(wanted)
    picked = [source[int(k) - 1] for k in wanted]
    if isinstance(source, str):
        return "".join(picked)
    return picked[0] if len(picked) == 1 else picked


def _combined(sign: str, first: list[Value], second: list[Value]) -> list[Value]:
    """The difference, intersection, union or Cartesian product of two arrays."""
    if sign == "-":
        return [each for each in first if not _among(each, second)]
    if sign == "&":
        return [each for each in second if _among(each, first)]
    if sign == "|":
        union = list(first)
        union.extend(each for each in second if not _among(each, union))
        return union
    if sign != "*":
        raise TypeError(sign)
    rows = ([e if isinstance(e, tuple) else (e,) for e in array] for array in (first, second))
    return [left + right for left, right in itertools.product(*rows)]
