"""Printed figures beside computed ones."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from msopt import Table


@dataclass(frozen=True)
class Pair:
    """`printed` keeps the paper's digits, since they say how close the computed figure must be."""

    printed: str
    computed: float

    @property
    def decimals(self) -> int:
        return len(self.printed.partition(".")[2])

    @property
    def gap(self) -> float:
        return abs(self.computed - float(self.printed))

    @property
    def agrees(self) -> bool:
        return self.gap <= 0.5 * 10**-self.decimals

    def __str__(self) -> str:
        sign, more = ("≈", 1) if self.agrees else ("≠", 2)
        return f"{self.printed} {sign} {self.computed:z.{min(self.decimals + more, 4)}f}"


def pairs(printed: str, computed: Iterable[float]) -> list[Pair]:
    """A printed row, as in "0.67 0.58", against as many computed figures."""
    return [Pair(*both) for both in zip(printed.split(), computed, strict=True)]


@dataclass(frozen=True)
class Comparison:
    """One table. If it `reproduces`, a figure that stops agreeing fails the run."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float | Pair]]
    reproduces: bool = False

    @property
    def pairs(self) -> list[Pair]:
        return [cell for row in self.rows for cell in row if isinstance(cell, Pair)]

    @property
    def broken(self) -> bool:
        return self.reproduces and not all(pair.agrees for pair in self.pairs)

    @property
    def tally(self) -> str:
        if not self.pairs:
            return ""
        agreeing = sum(pair.agrees for pair in self.pairs)
        widest = max(pair.gap for pair in self.pairs)
        return f"{agreeing} of {len(self.pairs)} agree; the largest gap is {widest:.3g}."

    def table(self) -> Table:
        rows = [[str(c) if isinstance(c, Pair) else c for c in row] for row in self.rows]
        return Table(self.title, self.columns, rows, self.tally)
