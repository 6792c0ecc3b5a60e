"""The expressions of Dynare's macro language, as trees."""

from __future__ import annotations

import re
from dataclasses import dataclass

from msopt import limits
from msopt.errors import InputError, Place

_TOKEN = re.compile(
    r'\s*(//.*|"[^"]*"|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\w+|[=!<>]=|&&|\|\||\S)'
)
_LEVELS = ("||", "&&", "== !=", "< > <= >=", "in", ":", "|", "&", "+ -", "* /", "unary", "^")
_STRENGTH = {sign: k for k, signs in enumerate(_LEVELS) for sign in signs.split()}
CASTS = ("bool", "real", "string", "tuple", "array")
_ANY_CASE = ("true", "false", "inf", "in", "for", "when", *CASTS)


@dataclass(frozen=True)
class Macro:
    """`kind` is an operator, or 'literal', 'name', 'call', 'array', 'tuple', 'index' or 'for'.

    A 'for' holds what it yields, the loop's names, the array and the condition.
    """

    kind: str
    parts: tuple[Macro, ...] = ()
    word: str = ""


TRUE = Macro("literal", word="true")


class MacroParser:
    """Precedence climbing over the tokens of one directive or one `@{...}`."""

    def __init__(self, text: str, place: Place) -> None:
        tokens = [word for word in _TOKEN.findall(text.rstrip()) if not word.startswith("//")]
        self.tokens = [word.lower() if word.lower() in _ANY_CASE else word for word in tokens[::-1]]
        self.place = place
        self.depth = 0

    def peek(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def accept(self, word: str) -> bool:
        return self.peek() == word and bool(self.tokens.pop())

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self.error(f"'{word}'")

    def error(self, wanted: str) -> InputError:
        found = f"'{self.peek()[:40]}'" if self.tokens else "its end"
        return InputError(f"this macro needs {wanted} before {found}", self.place)

    def finish(self) -> None:
        if self.tokens:
            raise self.error("an operator")

    def whole(self) -> Macro:
        tree = self.expression()
        self.finish()
        return tree

    def loop(self, element: Macro = TRUE) -> Macro:
        """`names in array`, and perhaps `when condition`."""
        names = self.primary()
        self.expect("in")
        array = self.expression()
        return Macro("for", (element, names, array, self.condition()))

    def condition(self) -> Macro:
        return self.expression() if self.accept("when") else TRUE

    def expression(self, weakest: int = 0) -> Macro:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise InputError(
                f"this macro nests beyond the limit of {limits.EXPRESSION_DEPTH} levels", self.place
            )
        left = self.operand()
        while self.peek() != "unary" and _STRENGTH.get(self.peek(), -1) >= weakest:
            sign = self.tokens.pop()
            parts = [left, self.expression(_STRENGTH[sign] + 1)]
            if sign == ":" and self.accept(":"):
                parts.append(self.expression(_STRENGTH[sign] + 1))
            left = Macro(sign, tuple(parts))
        self.depth -= 1
        return left

    def operand(self) -> Macro:
        if self.peek() in ("-", "+", "!"):
            sign = self.tokens.pop()
            return Macro(sign, (self.expression(_STRENGTH["unary"]),))
        if self.tokens[-3::2] == [")", "("] and (cast := self.tokens[-2]) in CASTS:
            del self.tokens[-3:]
            return Macro("call", (self.expression(_STRENGTH["unary"]),), cast)
        tree = self.primary()
        if self.accept("["):
            return Macro("index", (tree, *self.until("]")))
        return tree

    def primary(self) -> Macro:
        if self.accept("("):
            if self.accept(")"):
                return Macro("tuple")
            first = self.expression()
            if self.accept(","):
                return Macro("tuple", (first, *self.until(")")))
            self.expect(")")
            return first
        if self.accept("["):
            return self.array()
        word = self.peek()
        if word in ("true", "false", "inf") or re.fullmatch(r'".*"|\.?[0-9].*', word):
            return Macro("literal", word=self.tokens.pop())
        if not word.isidentifier():
            raise self.error("a value")
        self.tokens.pop()
        if self.accept("("):
            return Macro("call", self.until(")"), word)
        return Macro("name", word=word)

    def array(self) -> Macro:
        if self.accept("]"):
            return Macro("array")
        first = self.expression()
        if self.accept("for"):
            tree = self.loop(first)
        elif first.kind == "in" and self.peek() == "when":
            tree = Macro("for", (first.parts[0], *first.parts, self.condition()))
        elif self.accept(","):
            return Macro("array", (first, *self.until("]")))
        else:
            tree = Macro("array", (first,))
        self.expect("]")
        return tree

    def until(self, closing: str) -> tuple[Macro, ...]:
        parts = []
        while not self.accept(closing):
            parts.append(self.expression())
            if not self.accept(",") and self.peek() != closing:
                raise self.error(f"'{closing}'")
        return tuple(parts)
