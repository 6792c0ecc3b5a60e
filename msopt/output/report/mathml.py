"""Expression trees as MathML, which browsers typeset with no script and no fetched font.

Browsers do not break a formula across lines, so one is written as a run of <math> elements, cut
before each plus, minus and equals sign, which then wraps as words do.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from html import escape

from msopt.output.greek import GREEK
from msopt.spec.expressions import STEADY_STATE, Call, Expr, Name, Number, names_in, negate
from msopt.spec.types import Equation, Loss, Spec

_CUT = "\n"
_GREEK = GREEK | {"eps": "ε"}
_STEM = re.compile(rf"({'|'.join(_GREEK)})([A-Z0-9].*)|([^\W\d])(\d+)")
_EXPECTATION = '<msub><mi mathvariant="normal">E</mi><mi>t</mi></msub>'
_THIN = '<mspace width="0.17em"></mspace>'


@dataclass(frozen=True)
class Notation:
    """How a spec's names are written: `symbols[name]` is a letter and its subscripts."""

    symbols: Mapping[str, tuple[str, ...]]
    dated: frozenset[str]
    switching: frozenset[str]
    shocks: frozenset[str]
    expecting: bool = True  # whether a lead still needs its expectation sign

    @classmethod
    def of(cls, spec: Spec) -> Notation:
        dated = frozenset([*spec.variables, *spec.instruments, *spec.shocks])
        names = {*dated, *spec.parameters, *(n for rule in spec.rules.values() for n in rule.free)}
        symbols = {name: _symbol(name) for name in names}
        # Two names must never look alike, so `pi_H` beside `piH` leaves both as typed.
        uses = Counter(symbols.values())
        symbols |= {name: (name,) for name in names if uses[symbols[name]] > 1}
        return cls(symbols, dated, spec.switching, frozenset(spec.shocks))

    def with_switching(self, names: Iterable[str]) -> Notation:
        return replace(self, switching=self.switching | set(names))

    def equation(self, equation: Equation) -> str:
        # With a future shock it is a law of motion, which holds exactly and not in expectation.
        names = names_in(equation.residual.expr)
        law = any(name.shift > 0 and name.name in self.shocks for name in names)
        writer = replace(self, expecting=not law)
        return _math(writer.write(equation.left) + _infix("=") + writer.write(equation.right))

    def loss(self, loss: Loss) -> str:
        if loss.expression is not None:
            return _math(self.write(loss.expression.expr))
        squares = [(Call("^", (x.expr, Number(2))), weight.expr) for x, weight in loss.targets]
        terms = (x if weight == Number(1) else Call("*", (weight, x)) for x, weight in squares)
        return _math(self.write(Call("+", tuple(terms))))

    def write(self, expr: Expr) -> str:
        if isinstance(expr, Number):
            return _number(expr.value)
        if isinstance(expr, Call) and (expr.op == "+" or _signed(expr)[0]):
            return self._sum(expr.args if expr.op == "+" else (expr,))
        if isinstance(expr, Call) and expr.op == "*":
            return self._product(list(_factors(expr)))
        linear = isinstance(expr, Call) and expr.op == "/" and not _leads(expr.args[1])
        if self.expecting and _leads(expr) and not linear:
            return self._expected([expr])
        return self._name(expr) if isinstance(expr, Name) else self._call(expr)

    def _expected(self, factors: list[Expr]) -> str:
        inner = replace(self, expecting=False)._product(factors)
        bare = len(factors) == 1 and isinstance(factors[0], Name)
        return _EXPECTATION + (_THIN + inner if bare else _fenced(inner, "[]"))

    def _name(self, name: Name) -> str:
        letter, *marks = self.symbols[name.name]
        below = [_word(mark) for mark in marks]
        date = "<mi>t</mi>"
        if name.shift:
            date += f"<mo>{'+' if name.shift > 0 else '−'}</mo><mn>{abs(name.shift)}</mn>"
        if name.name in self.dated:
            below.append(date)
        elif name.name in self.switching:
            below.append(f"<msub><mi>s</mi>{_row(date)}</msub>")
        if not below:
            return _word(letter)
        return f"<msub>{_word(letter)}{_row('<mo>,</mo>'.join(below))}</msub>"

    def _sum(self, terms: Iterable[Expr]) -> str:
        written = ""
        for term in terms:
            minus, size = _signed(term)
            if written:
                written += _infix("−" if minus else "+")
            elif minus:
                written = '<mo form="prefix">−</mo>'
            written += self._factor(size)
        return written

    def _product(self, factors: list[Expr]) -> str:
        ahead = [factor for factor in factors if self.expecting and _leads(factor)]
        joint = ahead if len(ahead) > 1 else []
        parts = [self._factor(factor) for factor in factors if factor not in joint]
        parts += [self._expected(joint)] if joint else []
        written = parts[0]
        for part in parts[1:]:
            # Side by side, two numbers would read as one, and a number and a fraction as a sum.
            digits = re.match(r"(<msup>|<mfrac>|<mrow>)*<mn>", part)
            written += ("<mo>⋅</mo>" if digits else _THIN) + part
        return written

    def _factor(self, expr: Expr) -> str:
        loose = _signed(expr)[0] or (isinstance(expr, Call) and expr.op == "+")
        return _fenced(self.write(expr)) if loose else self.write(expr)

    def _call(self, call: Call) -> str:
        parts = [self.write(arg) for arg in call.args]
        if call.op == "/":
            return f"<mfrac>{_row(parts[0])}{_row(parts[1])}</mfrac>"
        if call.op == "^":
            plain = isinstance(call.args[0], Name) or re.fullmatch("<mn>[^<]*</mn>", parts[0])
            if parts[0].startswith("<msub>") and plain:
                stacked = parts[0].removeprefix("<msub>").removesuffix("</msub>")
                return f"<msubsup>{stacked}{_row(parts[1])}</msubsup>"
            return f"<msup>{_row(parts[0] if plain else _fenced(parts[0]))}{_row(parts[1])}</msup>"
        if call.op == "sqrt":
            return f"<msqrt>{_row(parts[0])}</msqrt>"
        if call.op == "abs":
            return _fenced(parts[0], "||")
        if call.op == STEADY_STATE:
            parts = [replace(self, dated=frozenset(), expecting=False).write(call.args[0])]
        return f"<mi>{escape(call.op)}</mi>{_fenced('<mo>,</mo>'.join(parts))}"


