"""The result of `diff`."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields

from msopt.records import key
from msopt.results import Cell, Result, Table


@dataclass(frozen=True)
class Difference:
    """`kind` is 'number', 'changed' (text, a verdict, or null and not), 'missing' or 'added'."""

    key: str
    kind: str
    old: Cell
    new: Cell
    absolute: float | None = None
    relative: float | None = None


@dataclass(frozen=True, kw_only=True)
class DiffResult(Result):
    """How two results differ.

    Attributes
    ----------
    agree : bool
        Whether every entry is within the tolerance.
    compared, count : int
        The number of entries, and of those that differ.
    differences : sequence of Difference
        The largest of them.
    """

    command = "diff"

    agree: bool = key(derive=lambda result: not result.count)
    compared: int
    count: int
    differences: Sequence[Difference]

    @property
    def heading(self) -> str:
        """Results that agree have no table to say so."""
        return self.verdict() if self.agree else ""

    def csv(self) -> Table:
        return Table("", [f.name for f in fields(Difference)], list(map(astuple, self.differences)))

    def verdict(self) -> str:
        options = self.provenance.options
        tolerance = f"rtol {options['rtol']:g} and atol {options['atol']:g}"
        if self.agree:
            return f"All {self.compared:,} entries agree within {tolerance}."
        return f"{self.count:,} of {self.compared:,} entries differ beyond {tolerance}."


def in_full(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.10g}"
    return "null" if cell is None else str(cell).lower() if isinstance(cell, bool) else str(cell)
