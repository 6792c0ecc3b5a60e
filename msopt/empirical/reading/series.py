"""Series as users name them: a column, an expression of columns, or NAME=EXPRESSION."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace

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
        self.shortened: dict[str, str] = {}  # what the user wrote for a column, if not its name
        self.aliases: dict[str, list[str]] = {}
        self.spellings: dict[str, dict[str, None]] = {}
        for name, column in dataset.columns.items():
            self.aliases.setdefault(identifier(name), []).append(name)
            for spelling in (name, *column.keys) if column.can_be_chosen else ():
                self.spellings.setdefault(spelling, {})[name] = None

    def build(self, texts: str | Iterable[str], flag: str) -> list[Series]:
        """The series of a flag, which may be repeated and may hold a list with commas."""
        terms = list(split_terms(texts, {*self.dataset.columns, *self.spellings}))
        if len(terms) > limits.DATA_REGRESSORS:
            raise InputError(f"{flag} names more than the limit of {limits.DATA_REGRESSORS} series")
        return [self.one(term, flag) for term in terms]

    def dependent(self, texts: str | Iterable[str]) -> list[Series]:
        """The series of --y, which may be left out if the data hold only one."""
        if found := self.build(texts or (), "--y"):
            return found
        names = self.dataset.numeric_columns()
        if len(names) != 1:
            raise InputError(
                f"choose a series with --y; the data hold {listed(names) or 'none'}",
                Place(self.dataset.file),
            )
        return [self.column(names[0])]

    def one(self, text: str, flag: str) -> Series:
        name, equals, body = (part.strip() for part in text.partition("="))
        if text in self.dataset.columns or text in self.spellings or not equals:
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
        known = [*self.aliases, *self.named]
        is_words = re.fullmatch(r"[^\W\d][\w .]*", text)
        if text not in known and (is_words or not self._is_expression(text)):
            if self._meant_by(text):
                return replace(self._lookup(text), name=name)
            if is_words:
                hint = did_you_mean(text, [*self.dataset.columns, *self.named])
                raise InputError(f"no column '{text}' for {flag}{hint}", Place(self.dataset.file))
        words = [word for word in NAME.findall(text) if word not in (*known, *_FUNCTIONS)]
        expr = parse_expression(
            Scalar(text, Place(flag, None, text, 0, len(text))),
            [*known, *filter(self._meant_by, words)],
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
        columns = [name] if name in self.dataset.columns else self.aliases.get(name)
        found = columns or self._meant_by(name)
        if len(found) > 1:
            fix = "rename them" if columns else "write more of the name"
            raise InputError(f"'{name}' could be any of the columns {listed(found)}; {fix}")
        if not columns:
            self._refuse_part_of_code(name, found[0])
            self.shortened[name] = found[0]
        return self.column(found[0])

    def _refuse_part_of_code(self, text: str, name: str) -> None:
        """Among countries, a few capitals are a whole code: UK does not stand for Ukraine."""
        column = self.dataset.columns[name]
        words = {re.split(r"[\W_]", spelling)[0].upper() for spelling in (name, *column.keys)}
        if column.is_stacked and re.fullmatch("[A-Z]{2,3}", text) and text not in words:
            raise InputError(
                f"no series has the code '{text}'; if you mean '{name}', write more of its name",
                Place(column.places[0].file),
            )

    def _is_expression(self, text: str) -> bool:
        """Whether all the words are full names, so that 'a-b' is not the start of 'a-b spread'."""
        return all(w in (*self.aliases, *self.named, *_FUNCTIONS) for w in NAME.findall(text))

    def _meant_by(self, text: str) -> list[str]:
        """The series with this key, or else those with a name or a key that starts this way."""
        folded = text.casefold()
        tests: list[Callable[[str], bool]] = [
            lambda spelling: spelling == text,
            lambda spelling: spelling.casefold() == folded,
            lambda spelling: spelling.casefold().startswith(folded),
        ]
        for fits in tests:
            found: dict[str, None] = {}
            for spelling, names in self.spellings.items():
                if fits(spelling) or fits(identifier(spelling)):
                    found |= names
            if found:
                return list(found)
        return []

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
