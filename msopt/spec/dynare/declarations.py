"""The names that a Dynare file declares, and what kind of thing each is."""

import itertools
import re
from dataclasses import dataclass

from msopt import limits
from msopt.errors import InputError, Place, one_of
from msopt.spec.document import Scalar
from msopt.spec.dynare.statements import Statement, bracketed, declarations
from msopt.spec.dynare.vocabulary import DECLARATIONS

# `log` only tells Dynare to approximate in the log, which at first order changes nothing.
_OPTIONS = {
    "var": ("deflator", "log_deflator", "log"),
    "trend_var": ("growth_factor",),
    "log_trend_var": ("log_growth_factor",),
}


@dataclass(frozen=True)
class Growth:
    """The growth factor of a trend, or the deflator of a variable. In logs, it is added."""

    source: Scalar
    in_logs: bool


class Declarations:
    def __init__(self) -> None:
        self.kinds: dict[str, str] = {}
        self.places: dict[str, Place] = {}
        self.long_names: dict[str, str] = {}
        self.predetermined: set[str] = set()
        self.growth: dict[str, Growth] = {}
        self._suffixes = itertools.count(1)

    def named(self, kind: str) -> list[str]:
        return [name for name, its in self.kinds.items() if its == kind]

    def listed(self, source: Scalar, kind: str) -> list[str]:
        """Declared names of one kind, apart by spaces or commas."""
        words = list(dict.fromkeys(re.findall(r"[^\s,()]+", source.text)))
        for word in words:
            if self.kinds.get(word) != kind:
                one_of(word, self.named(kind), kind, source.place)
        return words

    def declare(self, statement: Statement) -> list[str]:
        """Take in a declaration or a model block, and return the names that are new."""
        growth = _growth(statement) if statement.word in DECLARATIONS else None
        new = []
        for name, kind, details in declarations(statement):
            if name not in self.kinds:
                new.append(self.add(name, kind, details.place))
            elif self.kinds[name] != kind:
                message = f"'{name}' is declared twice, as {self.kinds[name]} and as {kind}"
                raise InputError(message, details.place)
            if details.text:
                self.long_names.setdefault(name, bracketed(details)[0].get("long_name", "")[1:-1])
            if growth:
                self.growth[name] = growth
        return new

    def add(self, stem: str, kind: str, place: Place) -> str:
        """Declare `stem`, with a number after it if that name is taken."""
        if len(self.kinds) >= limits.MOD_NAMES:
            raise InputError(f"more declarations than the limit of {limits.MOD_NAMES:,}", place)
        name = stem
        while name in self.kinds:
            name = f"{stem}_{next(self._suffixes)}"
        self.kinds[name], self.places[name] = kind, place
        return name

    def change_type(self, statement: Statement) -> list[str]:
        place = statement.text.place
        word = one_of(",".join(statement.options), list(DECLARATIONS)[:4], "type", place)
        names = re.findall(r"[^\s,]+", statement.text.text)
        for name in names:
            if name not in self.kinds:
                one_of(name, self.kinds, "name", place)
            self.kinds[name] = DECLARATIONS[word]
            self.predetermined.discard(name)
            self.growth.pop(name, None)
        return names


def _growth(statement: Statement) -> Growth | None:
    word, place = statement.word, statement.text.place
    for option in statement.options:
        if option not in _OPTIONS.get(word, ()):
            raise InputError(
                f"the option '{option[:40]}' of '{word}' is not supported; declare plain names, "
                "and add 'chains' to the spec that `msopt import` writes",
                place,
            )
    for option, text in statement.options.items():
        if option != "log":
            return Growth(Scalar(text, place), option.startswith("log_"))
    if DECLARATIONS[word] == "trend":
        raise InputError(f"'{word}' needs the option {_OPTIONS[word][0]}", place)
    return None
