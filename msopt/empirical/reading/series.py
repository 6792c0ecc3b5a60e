"""Series as users name them: a column, an expression of columns, or NAME=EXPRESSION."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.empirical.reading.dataset import Dataset
from msopt.empirical.reading.transforms import TRANSFORMS, Context, lagged
from msopt.errors import InputError, Place, did_you_mean, listed
from msopt.spec.document import Scalar
from msopt.spec.expressions import FUNCTIONS, Call, Expr, Name, Number, evaluate
from msopt.spec.parser import NAME, parse_expression

_NESTING = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)
_FUNCTIONS: dict[str, tuple[object, int]] = {
    **FUNCTIONS,
    **{name: (transform, 1) for name, transform in TRANSFORMS.items()},
    "lag": (lagged, 2),
}


@dataclass(frozen=True)
class Series:
    """Values at every date of the file, NaN where there is none, and the columns behind them."""

    name: str
    values: Array
    columns: frozenset[str]


def identifier(text: str) -> str:
    """Any text as a name that an expression can use: 'Real GDP' is Real_GDP."""
    name = "_".join(re.findall(r"\w+", text))
    return name if NAME.fullmatch(name) else f"_{name}"


def split_terms(texts: str | Iterable[str], whole: Collection[str]) -> Iterator[str]:
    """Cut at each comma outside brackets, except in a name that is among `whole`."""
    for given in texts if isinstance(texts, Iterable) and not isinstance(texts, str) else [texts]:
        text = " ".join(unicodedata.normalize("NFC", str(given)).split())
        depth = start = 0
        if text not in whole and text.partition("=")[2].strip() not in whole:
            for position, char in enumerate(text):
                depth += _NESTING.get(char, 0)
                if char == "," and depth == 0:
                    yield text[start:position].strip()
                    start = position + 1
        yield text[start:].strip()


class SeriesBuilder:
    """Builds series from a dataset. One that is given a name can be used by those after it."""

    def __init__(self, dataset: Dataset, hp_lambda: float | None) -> None:
        if hp_lambda is not None and not 0 < hp_lambda <= 1e12:
            raise InputError(f"--hp-lambda must be above 0 and at most 1e12, not {hp_lambda}")
        self.dataset, self.hp_lambda = dataset, hp_lambda
        self.named: dict[str, Series] = {}
        self.read: dict[str, Series] = {}
        self.aliases: dict[str, list[str]] = {}
        for column in dataset.columns:
            self.aliases.setdefault(identifier(column), []).append(column)

    def build(self, texts: str | Iterable[str], flag: str) -> list[Series]:
        """The series of a flag, which may be repeated and may hold a list with commas."""
        terms = list(split_terms(texts, self.dataset.columns))
        if len(terms) > limits.DATA_REGRESSORS:
            raise InputError(f"{flag} names more than the limit of {limits.DATA_REGRESSORS} series")
        return [self.one(term, flag) for term in terms]

    def one(self, text: str, flag: str) -> Series:
        name, equals, body = (part.strip() for part in text.partition("="))
        if text in self.dataset.columns or not equals:
            return self._series(text, text, flag)
        if not NAME.fullmatch(name) or len(name) > limits.NAME_LENGTH:
            raise InputError(
                f"'{name[:40]}' in {flag} cannot name a series; use letters and digits"
            )
        if name in self.named:
            raise InputError(f"two series are named '{name}'; give the second another name")
        series = self._series(name, body, flag)
        if name != body:
            self.named[name] = series
        return series

    def column(self, name: str) -> Series:
        if name not in self.read:
            self.read[name] = Series(name, self.dataset.values(name), frozenset([name]))
        return self.read[name]

    def _series(self, name: str, text: str, flag: str) -> Series:
        if text in self.dataset.columns and text not in self.named:
            return Series(name, self.column(text).values, frozenset([text]))
        columns = self.dataset.columns
        if re.fullmatch(r"[^\W\d][\w .]*", text) and text not in {*self.aliases, *self.named}:
            hint = did_you_mean(text, [*columns, *self.named])
            raise InputError(f"no column '{text}' for {flag}{hint}", Place(self.dataset.file))
        expr = parse_expression(
            Scalar(text, Place(flag, None, text, 0, len(text))),
            [*self.aliases, *self.named],
            "this series",
            _FUNCTIONS,
            f"; the columns are {listed(self.aliases)}, and the transforms are "
            f"{listed([*TRANSFORMS, 'lag'], 20)}",
        )
        used: set[str] = set()
        values = self._value(expr, Context(self.dataset.timeline, text, self.hp_lambda), used)
        return Series(name, values, frozenset(used))

    def _lookup(self, name: str) -> Series:
        if name in self.named:
            if name in self.aliases:
                raise InputError(
                    f"'{name}' is both a column and a series that you named, so its later use is "
                    "ambiguous; give the series another name"
                )
            return self.named[name]
        columns = [name] if name in self.dataset.columns else self.aliases[name]
        if len(columns) > 1:
            raise InputError(f"'{name}' could be any of the columns {listed(columns)}; rename them")
        return self.column(columns[0])

    def _value(self, expr: Expr, context: Context, used: set[str]) -> Array:
        if isinstance(expr, Number):
            return np.full(len(context.timeline), expr.value)
        if isinstance(expr, Name):
            series = self._lookup(expr.name)
            used |= series.columns
            return lagged(series.values, -expr.shift)
        arguments = [self._value(argument, context, used) for argument in expr.args]
        if expr.op == "lag":
            return lagged(arguments[0], _periods(expr.args[1], context))
        if expr.op in TRANSFORMS:
            with np.errstate(all="ignore"):
                return TRANSFORMS[expr.op](arguments[0], context)
        slots = Call(expr.op, tuple(Name("", slot) for slot in range(len(arguments))))
        values = np.asarray(evaluate(slots, lambda slot: arguments[slot.shift]))
        known = np.isfinite(arguments).all(axis=0)
        if (bad := np.flatnonzero(known & ~np.isfinite(values))).size:
            raise InputError(f"'{context.label}' has no finite value at {context.date(bad[0])}")
        return np.where(known, values, np.nan)


def _periods(expr: Expr, context: Context) -> int:
    if not isinstance(expr, Number) or expr.value % 1 or abs(expr.value) > limits.SHIFT:
        raise InputError(
            f"the lag in '{context.label}' must be a whole number of periods, up to {limits.SHIFT}"
        )
    return int(expr.value)
