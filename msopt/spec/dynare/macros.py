"""Expand the macro directives of a Dynare file, keeping the place that each line came from."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from msopt import limits
from msopt.errors import InputError, Place, did_you_mean
from msopt.spec.dynare.macro_parser import MacroParser
from msopt.spec.dynare.macro_values import Evaluator, as_text
from msopt.spec.dynare.options import first_line_options
from msopt.text import read_code

_DIRECTIVE = re.compile(r"\s*@#\s*(\w*)(.*)")
_CONTINUED = re.compile(r"\\\\\s*(//.*)?$")
_SUBSTITUTION = re.compile(r'@\{((?:"[^"]*"|[^"}])*+)(\}?)')
_CLOSED_BY = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
_SINGLE = ("define", "include", "includepath", "error", "echo", "echomacrovars", "line")
_INNER = ("elseif", "else", "endif", "endfor")


@dataclass(frozen=True)
class _Item:
    """A line of text (`word` is empty) or a directive, with the lines that it governs."""

    word: str
    argument: str
    place: Place
    body: list[_Item] = field(default_factory=list)
    alternatives: list[_Item] = field(default_factory=list)  # its `elseif`s and its `else`


def expand(text: str, file: str) -> list[Place]:
    """The lines that Dynare would parse, each as the `text` of the place where it was typed."""
    expander = _Expander(file)
    for option, place in first_line_options(text, file):
        if option.startswith("-D"):
            expander.define(expander.parser(_Item("define", option[2:], place)))
        elif option.startswith("-I"):
            expander.folders.append(expander.folders[0] / option[2:])
    expander.run(_nested(_items(text, file)), 0)
    return expander.lines


def _items(text: str, file: str) -> Iterator[_Item]:
    if text.count("\n") > limits.MACRO_STEPS:  # each line is a step, and an object in memory
        raise InputError(f"more lines than the limit of {limits.MACRO_STEPS:,}", Place(file))
    lines = enumerate(text.split("\n"), 1)
    for number, line in lines:
        place = Place(file, number, line.replace("\t", " "))
        if not (found := _DIRECTIVE.match(line)):
            parts = [place.text]
            if line.rfind("@{") > line.rfind("}"):  # a substitution may run over several lines
                for _, following in lines:
                    parts.append(following)
                    if following.rfind("}") > following.rfind("@{"):
                        break
            yield _Item("", " ".join(parts), place)
            continue
        word, parts = found[1].lower(), [found[2]]
        if word not in (known := (*_CLOSED_BY, *_SINGLE, *_INNER)):
            raise InputError(f"unknown directive '@#{word[:40]}'{did_you_mean(word, known)}", place)
        while continued := _CONTINUED.search(parts[-1]):
            parts[-1:] = [parts[-1][: continued.start()], next(lines, (0, ""))[1]]
        yield _Item(word, " ".join(parts), place)


def _nested(items: Iterator[_Item]) -> list[_Item]:
    top: list[_Item] = []
    opened: list[_Item] = []
    for item in items:
        if item.word not in _INNER:
            (_latest(opened[-1]).body if opened else top).append(item)
            if item.word in _CLOSED_BY:
                opened.append(item)
            continue
        closing = "endfor" if item.word == "endfor" else "endif"
        if not opened or _CLOSED_BY[opened[-1].word] != closing:
            raise InputError(f"this '@#{item.word}' has no open '@#{closing[3:]}'", item.place)
        if item.word == closing:
            opened.pop()
        elif _latest(opened[-1]).word == "else":
            raise InputError(f"this '@#{item.word}' follows an '@#else'", item.place)
        else:
            if item.word == "else":
                MacroParser(item.argument.partition("%")[0], item.place).finish()
            opened[-1].alternatives.append(item)
    if opened:
        word = opened[-1].word
        raise InputError(f"this '@#{word}' needs an '@#{_CLOSED_BY[word]}'", opened[-1].place)
    return top


def _latest(item: _Item) -> _Item:
    return item.alternatives[-1] if item.alternatives else item


class _Expander:
    def __init__(self, file: str) -> None:
        self.macros = Evaluator(Place(file))
        self.folders = [Path(file).parent]
        self.lines: list[Place] = []
        self.characters = 0

    def count(self, text: str) -> str:
        self.characters += len(text)
        if self.characters > limits.MOD_CHARACTERS:
            raise self.macros.error(
                "with its macros and includes, the file passes the limit of "
                f"{limits.MOD_CHARACTERS:,} characters"
            )
        return text

    def parser(self, item: _Item) -> MacroParser:
        self.macros.place = item.place
        return MacroParser(self.count(item.argument), item.place)

    def text_of(self, parser: MacroParser) -> str:
        return self.count(as_text(self.macros.value(parser.whole(), self.macros.variables)))

    def run(self, items: Sequence[_Item], depth: int) -> None:
        macros = self.macros
        if depth > limits.MACRO_DEPTH:
            raise macros.error(
                f"includes, loops and conditions nest beyond the limit of {limits.MACRO_DEPTH} "
                "levels; does a file include itself?"
            )
        for item in items:
            macros.place = item.place
            macros.spend(1)
            match item.word:
                case "":
                    text = _SUBSTITUTION.sub(self.substituted, self.count(item.argument))
                    self.lines.append(replace(item.place, text=text))
                case "define":
                    self.define(self.parser(item))
                case "if" | "ifdef" | "ifndef":
                    chosen = next(filter(self.applies, [item, *item.alternatives]), None)
                    self.run(chosen.body if chosen else [], depth + 1)
                case "for":
                    parser = self.parser(item)
                    loop = parser.loop()
                    parser.finish()
                    for _ in macros.rounds(loop, macros.variables):
                        self.run(item.body, depth + 1)
                        macros.place = item.place
                case "include":
                    self.run(self.included(item), depth + 1)
                case "includepath":
                    self.folders.append(self.folders[0] / self.text_of(self.parser(item)))
                case "error":
                    raise macros.error(f"the file stops here: {self.text_of(self.parser(item))}")

    def substituted(self, found: re.Match[str]) -> str:
        if not found[2]:
            raise self.macros.error("this '@{' is never closed")
        return self.text_of(MacroParser(found[1], self.macros.place))

    def define(self, parser: MacroParser) -> None:
        macros, target = self.macros, parser.primary()
        if target.kind == "call":
            parser.expect("=")
            macros.functions[target.word] = (macros.names(target.parts), parser.whole())
            return
        (name,) = macros.names((target,))
        if parser.peek():
            parser.expect("=")
            macros.variables[name] = macros.value(parser.whole(), macros.variables)
        else:
            macros.variables[name] = 1.0

    def applies(self, branch: _Item) -> bool:
        if branch.word == "else":
            return True
        tree = self.parser(branch).whole()
        if branch.word in ("if", "elseif"):
            return self.macros.holds(tree, self.macros.variables)
        (name,) = self.macros.names((tree,))
        return (name in self.macros.variables) == (branch.word == "ifdef")

    def included(self, item: _Item) -> list[_Item]:
        name = self.text_of(self.parser(item)).replace("\\", "/")
        for folder in [*self.folders, Path(item.place.file).parent]:
            self.macros.spend(10)
            if os.path.isfile(path := folder / name):  # never a device or a pipe, which could block
                text = self.count(read_code(path, limits.SPEC_BYTES))
                return _nested(_items(text, str(path)))
        raise self.macros.error(f"there is no file '{name[:200]}' to include")
