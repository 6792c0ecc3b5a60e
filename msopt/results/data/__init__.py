"""The results of `msopt data`, and what they have in common."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass

from msopt.arrays import Array
from msopt.empirical.reading.sample import Sample
from msopt.results import Result, Table


@dataclass(frozen=True, kw_only=True)
class DataResult(Result):
    """A result from the dates and series in `sample`."""

    sample: Sample

    @property
    def chart(self) -> str:
        return f"data.{self.command}"

    def tables(self) -> list[Table]:
        layouts = importlib.import_module("msopt.output.tables.data")
        return list(getattr(layouts, self.command)(self))

    def _by_date(self, title: str, names: Sequence[str], values: Array) -> Table:
        rows = zip(self.sample.timeline.labels, values.tolist(), strict=True)
        return Table(title, ["date", *names], [[date, *row] for date, row in rows])
