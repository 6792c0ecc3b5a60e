"""Text to expression trees.

The text is cut into tokens here, and the standard library's parser then arranges placeholders for
those tokens by precedence. It never sees a user's own characters, and nothing is ever executed.
"""

import ast
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from msopt import limits
from msopt.errors import InputError, Place, did_you_mean
from msopt.spec.document import Scalar
from msopt.spec.expressions import FUNCTIONS, Call, Expr, Name, Number, negate

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LETTER = rf"[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f]"
NAME = re.compile(rf"(?!\d)(?:{_LETTER})+")
# One character for one, so that offsets still point into the text as typed.
_TYPESET = str.maketrans("−–—‐‑‒－×·⋅∙∗•÷⁄∕＋＝ˆ\n", "-------******///+=^ ")
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<power>[{_SUPERSCRIPTS}]+)|(?P<sign>\*\*|\S))"
)
_DATE = re.compile(
    r"\s*([(\[{])\s*(?:t\s*(?:([-+])\s*([0-9]+))?|([-+]?)\s*([0-9]+))\s*([)\]}])",
)
_DECLARE = "; declare it as a variable, instrument, shock or parameter"
_INCOMPLETE, _MISSING = "an incomplete expression", "; a term is missing here"
_HABITS = {
    "%": "; start a comment with '#', and write a percentage as a fraction, such as 0.05",
    "\\": "; write names without LaTeX, as in alpha*y(-1)",
}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_SIGNS = {"^": "**", "**": "**", "[": "(", "]": ")", "{": "(", "}": ")"} | {
    s: s for s in "+-*/(),="
}


@dataclass(frozen=True, slots=True)
class _Token:
    code: str  # what the standard parser is shown: 'x' for a value, 'f' for a function, or a sign
    offset: int
    width: int
    value: Expr | None = None


def parse_expression(
    source: Scalar,
    declared: Collection[str],
    what: str,
    functions: Mapping[str, tuple[object, int]] = FUNCTIONS,
    remedy: str = _DECLARE,
) -> Expr:
    """Parse one expression in the `declared` names. `what` says where it stands, for messages.

    `functions` holds each function's number of arguments; `remedy` follows an unknown name.
    """
    parser = _Parser(source, declared, what)
    parser.functions, parser.remedy = functions, remedy
    tokens = parser.tokens()
    for token in tokens:
        if token.code == "=":
            raise parser.error("an expression cannot hold '='", token)
    return parser.tree(tokens)


def parse_equation(source: Scalar, declared: Collection[str], what: str) -> tuple[Expr, Expr]:
    """Parse `left = right`."""
    parser = _Parser(source, declared, what)
    tokens = parser.tokens()
    equals = [k for k, token in enumerate(tokens) if token.code == "="]
    if not equals:
        raise InputError(f"{what} has no '='; write it as left = right", source.place)
    if len(equals) > 1:
        raise parser.error("more than one '='", tokens[equals[1]])
    return parser.tree(tokens[: equals[0]]), parser.tree(tokens[equals[0] + 1 :])


