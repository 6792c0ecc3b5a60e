"""The exceptions that msopt raises on purpose, and the wording that they share."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

_EXCERPT_WIDTH = 110
# What a terminal would obey: controls other than the line feed, and changes of writing direction.
OBEYED = "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]"


def printable(text: str) -> str:
    """Text that is safe to show, with each control character spelt as an escape."""
    return re.sub(OBEYED, lambda found: ascii(found[0])[1:-1], text)


@dataclass(frozen=True)
class Place:
    """A stretch of one line in a file. `line` counts from 1 and `column` from 0."""

    file: str
    line: int | None = None
    text: str = ""
    column: int | None = None
    width: int = 1

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"

    def excerpt(self) -> str:
        """The line, with carets under the stretch."""
        first = max(0, (self.column or 0) - _EXCERPT_WIDTH + 30)
        shown = self.text[first : first + _EXCERPT_WIDTH].rstrip().replace("\t", " ")
        if not shown.strip():
            return ""
        if self.column is None:
            return f"\n{shown}"
        return f"\n{shown}\n{' ' * (self.column - first)}{'^' * min(max(self.width, 1), 30)}"


class MsoptError(Exception):
    """The base of every error that msopt raises on purpose."""

    exit_status = 2

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        if self.place is None:
            return printable(self.message)
        return printable(f"{self.place}: {self.message}{self.place.excerpt()}")


class InputError(MsoptError):
    """A spec, data file, flag or argument is wrong. Exit status 2."""


class ResourceError(InputError):
    """A disk or cluster cannot be used, and the same input may succeed later. Exit status 2."""


class UnsupportedPolicyError(InputError):
    """The model is sound, but its approximation does not hold for the policy asked for."""


class NoSolutionError(MsoptError):
    """No admissible solution was found. Exit status 3."""

    exit_status = 3


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` may be a misspelling of."""
    import difflib

    folded = {unicodedata.normalize("NFKC", choice).casefold(): choice for choice in choices}
    wanted = unicodedata.normalize("NFKC", str(word)[:100]).casefold()
    near = difflib.get_close_matches(wanted, folded, n=1)
    return folded[near[0]] if near else None


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A clause to append to a message: the nearest choice, or else all of them."""
    known = list(choices)
    if near := nearest(word, known):
        return f"; did you mean '{near}'?"
    return f"; the choices are {listed(known)}" if known else "; there are none"


def listed(items: Iterable[object], most: int = 12) -> str:
    """'a, b and c', cut short when there are many."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def one_of(word: str, choices: Iterable[str], kind: str, place: Place | None = None) -> str:
    """Return `word` if it is among the choices, and refuse it otherwise."""
    known = list(choices)
    if word not in known:
        raise InputError(f"unknown {kind} '{word}'{did_you_mean(word, known)}", place)
    return word


def within(value: int, low: int, high: int, what: str) -> int:
    """Return a whole number that lies in [low, high], and refuse anything else."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not low <= value <= high:
        raise InputError(f"{what} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)
