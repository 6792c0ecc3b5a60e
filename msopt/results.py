"""What every result has in common, and the plain tables that it is shown as."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeAlias

from msopt.version import __version__

FORMAT = 1
Cell: TypeAlias = str | float | int | bool | None


@dataclass(frozen=True)
class Table:
    """Rows under named columns. None, NaN and infinity stand for a figure that does not exist."""

    title: str
    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]
    note: str = ""
    one_scale: bool = False  # whether all columns are shown to the same decimals


@dataclass(frozen=True)
class Columns:
    """A long table as blocks of NumPy columns, which is written without ever being held whole.

    An empty string, like NaN, stands for a missing value.
    """

    names: Sequence[str]
    blocks: Iterable[Mapping[str, Any]]


@dataclass(frozen=True)
class Provenance:
    """What a result was computed from. `source` is 'spec' or 'data'."""

    name: str
    hash: str
    options: Mapping[str, Any]
    timing: str | None = None
    source: str = "spec"


@dataclass(frozen=True, kw_only=True)
class Result(ABC):
    """The outcome of one verb.

    `warnings` go to standard error. `notes` maps a key of the result to what its figures are
    conditional on, or to the reason why one of them is null.
    """

    command: ClassVar[str]  # names the files
    chart: ClassVar[str | None] = None  # names the module in output/charts that draws it

    provenance: Provenance
    warnings: tuple[str, ...] = ()
    notes: Mapping[str, str] = field(default_factory=dict)

    @abstractmethod
    def payload(self) -> dict[str, Any]:
        """The command's own JSON keys. NumPy values and non-finite numbers are allowed."""

    @abstractmethod
    def csv(self) -> Table | Columns:
        """The contents of `<command>.csv`."""

    @abstractmethod
    def tables(self) -> list[Table]:
        """The short tables that the terminal and the report show."""

    def attachments(self) -> Mapping[str, Table | Columns | str | bytes]:
        """Further files by name: a table is written as CSV, and text or bytes as they are."""
        return {}

    def json_rows(self) -> Columns | None:
        """A long table to add to the JSON as `rows`, one object for each row."""
        return None

    def header(self) -> dict[str, Any]:
        """The JSON keys that every result has."""
        made = self.provenance
        return {
            "format": FORMAT,
            "version": __version__,
            "command": self.command,
            "name": made.name,
            f"{made.source}_hash": made.hash,
            "options": made.options,
            "timing": made.timing,
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data, exactly as `<command>.json` holds it."""
        data = self.header() | self.payload()
        if (table := self.json_rows()) is not None:
            data["rows"] = [
                dict(zip(table.names, row, strict=True))
                for block in table.blocks
                for row in zip(*(_cells(block[name]) for name in table.names), strict=True)
            ]
        return {key: plain(value) for key, value in data.items()}


def _cells(column: Any) -> list[Any]:
    cells: list[Any] = column.tolist()
    return [cell or None for cell in cells] if column.dtype.kind == "U" else cells


def plain(value: Any) -> Any:
    """Turn nested NumPy data into JSON data, with None for a figure that is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # adding zero clears a minus zero
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def named(values: Any, *axes: Sequence[str]) -> dict[str, Any]:
    """Index an array's leading axes by name: named(a, regimes, terms)[regime][term]."""
    first, *rest = axes
    if rest:
        return {name: named(row, *rest) for name, row in zip(first, values, strict=True)}
    if getattr(values, "ndim", 0) == 1:
        values = values.tolist()
    return dict(zip(first, values, strict=True))
