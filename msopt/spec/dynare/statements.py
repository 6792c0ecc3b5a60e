"""Cut expanded lines into Dynare's statements and MATLAB's lines, dropping the comments."""

import bisect
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from msopt import limits
from msopt.errors import InputError, Place
from msopt.spec.document import Scalar
from msopt.spec.dynare.vocabulary import BLOCKS, DECLARATIONS, KEYWORDS, READ
from msopt.spec.parser import NAME
from msopt.text import UNREADABLE

MATLAB, ASSIGNMENT = "MATLAB", "="
QUOTED = r"'[^'\n]*'|\"[^\"\n]*\""
NESTING = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}  # each bracket's change of depth
_COMMENT = r"(?P<comment>(?://|%)[^\n]*|/\*[\s\S]*?\*/)|(?P<unclosed>/\*)"
_GAP = re.compile(rf"[\s;]+|{_COMMENT}")
_IN_DYNARE = re.compile(rf"{_COMMENT}|{QUOTED}|\$[^$\n]*\$|(?P<end>;)")
# In MATLAB a quote straight after a value is a transpose, and '...' continues the line.
STRING = re.compile(r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+\"""")
_LINE_MARKS = rf"{STRING.pattern}|(?P<continued>\.\.\.[^\n]*\n)|(?P<end>\n)"
_IN_MATLAB = re.compile(rf"{_COMMENT}|{_LINE_MARKS}")
_IN_SCRIPT = re.compile(rf"(?P<comment>(?://|[%#])[^\n]*)|{_LINE_MARKS}")
_VERBATIM = re.compile(r"verbatim\s*;", re.IGNORECASE)
_VERBATIM_END = re.compile(r"\bend\s*+;", re.IGNORECASE)
_TAGS = re.compile(rf"\[(?:{QUOTED}|[^]'\";])*+\]\s*")
_ASSIGNS = re.compile(r"\s*=(?!=)")
_TARGET = re.compile(rf"({NAME.pattern}) ?=")
_EQUALS = re.compile(r"(?<![=<>!~])=(?!=)")
_DECLARED = re.compile(
    rf"[ ,]*({NAME.pattern}) ?(?:\$[^$]*\$)? ?(\((?:{QUOTED}|[^()'\"])*+\))?[ ,]*"
)
_TAGGED = re.compile(r"[\[,] ?(endogenous|exogenous|parameter) ?= ?'(\w+)'")
_MARKED = re.compile(rf"{QUOTED}|\b(\w++)\|([exp])\b")
_KINDS_IN_MODEL = {"e": "variable", "x": "shock", "p": "parameter"}
_KINDS_IN_MODEL |= {"endogenous": "variable", "exogenous": "shock", "parameter": "parameter"}
_OPTION_PARTS = re.compile(rf"{QUOTED}|[()\[\],]")


@dataclass(frozen=True)
class Statement:
    """`word` is a keyword, MATLAB or ASSIGNMENT. `text` is what follows a keyword's options."""

    word: str
    text: Scalar
    options: dict[str, str]
    body: tuple[Scalar, ...] = ()
    last_line: int = 0  # of a block that ends in the file where it began
    bracket: str = ""  # a command's options as they were typed


def part(source: Scalar, start: int, stop: int | None = None) -> Scalar:
    return Scalar(source.text[start:stop].strip(), source.place)


def bracketed(source: Scalar) -> tuple[dict[str, str], Scalar]:
    """The `name = value` entries in the bracket that `source` starts with, and what follows it."""
    entries, depth, start = {}, 0, 1
    for found in _OPTION_PARTS.finditer(source.text):
        depth += NESTING.get(found[0], 0)
        if not depth or (depth == 1 and found[0] == ","):
            name, _, value = source.text[start : found.start()].partition("=")
            entries[name.strip().lower()], start = value.strip(), found.end()
        if not depth:
            return entries, part(source, start)
    raise InputError("this bracket is never closed", source.place)


def split(source: Scalar) -> list[Scalar]:
    """What stands between the commas that are in no bracket."""
    fields, depth, start = [], 0, 0
    for found in _OPTION_PARTS.finditer(source.text):
        depth += NESTING.get(found[0], 0)
        if not depth and found[0] == ",":
            fields.append(part(source, start, found.start()))
            start = found.end()
    return [*fields, part(source, start)]


def assignment(source: Scalar) -> tuple[str, Scalar]:
    if not (found := _TARGET.match(source.text)):
        raise InputError("only 'name = expression;' is supported here", source.place)
    value = part(source, found.end())
    if _EQUALS.search(value.text):
        raise InputError("a ';' is missing after this assignment", source.place)
    return found[1], value


def sides(equation: Scalar) -> list[Scalar]:
    """What stands between the '=' signs that are no part of a comparison."""
    return [Scalar(text.strip(), equation.place) for text in _EQUALS.split(equation.text)]


def without_marks(entry: Scalar) -> Scalar:
    """An equation without the marks, as in `k|e`, that declare names inside it."""
    return Scalar(_MARKED.sub(lambda found: found[1] or found[0], entry.text), entry.place)


def declarations(statement: Statement) -> Iterator[tuple[str, str, Scalar]]:
    """Each name that a statement declares, its kind, and its bracket of details."""
    if statement.word == "model":
        for entry in statement.body:
            found = [(name, mark) for mark, name in _TAGGED.findall(entry.text)]
            for name, mark in found + _MARKED.findall(entry.text):
                if name:
                    yield name, _KINDS_IN_MODEL[mark], Scalar("", entry.place)
    source, position = statement.text, 0
    while statement.word in DECLARATIONS and position < len(source.text):
        listed = _DECLARED.match(source.text, position)
        if not listed or listed[1].lower() in (*DECLARATIONS, "model", "shocks"):
            raise InputError(
                f"'{source.text[position:][:20]}' cannot be declared; is a ';' missing before it?",
                source.place,
            )
        position = listed.end()
        yield listed[1], DECLARATIONS[statement.word], Scalar(listed[2] or "", source.place)


def _last(start: Place, end: Place) -> int:
    return (end.line or 0) if end.file == start.file else 0


class Scanner:
    """As in Dynare, a line that starts with neither a keyword nor a declared name is MATLAB."""

    def __init__(self, lines: Sequence[Place]) -> None:
        self.lines = lines
        self.text = "".join(f"{line.text}\n" for line in lines)
        self.starts = [0, *itertools.accumulate(len(line.text) + 1 for line in lines)]
        self.position = self.count = 0
        self.declared: set[str] = set()

    def place(self, position: int) -> Place:
        number = min(bisect.bisect(self.starts, position), len(self.lines)) - 1
        line, column = self.lines[number], position - self.starts[number]
        width = len(line.text[column : column + 30].split(";")[0])
        return replace(line, column=column, width=width)

    def statements(self) -> Iterator[Statement]:
        while self.skip_gap():
            word = self.next_word()
            if word == ASSIGNMENT:
                yield Statement(ASSIGNMENT, self.until(_IN_DYNARE), {})
            elif opening := _VERBATIM.match(self.text, self.position):
                yield self.verbatim(opening)
            elif word == MATLAB:
                line = self.matlab_line(
                    _IN_MATLAB, lambda: self.skip_gap() and self.next_word() == MATLAB
                )
                yield Statement(MATLAB, line, {}, (line,))
            else:
                statement = self.command(word)
                self.declared.update(name for name, _, _ in declarations(statement))
                yield statement

    def next_word(self) -> str:
        """The `word` of the statement that starts here."""
        if not (name := NAME.match(self.text, self.position)):
            return MATLAB
        if _ASSIGNS.match(self.text, name.end()):
            return ASSIGNMENT if name[0] in self.declared else MATLAB
        return name[0].lower() if name[0].lower() in KEYWORDS else MATLAB

    def skip_gap(self) -> bool:
        """Move to the next statement, if there is one."""
        while found := _GAP.match(self.text, self.position):
            self.refuse_unclosed(found)
            self.position = found.end()
        return self.position < len(self.text)

    def refuse_unclosed(self, found: re.Match[str]) -> None:
        if found.lastgroup == "unclosed":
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
        if UNREADABLE in re.sub(rf"{QUOTED}|\$[^$]*\$", "", text):
            raise InputError("this statement holds a control character; type it again", place)
        self.count += 1 if marks is _IN_DYNARE else 1 + text.count("=")
        if self.count > limits.MOD_STATEMENTS:
            raise InputError(f"more statements than the limit of {limits.MOD_STATEMENTS:,}", place)
        return Scalar(text, place)

    def command(self, word: str) -> Statement:
        text = part(self.until(_IN_DYNARE), len(word))
        options: dict[str, str] = {}
        bracket = ""
        if text.text.startswith("(") and word != "planner_objective":
            options, rest = bracketed(text)
            bracket, text = text.text.removesuffix(rest.text).strip()[1:-1], rest
        if word not in BLOCKS:
            swallowed = "=" in text.text or text.text.partition(" ")[0] in READ
            if swallowed and word not in (*DECLARATIONS, "planner_objective"):
                raise InputError(f"a ';' is missing after '{word}'", text.place)
            return Statement(word, text, options, bracket=bracket)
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
        """Dynare closes it at the first `end;`, even in a comment, and drops that line's start."""
        place, start = self.place(self.position), opening.end()
        closing = _VERBATIM_END.search(self.text, start)
        stop = self.text.rfind("\n", start, closing.start()) + 1 if closing else len(self.text)
        self.position = start
        body = tuple(self.matlab_lines(stop))
        self.position = closing.end() if closing else stop
        last = _last(place, self.place(self.position - 1))
        return Statement("verbatim", Scalar("", place), {}, body, last)

    def matlab_lines(self, stop: int) -> Iterator[Scalar]:
        """The lines up to `stop`, when all are MATLAB's and have MATLAB's comments alone."""

        def more() -> bool:
            hidden = 0  # the depth of comments between a line '%{' and a line '%}'
            while self.position < stop:
                end = self.text.index("\n", self.position) + 1
                line = self.text[self.position : end].strip()
                if line == "%{":
                    hidden += 1
                elif line == "%}":
                    hidden = max(hidden - 1, 0)
                elif line and not hidden and not line.startswith("%"):
                    return True
                self.position = end
            return False

        while more():
            yield self.matlab_line(_IN_SCRIPT, more)

    def matlab_line(self, marks: re.Pattern[str], more: Callable[[], bool]) -> Scalar:
        """A line, with the rows of a matrix that it leaves open. `more` moves to the next."""
        rows, depth = [], 0
        while True:
            rows.append(self.until(marks))
            bare = STRING.sub("", rows[-1].text)
            depth += sum(map(bare.count, "([{")) - sum(map(bare.count, ")]}"))
            if depth <= 0 or not more():
                return Scalar("; ".join(row.text for row in rows), rows[0].place)
