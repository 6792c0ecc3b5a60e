"""Cut expanded lines into Dynare's statements and MATLAB's lines, dropping the comments."""

from __future__ import annotations

import bisect
import itertools
import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace

from msopt import limits
from msopt.errors import InputError, Place
from msopt.spec.document import Scalar
from msopt.spec.dynare.vocabulary import BLOCKS, DECLARATIONS, KEYWORDS
from msopt.spec.parser import NAME

MATLAB, ASSIGNMENT = "MATLAB", "="
QUOTED = r"'[^'\n]*'|\"[^\"\n]*\""
_COMMENT = r"(?P<comment>(?://|%)[^\n]*|/\*[\s\S]*?\*/)|(?P<unclosed>/\*)"
_GAP = re.compile(rf"[\s;]+|{_COMMENT}")
_IN_DYNARE = re.compile(rf"{_COMMENT}|{QUOTED}|\$[^$\n]*\$|(?P<end>;)")
# In MATLAB a quote straight after a value is a transpose, and '...' continues the line.
_IN_MATLAB = re.compile(
    rf"{_COMMENT}|(?<![\w)\]}}.'])(?:{QUOTED})|(?P<continued>\.\.\.[^\n]*\n)|(?P<end>\n)"
)
_VERBATIM = re.compile(r"verbatim\s*;", re.IGNORECASE)
_VERBATIM_END = re.compile(r"(^|[;,] ?)end ?;", re.IGNORECASE)
_TAGS = re.compile(rf"\[(?:{QUOTED}|[^]'\";])*+\]\s*")
_ASSIGNS = re.compile(r"\s*=(?!=)")
_OPTION_PARTS = re.compile(rf"{QUOTED}|[()\[\],]")


@dataclass(frozen=True)
class Statement:
    """`word` is a keyword, MATLAB or ASSIGNMENT. `text` is what follows a keyword's options."""

    word: str
    text: Scalar
    options: dict[str, str]
    body: tuple[Scalar, ...] = ()
    last_line: int = 0  # of a block that ends in the file where it began


def part(source: Scalar, start: int, stop: int | None = None) -> Scalar:
    return Scalar(source.text[start:stop].strip(), source.place)


def bracketed(source: Scalar) -> tuple[dict[str, str], Scalar]:
    """The `name = value` entries in the bracket that `source` starts with, and what follows it."""
    entries, depth, start = {}, 0, 1
    for found in _OPTION_PARTS.finditer(source.text):
        depth += (found[0] in "([") - (found[0] in ")]")
        if not depth or (depth == 1 and found[0] == ","):
            name, _, value = source.text[start : found.start()].partition("=")
            entries[name.strip().lower()], start = value.strip(), found.end()
        if not depth:
            return entries, part(source, start)
    raise InputError("this bracket is never closed", source.place)


def _last(start: Place, end: Place) -> int:
    return (end.line or 0) if end.file == start.file else 0


class Scanner:
    """As in Dynare, a line that starts with neither a keyword nor a declared name is MATLAB."""

    def __init__(self, lines: Sequence[Place]) -> None:
        self.lines = lines
        self.text = "".join(f"{line.text}\n" for line in lines)
        self.starts = [0, *itertools.accumulate(len(line.text) + 1 for line in lines)]
        self.position = self.count = 0

    def place(self, position: int) -> Place:
        number = min(bisect.bisect(self.starts, position), len(self.lines)) - 1
        line, column = self.lines[number], position - self.starts[number]
        return replace(
            line, column=column, width=len(line.text[column : column + 30].split(";")[0])
        )

    def statements(self, declared: Container[str]) -> Iterator[Statement]:
        """The statements in turn. The caller adds to `declared` as it meets declarations."""
        while self.skip_gap():
            name = NAME.match(self.text, self.position)
            assigns = name and _ASSIGNS.match(self.text, name.end())
            if name and name[0] in declared and assigns:
                yield Statement(ASSIGNMENT, self.until(_IN_DYNARE), {})
            elif opening := _VERBATIM.match(self.text, self.position):
                yield self.verbatim(opening)
            elif name and name[0].lower() in KEYWORDS and not assigns:
                yield self.command(name[0].lower())
            else:
                yield Statement(MATLAB, self.until(_IN_MATLAB), {})

    def skip_gap(self) -> bool:
        """Move to the next statement, if there is one."""
        while found := _GAP.match(self.text, self.position):
            self.refuse_unclosed(found)
            self.position = found.end()
        return self.position < len(self.text)

    def refuse_unclosed(self, found: re.Match[str]) -> None:
        if found["unclosed"]:
            raise InputError("this comment is never closed with '*/'", self.place(found.start()))

    def until(self, marks: re.Pattern[str]) -> Scalar:
        """The text up to the statement's end, on one line and without its comments."""
        place, pieces = self.place(self.position), []
        for found in marks.finditer(self.text, self.position):
            self.refuse_unclosed(found)
            pieces.append(self.text[self.position : found.start()])
            self.position = found.end()
            if found["end"]:
                break
            pieces.append(" " if found.lastgroup else found[0])
        else:
            if marks is _IN_DYNARE:
                raise InputError("this statement does not end with ';'", place)
            self.position = len(self.text)
        text = " ".join("".join(pieces).split())
        self.count += 1 + (marks is _IN_MATLAB) * text.count("=")
        if self.count > limits.MOD_STATEMENTS:
            raise InputError(f"more statements than the limit of {limits.MOD_STATEMENTS:,}", place)
        return Scalar(text, place)

    def command(self, word: str) -> Statement:
        text = part(self.until(_IN_DYNARE), len(word))
        options: dict[str, str] = {}
        if text.text.startswith("(") and word != "planner_objective":
            options, text = bracketed(text)
        if word not in BLOCKS:
            if "=" in text.text and word not in (*DECLARATIONS, "planner_objective"):
                raise InputError(f"a ';' is missing after '{word}'", text.place)
            return Statement(word, text, options)
        if text.text:
            raise InputError(f"a ';' is missing after '{word}'", text.place)
        body: list[Scalar] = []
        while self.skip_gap():
            tags = _TAGS.match(self.text, self.position)
            entry = self.until(_IN_DYNARE)
            if tags:  # messages point at the equation, which is often on the next line
                entry = Scalar(entry.text, self.place(tags.end()))
            if entry.text.lower() == "end":
                return Statement(word, text, options, tuple(body), _last(text.place, entry.place))
            if entry.text.lower().endswith(" end"):
                raise InputError("a ';' is missing after this statement", entry.place)
            body.append(entry)
        raise InputError(f"this '{word}' block needs an 'end;'", text.place)

    def verbatim(self, opening: re.Match[str]) -> Statement:
        place, self.position = self.place(self.position), opening.end()
        body: list[Scalar] = []
        while self.skip_gap():
            line = self.until(_IN_MATLAB)
            if not (closing := _VERBATIM_END.search(line.text)):
                body.append(line)
                continue
            if line.text[closing.end() :]:
                raise InputError("start a new line after the 'end;' of 'verbatim'", line.place)
            body.append(part(line, 0, closing.start()))
            return Statement(
                "verbatim", Scalar("", place), {}, tuple(body), _last(place, line.place)
            )
        raise InputError("this 'verbatim' block needs an 'end;'", place)
