"""Dataclasses whose fields say how they are written out, as JSON and as rows of a long table."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from typing import Any

MOST_VARIABLES = 12  # in a table or a chart, unless the user names more


@dataclass(frozen=True)
class View:
    """Which variables tables and charts show, and what they call them.

    `show` is the user's own choice. Without one, the `leading` variables come first: those in the
    loss, and the instruments. `switches` is False for a model with one regime.
    """

    show: tuple[str, ...] = ()
    leading: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    switches: bool = True

    def label(self, name: str) -> str:
        """The words for a variable, shock or parameter, or else its name."""
        return self.labels.get(name, name)

    def shown(self, names: Iterable[str], most: int = MOST_VARIABLES) -> list[str]:
        """Which of `names` to show, in order. The user's choice is never cut to `most`."""
        known = dict.fromkeys(names)
        if chosen := [name for name in self.show if name in known]:
            return chosen
        first = [name for name in self.leading if name in known]
        return list(dict.fromkeys([*first, *known]))[:most]


@dataclass(frozen=True)
class Provenance:
    """What a result was computed from. `source` is 'spec' or 'data'."""

    name: str
    hash: str
    options: Mapping[str, Any]
    timing: str | None = None
    source: str = "spec"
    view: View = field(default_factory=View, repr=False, compare=False)


def key(
    axes: str = "",
    *,
    label: str | None = None,
    optional: bool = False,
    when: Callable[[Any], object] | None = None,
    derive: Callable[[Any], Any] | None = None,
    **options: Any,
) -> Any:
    """Declare how a field is written. An undeclared one is a JSON key that has no axes.

    `axes` names the column of a long table that each level of nesting fills, as in "regime term",
    and `label` takes the place of the field's name there. An `optional` field defaults to None, and
    is left out of the JSON when it is None or empty; `when(record)` decides that in any other way.
    `derive(record)` computes the field when it is first read. `options` go to `dataclasses.field`.
    """
    if derive is not None:
        options |= {"default": cached_property(derive), "init": False, "repr": False}
        options["compare"] = False
    elif optional and "default_factory" not in options:
        options["default"] = None
    declared = {"axes": axes.split(), "label": label, "optional": optional, "when": when}
    return field(metadata=declared, **options)


def internal(**options: Any) -> Any:
    """Declare a field that is an attribute, but no key of the JSON."""
    return key(when=lambda _: False, **{"repr": False, "compare": False, **options})


def json_keys(record: Any) -> dict[str, Any]:
    """The fields of a record that are written, in the order of their declaration."""
    found = {}
    for each in fields(record):
        if (when := each.metadata.get("when")) is None or when(record):
            value = getattr(record, each.name)
            empty = value is None or (isinstance(value, Mapping) and not value)
            if not (empty and each.metadata.get("optional")):
                found[each.name] = value
    return found


def plain(value: Any) -> Any:
    """Turn records and nested NumPy data into JSON data, with None for what is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # adding zero clears a minus zero
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return plain(json_keys(value)) if is_dataclass(value) else value


def long_rows(record: Any, prefix: str = "", **place: Any) -> Iterator[dict[str, Any]]:
    """Each figure in a record's `row_keys`: its `quantity`, its `value` and its place on each axis.

    A record within a record adds its labels to that of the field that holds it. A label may quote
    an axis, as in "solutions.{number}.", and an axis may be fixed, as in "regime=hidden".
    """
    declared = {each.name: each.metadata for each in fields(record)}
    for name in record.row_keys:
        value, label = getattr(record, name), declared[name].get("label")
        axes = declared[name].get("axes", [])
        if value is None and (axes or label is not None):
            continue
        fixed = dict(axis.split("=") for axis in axes if "=" in axis)
        for where, item in _leaves(value, [a for a in axes if "=" not in a], place | fixed):
            quantity = prefix + (name if label is None else label.format(**where))
            if isinstance(item, float) or not is_dataclass(item):
                yield {**where, "quantity": quantity, "value": item}
            else:
                yield from long_rows(item, quantity, **where)


def _leaves(value: Any, axes: list[str], place: dict[str, Any]) -> Iterator[tuple[Any, Any]]:
    """A sequence is numbered from 1, and a figure that is the same along an axis ends the walk."""
    if not axes or not hasattr(value, "__len__"):
        yield place, value
        return
    for name, item in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
        if len(axes) == 1:  # most figures are here, so they are spared a call
            yield {**place, axes[0]: name}, item
        else:
            yield from _leaves(item, axes[1:], {**place, axes[0]: name})


def named(values: Any, *axes: Sequence[str]) -> dict[str, Any]:
    """Index an array's leading axes by name: named(a, regimes, terms)[regime][term]."""
    first, *rest = axes
    if rest:
        return {name: named(row, *rest) for name, row in zip(first, values, strict=True)}
    if getattr(values, "ndim", 0) == 1:
        values = values.tolist()
    return dict(zip(first, values, strict=True))