class _Parser:
    functions: Mapping[str, tuple[object, int]] = FUNCTIONS
    remedy = _DECLARE

    def __init__(self, source: Scalar, declared: Collection[str], what: str) -> None:
        self.source, self.declared, self.what = source, declared, what
        self.text = source.text.translate(_TYPESET).rstrip("; ")

    def place(self, token: _Token) -> Place:
        return self.source.place_of(token.offset, token.width)

    def error(self, problem: str, token: _Token, fix: str = "") -> InputError:
        return InputError(f"{problem} in {self.what}{fix}", self.place(token))

    def tokens(self) -> list[_Token]:
        tokens: list[_Token] = []
        position = 0
        while found := _TOKEN.match(self.text, position):
            kind = found.lastgroup or ""
            word, start, position = found[kind], found.start(kind), found.end()
            token = _Token(_SIGNS.get(word, "x"), start, len(word))
            if kind == "name":
                token = self.name(word, token)
                position = start + token.width
            elif kind == "number":
                token = self.number(word, token)
            elif kind == "power":
                tokens.append(_Token("**", start, len(word)))
                token = self.number("".join(str(_SUPERSCRIPTS.index(c)) for c in word), token)
            elif word not in _SIGNS:
                raise self.error(f"unexpected character '{word}'", token, _HABITS.get(word, ""))
            if tokens and tokens[-1].code in "x)" and token.code in "xf(":
                fix = "; write '*' to multiply"
                if token.code == "(" and isinstance(tokens[-1].value, Name):
                    fix += ", or a whole number of periods for a date, as in x(-1)"
                raise self.error("missing operator", token, fix)
            tokens.append(token)
        self.check_brackets(tokens)
        return tokens

    def number(self, word: str, token: _Token) -> _Token:
        if not math.isfinite(value := float(word)):
            raise self.error("this number is too large", token)
        return _Token("x", token.offset, token.width, Number(value))

    def name(self, word: str, token: _Token) -> _Token:
        end = token.offset + token.width
        if word not in self.declared:
            if word in self.functions and self.text[end : end + 20].lstrip().startswith("("):
                return _Token("f", token.offset, token.width, Name(word))
            hint = self.name_hint(word, token) if self.declared else ""
            raise self.error(f"unknown name '{word}'", token, hint)
        shift = 0
        if (date := _DATE.match(self.text, end)) and _CLOSING[date[1]] == date[6]:
            token = _Token("x", token.offset, date.end() - token.offset)
            digits = date[3] or date[5] or "0"
            if len(digits) > 9 or int(digits) > limits.DATE:
                raise self.error(f"a lead or lag beyond the limit of {limits.DATE} periods", token)
            shift = -int(digits) if "-" in (date[2], date[4]) else int(digits)
        return _Token("x", token.offset, token.width, Name(word, shift, token.offset))

    def name_hint(self, word: str, token: _Token) -> str:
        """What to do about an unknown name, which is often a habit from a paper or from Dynare."""
        before, after = self.text[: token.offset], self.text[token.offset + token.width :]
        if "//" in before:
            return "; start a comment with '#'"
        if word in ("E", "Et", "E_t", "E_") and re.match(r"\s*[\w(\[{]", after):
            return "; leave out the expectation sign, since x(+1) is the expectation of x"
        stem, underscore, date = word.rpartition("_")
        if underscore and stem in self.declared and date in ("", "t"):
            return f"; write dates as {stem}, {stem}(-1) and {stem}(+1)"
        hint = did_you_mean(word, self.declared)
        if "did you mean" not in hint:
            return self.remedy
        near = hint.split("'")[1]
        if near.endswith(word) or word.endswith(near):  # beta beside eta is seldom a slip
            return f"{hint} If not, {self.remedy.removeprefix('; ')}"
        return hint

    def check_brackets(self, tokens: list[_Token]) -> None:
        opened: list[tuple[_Token, bool]] = []  # each with whether it holds a function's arguments
        for k, token in enumerate(tokens):
            if token.code == "(":
                opened.append((token, k > 0 and tokens[k - 1].code == "f"))
                if len(opened) > limits.EXPRESSION_DEPTH:
                    raise self.too_deep(token)
            elif token.code == ")":
                expected = _CLOSING[self.text[opened.pop()[0].offset]] if opened else None
                if self.text[token.offset] != expected:
                    raise self.error("this bracket closes nothing that is open", token)
            elif token.code == "," and not (opened and opened[-1][1]):
                if re.fullmatch(r"\d,\d", self.text[max(token.offset - 1, 0) : token.offset + 2]):
                    raise self.error("a decimal comma", token, "; use a point, as in 0.5")
                raise self.error("unexpected comma", token)
            elif token.code == "=" and opened:
                break
        if opened:
            raise self.error("this bracket is never closed", opened[-1][0])

    def too_deep(self, token: _Token) -> InputError:
        return self.error(f"nesting beyond the limit of {limits.EXPRESSION_DEPTH} levels", token)

    def tree(self, tokens: list[_Token]) -> Expr:
        whole = _Token("x", 0, len(self.text))
        if not tokens:
            raise self.error("an expression is missing", whole)
        self.check_length(tokens)
        # Three columns a token, so a column of the placeholder text identifies its token.
        code = "".join(token.code.ljust(3) for token in tokens)
        try:
            return self.convert(ast.parse(code, mode="eval").body, tokens, 0)
        except SyntaxError as error:
            column = error.offset - 1 if error.offset else len(code)
            token = tokens[min(column // 3, len(tokens) - 1)]
            raise self.error(_INCOMPLETE, token, _MISSING) from None
        except (RecursionError, MemoryError):
            raise self.too_deep(whole) from None

    def check_length(self, tokens: list[_Token]) -> None:
        """Bound each sum, since the standard parser nests one level for each of its terms."""
        terms = [1]
        for token in tokens:
            if token.code == "(":
                terms.append(1)
            elif token.code == ")":
                terms.pop()
            elif token.code in "+-":
                terms[-1] += 1
                if terms[-1] > limits.EXPRESSION_TERMS:
                    problem = f"a sum beyond the limit of {limits.EXPRESSION_TERMS:,} terms"
                    raise self.error(problem, token)

    def convert(self, node: ast.expr, tokens: list[_Token], depth: int) -> Expr:
        token = tokens[node.col_offset // 3]
        if depth > limits.EXPRESSION_DEPTH:
            raise self.too_deep(token)

        def child(part: ast.expr) -> Expr:
            return self.convert(part, tokens, depth + 1)

        match node:
            case ast.Name() if token.code == "x" and token.value is not None:
                return token.value
            case ast.UnaryOp(op=ast.USub()):
                return negate(child(node.operand))
            case ast.UnaryOp(op=ast.UAdd()):
                return child(node.operand)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                terms = []
                while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
                    term = child(node.right)
                    terms.append(negate(term) if isinstance(node.op, ast.Sub) else term)
                    node = node.left
                return Call("+", (child(node), *reversed(terms)))
            case ast.BinOp(op=ast.Mult() | ast.Div() | ast.Pow()):
                op = {ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}[type(node.op)]
                return Call(op, (child(node.left), child(node.right)))
            case ast.Call(func=ast.Name(), keywords=[]) if isinstance(token.value, Name):
                function, count = token.value.name, self.functions[token.value.name][1]
                if len(node.args) != count:
                    fix = "" if count > 1 else "; write decimals with a point, not a comma"
                    raise self.error(f"{function} takes {count} argument(s)", token, fix)
                return Call(function, tuple(map(child, node.args)))
        raise self.error(_INCOMPLETE, token, _MISSING)
