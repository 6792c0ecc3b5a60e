"""MATLAB's lines cut into commands, and which of them its conditions let run."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

from msopt.errors import InputError, Place
from msopt.spec.document import Scalar
from msopt.spec.dynare.statements import NESTING, STRING, part
from msopt.spec.dynare.vocabulary import words
from msopt.spec.parser import NAME

_TOKEN = re.compile(rf"{STRING.pattern}|[\w.]+|[=<>~!]=|\S")
_OPENING = words("if for parfor while switch try function")
_CLOSING = frozenset(["end", *(f"end{word}" for word in _OPENING), "end_try_catch"])
_WITH_CONDITION = words("if elseif while switch case for parfor catch")
_ALONE = words("else try otherwise") | _CLOSING
CONTROL = _OPENING | _WITH_CONDITION | _ALONE
_WORDS_FOLLOW = re.compile(rf"{NAME.pattern} (?:[^(=\s+*/^<>&|~-]|[-/~][^\s=])")


@dataclass(frozen=True)
class Command:
    """One MATLAB statement. `target` is the text before its '=', and `value` the text after."""

    text: str
    target: str
    value: Scalar

    @property
    def word(self) -> str:
        return found[0] if (found := NAME.match(self.text)) else ""

    @property
    def place(self) -> Place:
        return self.value.place

    @property
    def rest(self) -> Scalar:
        return part(Scalar(self.text, self.place), len(self.word))

    @property
    def takes_words(self) -> bool:
        """Whether it is written as `load FILE` is, with no brackets or quotes needed."""
        return self.word not in CONTROL and bool(_WORDS_FOLLOW.match(self.text))

    @property
    def assigned(self) -> list[str]:
        """The variables that it may change, each with its fields."""
        target = self.target.removeprefix(self.word) if self.word in CONTROL else self.target
        target = target.lstrip(" (")
        if not target.startswith("["):
            return re.findall(r"^[\w.]+", target)
        return re.findall(r"[\w.]+", re.sub(r"\([^()]*\)", "", target))


def commands(line: Scalar) -> Iterator[Command]:
    text = line.text
    if text.startswith("!"):  # the rest is for the shell
        yield Command(f"system {text}", "", line)
        return
    depth, start, equals, previous, head = 0, 0, None, "", ""
    for found in _TOKEN.finditer(f"{text};"):
        token = found[0]
        parted = found.start() == len(text) or (depth <= 0 and token in ",;")
        # No comma is needed in `if x y = 1 end`, nor in `else y = 1`.
        after_value = previous not in CONTROL and re.search(r"[\w.)\]}'\"]$", previous)
        keyword = token in CONTROL and head != "dbstop"  # as in `dbstop if error`
        opens_next = after_value and (head in _WITH_CONDITION or keyword)
        if parted or (depth <= 0 and NAME.match(token) and (opens_next or head in _ALONE)):
            if typed := text[start : found.start()].strip():
                target = text[start:equals].strip() if equals else ""
                value = part(line, equals + 1 if equals else start, found.start())
                yield Command(typed, target, value)
            start, equals, previous, head = found.end() if parted else found.start(), None, "", ""
            if parted:
                continue
        depth += NESTING.get(token, 0)
        if token == "=" and equals is None and (depth <= 0 or head in ("for", "parfor")):
            equals = found.start()
        previous, head = token, head or token


class Runs(IntEnum):
    NEVER = 0
    PERHAPS = 1  # or more than once
    ONCE = 2


@dataclass
class _Block:
    place: Place
    runs: Runs  # of its current branch
    remains: Runs  # of the branches after that one
    is_loop: bool


class Flow:
    """An `if` on known values is decided. In any other block, a line perhaps runs."""

    def __init__(self) -> None:
        self.blocks: list[_Block] = []

    @property
    def runs(self) -> Runs:
        return self.blocks[-1].runs if self.blocks else Runs.ONCE

    @property
    def loops(self) -> list[Place]:
        """The open `for` loops."""
        return [block.place for block in self.blocks if block.is_loop]

    @property
    def first_rounds(self) -> list[Place]:
        """Those of them that are known to be in their first round."""
        return [block.place for block in self.blocks if block.is_loop and block.runs is Runs.ONCE]

    def take(self, command: Command, holds: Callable[[Scalar], bool | None]) -> None:
        """Follow one of the `CONTROL` words. `holds` gives None for a condition that is unknown."""
        word, place = command.word, command.place
        if word in _OPENING:
            remains = self.runs if word == "if" else min(self.runs, Runs.PERHAPS)
            self.blocks.append(_Block(place, remains, remains, word in ("for", "parfor")))
        elif not self.blocks:
            verb = "closes" if word in _CLOSING else "continues"
            raise InputError(f"this '{word}' {verb} no block that msopt knows", place)
        block = self.blocks[-1]
        if word in _CLOSING:
            self.blocks.pop()
        elif word in ("if", "elseif") and block.remains is Runs.ONCE:
            block.runs, block.remains = {
                True: (Runs.ONCE, Runs.NEVER),
                False: (Runs.NEVER, Runs.ONCE),
                None: (Runs.PERHAPS, Runs.PERHAPS),
            }[holds(command.rest)]
        else:
            block.runs = block.remains
