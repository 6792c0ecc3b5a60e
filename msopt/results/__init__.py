"""What every result has in common, and the plain tables that it is shown as."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

from msopt.records import Provenance, View, internal, json_keys, long_rows, plain
from msopt.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
Cell: TypeAlias = str | float | int | bool | None


@dataclass(frozen=True)
class Table:
    """Rows under named columns.

    Attributes
    ----------
    title, note : str
        The text above the table and below it.
    columns, rows : sequence
        The headings and the cells. None, NaN and infinity stand for a figure that does not exist.
    """

    title: str
    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]
    note: str = ""
    one_scale: bool = False  # whether all columns are shown to the same decimals
    topic: str = ""  # the section of a report that takes it, if not that of its result


@dataclass(frozen=True)
class Columns:
    """A long table as blocks of NumPy columns, which is written without ever being held whole.

    An empty string, like NaN, stands for a missing value.
    """

    names: Sequence[str]
    blocks: Iterable[Mapping[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Result:
    """What a verb returns. Its attributes are the keys of its JSON file.

    `print(result)` gives the tables of the command, and a notebook shows them as HTML.

    Attributes
    ----------
    provenance : Provenance
        The name and hash of the source, and the options in force.
    warnings : tuple of str
        What the command line prints on standard error.
    notes : dict
        For a key of the result, what its figures are conditional on, or why one of them is null.
    """

    command: ClassVar[str]  # names the files, and the module in output/tables that lays it out
    row_keys: ClassVar[Sequence[str]] = ()  # the fields that the CSV has, in its order
    row_columns: ClassVar[Sequence[str]] = ()  # 'quantity', 'value' and the axes of those fields

    provenance: Provenance = internal(repr=True, compare=True)
    warnings: tuple[str, ...] = internal(repr=True, compare=True, default=())
    notes: Mapping[str, str] = internal(repr=True, compare=True, default_factory=dict)

    @property
    def chart(self) -> str | None:
        """The module in output/charts that draws it, if any."""
        return None

    @property
    def view(self) -> View:
        """The labels and the variables to show. The option `variables` overrides the spec's."""
        view, chosen = self.provenance.view, self.provenance.options.get("variables")
        return replace(view, show=tuple(chosen)) if chosen else view

    @property
    def heading(self) -> str:
        """The line above its tables."""
        return self.provenance.name

    def __str__(self) -> str:
        return str(_output("terminal").as_text(self))

    def _repr_html_(self) -> str:
        return str(_output("notebook").as_html(self))

    def to_frame(self) -> Any:
        """The rows and columns of `<command>.csv`, as a pandas DataFrame.

        A column `value` holds only numbers, with 1 for true. Words move to a column `text`.
        """
        return _output("data_frame").data_frame(self.csv())

    def plot(self) -> dict[str, Figure]:
        """Draw the charts, which a notebook shows if this is the last line of a cell.

        Returns
        -------
        dict
            Matplotlib figures by name. The main one has the empty name.
        """
        charts: dict[str, Figure] = _output("notebook").charts_of(self)
        return charts

    def payload(self) -> dict[str, Any]:
        """The command's own JSON keys, which may hold records, arrays and non-finite numbers."""
        return json_keys(self)

    def csv(self) -> Table | Columns:
        """The contents of `<command>.csv`."""
        rows = ([row.get(name) for name in self.row_columns] for row in long_rows(self))
        return Table("", self.row_columns, rows)

    def tables(self) -> list[Table]:
        """The short tables that the terminal and the report show."""
        return list(_output(f"tables.{self.command}").tables(self))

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


def _output(name: str) -> Any:
    """A module of the layer that shows results, loaded only when a result is shown."""
    return importlib.import_module(f"msopt.output.{name}")


def _cells(column: Any) -> list[Any]:
    cells: list[Any] = column.tolist()
    return [cell or None for cell in cells] if column.dtype.kind == "U" else cells
