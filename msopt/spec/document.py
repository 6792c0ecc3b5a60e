"""YAML as a tree of strings, lists and mappings that remember where they were typed.

Scalars stay text, so `no`, `1e-11` and `1/5` mean what a reader of the spec takes them to mean.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import yaml

from msopt import limits
from msopt.errors import InputError, Place, did_you_mean

_NULLS = ("", "~", "null", "Null", "NULL")
_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass(frozen=True)
class Scalar:
    text: str
    place: Place

    def place_of(self, offset: int, width: int = 1) -> Place:
        """The place of a stretch of the text, or of the whole line if the two do not line up."""
        start = self.place.text.find(self.text, self.place.column or 0)
        if start < 0:
            return replace(self.place, text=f"  {self.text}", column=offset + 2, width=width)
        return replace(self.place, column=start + offset, width=width)


@dataclass(frozen=True)
class Items:
    items: tuple[Node, ...]
    place: Place


@dataclass(frozen=True)
class Entries:
    pairs: tuple[tuple[Scalar, Node], ...]
    place: Place


Node: TypeAlias = Scalar | Items | Entries


def parse_yaml(text: str, file: str) -> Node:
    """The one document in `text`."""
    _refuse_markdown_fence(text, file)
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        body = line.lstrip()
        if body and not body.startswith("#") and "\t" in line[: -len(body)]:
            place = Place(file, number, line.replace("\t", " "), line.index("\t"))
            raise InputError("a tab indents this line; YAML needs spaces instead of tabs", place)
    text = text.replace("\t", " ")
    builder = _Builder(text, file)
    try:
        return builder.document()
    except yaml.MarkedYAMLError as error:
        raise builder.syntax_error(error) from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"this is not valid YAML: {error}", Place(file)) from None


def _refuse_markdown_fence(text: str, file: str) -> None:
    """An indented fence further down may be part of a description, and is let through."""
    if found := re.search(r"(?:\A\s*|^)((?:```|~~~)[\w`~ -]*)$", text, re.MULTILINE):
        line = text.count("\n", 0, found.start(1)) + 1
        raise InputError(
            "this line is a Markdown code fence, pasted with the model; delete it, "
            "and keep only what stood between the fences",
            Place(file, line, found[1], 0, 3),
        )


class _Builder:
    """Builds the tree from parser events, which lets it stop at a limit before any harm is done."""

    def __init__(self, text: str, file: str) -> None:
        self.events: Iterator[Any] = iter(yaml.parse(text, _Parser))
        self.file = file
        self.lines = text.split("\n")
        self.anchors: dict[str, tuple[Node, int, int]] = {}
        self.nodes = 0
        self.characters = 0

    def document(self) -> Node:
        found: Node | None = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self.node(next(self.events), 0)
                if found is not None and not is_empty(node):
                    raise InputError("a second YAML document starts here; keep one", node.place)
                found = found if is_empty(node) else node
        if found is None:
            raise InputError("the file is empty", Place(self.file))
        return found

    def place(self, mark: Any, width: int = 1) -> Place:
        line = min(mark.line, len(self.lines) - 1)
        return Place(self.file, line + 1, self.lines[line], mark.column, width)

    def node(self, event: Any, depth: int) -> Node:
        place = self.place(event.start_mark)
        if depth > limits.YAML_DEPTH:
            raise InputError(f"nested deeper than the limit of {limits.YAML_DEPTH} levels", place)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(
                    f"'*{event.anchor}' refers to no earlier anchor; "
                    "put text that starts with '*' in quotes",
                    place,
                )
            node, nodes, characters = self.anchors[event.anchor]
            self.count(nodes, characters, place)
            return node
        if event.tag is not None and not event.tag.startswith("tag:yaml.org,2002:"):
            raise InputError(f"YAML tags such as '{event.tag}' are not supported", place)
        nodes, characters = self.nodes, self.characters
        self.count(1, len(getattr(event, "value", "")), place)
        if isinstance(event, yaml.ScalarEvent):
            node = Scalar(event.value.strip(), replace(place, width=len(event.value)))
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Items(tuple(self.children(depth)), place)
        else:
            node = _mapping(list(self.children(depth)), place)
        if event.anchor is not None:
            self.anchors[event.anchor] = (node, self.nodes - nodes, self.characters - characters)
        return node

    def children(self, depth: int) -> Iterator[Node]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield self.node(event, depth + 1)

    def count(self, nodes: int, characters: int, place: Place) -> None:
        self.nodes += nodes
        self.characters += characters
        if self.nodes > limits.YAML_NODES or self.characters > limits.SPEC_BYTES:
            raise InputError(
                f"with its aliases expanded, the file passes the limit of {limits.YAML_NODES:,} "
                f"values or {limits.SPEC_BYTES:,} characters",
                place,
            )

    def syntax_error(self, error: yaml.MarkedYAMLError) -> InputError:
        context = error.context or ""
        mark = error.problem_mark
        if "nesting" in (error.problem or ""):  # the parser's own check, as it reads ahead
            fix = f"keep within the limit of {limits.YAML_DEPTH} levels"
        elif "flow" in context:
            fix = "close the bracket, and quote an entry that holds [ ], { } or a comma"
            mark = error.context_mark
        elif "simple key" in context:
            fix = "write 'key: value', with a colon and a space, or start an equation with '- '"
            mark = error.context_mark
        elif "mapping values" in (error.problem or ""):
            fix = "check the indentation, and put text that holds ': ' in quotes"
        else:
            fix = "check the indentation and the quotes"
        place = Place(self.file) if mark is None else self.place(mark)
        return InputError(f"this is not valid YAML ({error.problem}); {fix}", place)


def _mapping(children: list[Node], place: Place) -> Entries:
    pairs: dict[str, tuple[Scalar, Node]] = {}
    merged: dict[str, tuple[Scalar, Node]] = {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key, Scalar):
            raise InputError("a key must be plain text, not a list or a mapping", key.place)
        if key.text == "<<":
            for source in value.items if isinstance(value, Items) else [value]:
                merged = {k.text: (k, v) for k, v in as_pairs(source, "'<<'")} | merged
            continue
        if is_empty(value):
            _refuse_split_entry(key)
        if key.text in pairs:
            first = pairs[key.text][0].place.line
            raise InputError(
                f"duplicate key '{key.text}', first given on line {first}; keep one of them",
                key.place,
            )
        pairs[key.text] = (key, value)
    return Entries(tuple((merged | pairs).values()), place)


def _refuse_split_entry(key: Scalar) -> None:
    """Catch the two slips that YAML reads, in braces, as a key with no value."""
    if key.text[:1].isdigit() and key.place.text[: key.place.column].endswith(","):
        raise InputError("this looks like a decimal comma; use a point, as in 0.5", key.place)
    if ":" in key.text:
        raise InputError(f"put a space after the colon in '{key.text}'", key.place)


def is_empty(node: Node) -> bool:
    return isinstance(node, Scalar) and node.text in _NULLS


def _kind(node: Node) -> str:
    if isinstance(node, Scalar):
        return "nothing" if is_empty(node) else f"the text '{node.text[:40]}'"
    return "a list" if isinstance(node, Items) else "a mapping"


def as_scalar(node: Node, what: str) -> Scalar:
    if not isinstance(node, Scalar) or not node.text:
        hint = "; put text that holds ': ' in quotes" if isinstance(node, Entries) else ""
        raise InputError(f"{what} must be a single value, but is {_kind(node)}{hint}", node.place)
    return node


def as_items(node: Node, what: str) -> tuple[Node, ...]:
    if is_empty(node):
        return ()
    if not isinstance(node, Items):
        raise InputError(
            f"{what} must be a list, as [a, b] or on lines that start with '- ', "
            f"but is {_kind(node)}",
            node.place,
        )
    return node.items


def as_pairs(node: Node, what: str) -> tuple[tuple[Scalar, Node], ...]:
    if is_empty(node):
        return ()
    if not isinstance(node, Entries):
        raise InputError(
            f"{what} must be a mapping of 'name: value' entries, but is {_kind(node)}", node.place
        )
    return node.pairs


def as_fields(node: Node, what: str, allowed: Collection[str]) -> dict[str, Node]:
    """A mapping with fixed keys, leaving out those that are given no value."""
    fields = {}
    for key, value in as_pairs(node, what):
        if key.text not in allowed:
            hint = did_you_mean(key.text, allowed)
            raise InputError(f"unknown key '{key.text}' in {what}{hint}", key.place)
        if not is_empty(value):
            fields[key.text] = value
    return fields


def contents(node: Node) -> Any:
    """The tree as plain lists, dicts and strings."""
    if isinstance(node, Scalar):
        return node.text
    if isinstance(node, Items):
        return [contents(item) for item in node.items]
    return {key.text: contents(value) for key, value in node.pairs}
