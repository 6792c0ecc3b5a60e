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

    command: ClassVar[str]  # names the files; `chart` names the module in output/charts
    chart: ClassVar[str | None] = None

    provenance: Provenance
    warnings: tuple[str, ...] = ()
    notes: Mapping[str, str] = field(default_factory=dict)

    @abstractmethod
    def payload(self) -> dict[str, Any]:
        """The command's own JSON keys. NumPy values and non-finite numbers are allowed."""

    @abstractmethod
    def csv(self) -> Table:
        """The contents of `<command>.csv`."""

    @abstractmethod
    def tables(self) -> list[Table]:
        """The short tables that the terminal and the report show."""

    def attachments(self) -> Mapping[str, Table | str]:
        """Further files by name: a table is written as CSV, and a string as it is."""
        return {}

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
        return {key: plain(value) for key, value in (self.header() | self.payload()).items()}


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