def _symbol(name: str) -> tuple[str, ...]:
    stem, *marks = parts = name.split("_")
    if not all(parts):
        return (name,)
    if found := _STEM.fullmatch(stem):
        stem, mark = filter(None, found.groups())
        marks = [mark, *marks]
    return tuple(_GREEK.get(part, part) for part in (stem, *marks))


def _leads(expr: Expr) -> bool:
    return any(name.shift > 0 for name in names_in(expr))


def _factors(expr: Expr) -> Iterator[Expr]:
    if isinstance(expr, Call) and expr.op == "*":
        for arg in expr.args:
            yield from _factors(arg)
    else:
        yield expr


def _signed(expr: Expr) -> tuple[bool, Expr]:
    """Whether a term begins with a minus sign, and the term without it."""
    if isinstance(expr, Number):
        return (True, negate(expr)) if expr.value < 0 else (False, expr)
    if isinstance(expr, Call) and expr.op == "neg":
        return True, expr.args[0]
    if isinstance(expr, Call) and expr.op == "*":
        minus, first = _signed(expr.args[0])
        return minus, Call("*", (first, *expr.args[1:]))
    return False, expr


def _number(value: float) -> str:
    digits, _, power = f"{abs(value):.15g}".partition("e")
    sign = '<mo form="prefix">−</mo>' if value < 0 else ""
    written = f"{sign}<mn>{digits}</mn>"
    if power:
        written += f"<mo>×</mo><msup><mn>10</mn>{_row(_number(int(power)))}</msup>"
    return written


def _word(text: str) -> str:
    return f"<mn>{text}</mn>" if text.isdigit() else f"<mi>{escape(text)}</mi>"


def _infix(sign: str) -> str:
    return f'{_CUT}<mo form="infix">{sign}</mo>'


def _row(content: str) -> str:
    return f"<mrow>{content.replace(_CUT, '')}</mrow>"


def _fenced(content: str, fences: str = "()") -> str:
    """Brackets grow only around a short run with a fraction, since that forbids a line break."""
    grow = "<mfrac>" in content and content.count(_CUT) < 4
    opening, closing = (
        f'<mo form="{form}" stretchy="{str(grow).lower()}" lspace="0" rspace="0">{fence}</mo>'
        for form, fence in zip(("prefix", "postfix"), fences, strict=True)
    )
    return _row(opening + content + closing) if grow else opening + content + closing


def _math(content: str) -> str:
    return "".join(f'<math displaystyle="true">{part}</math>' for part in content.split(_CUT))
