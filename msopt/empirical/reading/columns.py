"""The columns of one table, each with its own dates. Numbers are read only when asked for."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from msopt.arrays import Array
from msopt.empirical.reading import number_formats
from msopt.empirical.reading.cells import Value, as_text
from msopt.empirical.reading.long_table import Group, Stacking, find_stacking
from msopt.empirical.reading.table import Table
from msopt.empirical.reading.timeline import DatedRows, read_dates, undated
from msopt.errors import InputError, Place, listed, one_of

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_PROBED_ROWS = 200
_TITLE_AND_KEY = re.compile(r"(.*?) ?[(\[]([A-Z0-9][A-Z0-9_.]{3,})[)\]]")  # Bank rate (IUMABEDR)


@dataclass(frozen=True)
class Notation:
    """What is known of a file's decimal mark: the one `given`, or the one that its cells prove."""

    given: str | None
    proven: str | None
    delimiter: str


@dataclass(frozen=True)
class Column:
    """Cells in order of time. `keys` are the other names by which a user may know it.

    `fault` is raised when the values are asked for, so that it does not stop the other columns.
    """

    name: str
    keys: tuple[str, ...]
    is_series: bool
    dated: DatedRows
    cells: Sequence[Value]
    places: Sequence[Place]
    notation: Notation
    fault: InputError | None = None
    is_stacked: bool = False  # one of a table's many, named by its labels

    @property
    def can_be_chosen(self) -> bool:
        """An empty series keeps its keys, or they might be taken for the start of another's."""
        return self.is_series or bool(self.keys)

    @property
    def has_percentages(self) -> bool:
        return any(as_text(cell).endswith("%") for cell in self.cells)

    @cached_property
    def values(self) -> Array:
        if self.fault:
            raise self.fault
        name, cells, notation = self.name, self.cells, self.notation
        mark = (
            notation.given
            or number_formats.proven_mark(cells)
            or notation.proven
            or number_formats.usual_mark(name, cells, self.places, notation.delimiter)
        )
        return number_formats.read_column(name, cells, self.places, mark)


@dataclass(frozen=True)
class FileColumns:
    """`columns` has a series once for each frequency at which the file gives it."""

    file: str
    columns: list[Column]
    allows_gaps: bool
    warnings: tuple[str, ...]


def read_columns(table: Table, day_first: bool | None, decimal: str | None) -> FileColumns:
    if decimal is not None and decimal not in _DECIMAL_MARKS.values():
        decimal = _DECIMAL_MARKS[one_of(decimal, _DECIMAL_MARKS, "--decimal mark")]
    day_first = table.day_first if day_first is None else day_first
    stacking, cells = find_stacking(table), table.cells.to_numpy()
    probed = cells[: None if stacking.is_long else _PROBED_ROWS, stacking.measures]
    notation = Notation(decimal, number_formats.proven_mark(probed.flat), table.delimiter)
    places = [Place(table.file, line) for line in table.cells.index.tolist()]
    columns, warnings = [], [*table.warnings, *stacking.warnings]
    for group in stacking.groups:
        frequencies = [undated(len(group.rows))]
        if table.dates:
            texts = [table.dates[row] for row in group.rows]
            frequencies = read_dates(texts, [places[row] for row in group.rows], day_first)
        for dated in frequencies:
            rows = group.rows[list(dated.order)]
            lines = [places[row] for row in rows]
            warnings += dated.warnings
            for position, name, keys in _named(table, stacking, group):
                own = cells[rows, position].tolist()
                is_series = position in stacking.measures and any(
                    map(number_formats.is_number, own)
                )
                fault = _repeated_name(table, position)
                stacked = bool(group.name)
                columns.append(
                    Column(name, keys, is_series, dated, own, lines, notation, fault, stacked)
                )
    if not columns:
        raise InputError("found no column of numbers", Place(table.file))
    return FileColumns(table.file, columns, stacking.is_long, tuple(dict.fromkeys(warnings)))


def _named(
    table: Table, stacking: Stacking, group: Group
) -> Iterator[tuple[int, str, tuple[str, ...]]]:
    """The position, name and keys of each of a group's columns."""
    for position in stacking.measures if group.name else range(len(table.names)):
        heading = name = table.names[position]
        parts = _TITLE_AND_KEY.fullmatch(heading)
        keys = [heading, *(parts.groups() if parts else ())]
        if position in stacking.measures:
            keys += group.labels
            if group.name:
                name = group.name if len(stacking.measures) == 1 else f"{group.name}_{heading}"
            elif table.turned and group.labels:
                name = group.labels[0]
        if name:
            yield position, name, tuple(key for key in keys if key and key != name)


def _repeated_name(table: Table, position: int) -> InputError | None:
    name = table.names[position]
    if table.turned or table.names.count(name) == 1:
        return None
    twins = listed(k for k, other in enumerate(table.names, 1) if other == name)
    return InputError(
        f"columns {twins} are each named '{name}'; give them different names", Place(table.file)
    )
