"""`data show`: the series as they were read and transformed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from msopt.empirical.reading.sample import Reading, Sample, Source, open_data, select_sample
from msopt.errors import InputError, Place
from msopt.records import named
from msopt.results import Result, Table
from msopt.verbs.idle import warns_of_idle_options


@dataclass(frozen=True, kw_only=True)
class SeriesResult(Result):
    command = "show"
    chart = "data_show"

    sample: Sample

    def payload(self) -> dict[str, Any]:
        sample = self.sample
        return {
            "sample": sample.summary(),
            "dates": sample.timeline.labels,
            "series": named(sample.values.T, sample.names),
        }

    def csv(self) -> Table:
        rows = zip(self.sample.timeline.labels, self.sample.values.tolist(), strict=True)
        return Table("Series", ["date", *self.sample.names], [[day, *row] for day, row in rows])

    def tables(self) -> list[Table]:
        labels = self.sample.timeline.labels
        rows = []
        for name, values in zip(self.sample.names, self.sample.values.T, strict=True):
            known = np.flatnonzero(~np.isnan(values))
            figures = [summary(values[known]) for summary in (np.mean, np.std, np.min, np.max)]
            rows.append([name, labels[known[0]], labels[known[-1]], len(known), *figures])
        columns = ["series", "first", "last", "values", "mean", "std", "min", "max"]
        title = f"Series ({self.sample.timeline.frequency})"
        return [Table(title, columns, rows, self.sample.description)]


@warns_of_idle_options
def show(data: Source, y: str | Sequence[str] = (), **reading: Unpack[Reading]) -> SeriesResult:
    """The series `y` of a file or DataFrame, or else all of its columns of numbers."""
    builder = open_data(data, reading)
    series = builder.build(y, "--y") or [
        *map(builder.column, builder.dataset.numeric_columns()),
        *builder.named.values(),
    ]
    if not series:
        raise InputError("found no column of numbers", Place(builder.dataset.file))
    sample = select_sample(builder, series, reading, holes=True)
    notes = {"sample": sample.description}
    if np.isnan(sample.values).any():
        notes["series"] = "A null is a date at which the series has no value."
    return SeriesResult(
        provenance=sample.provenance({"y": y}, reading),
        warnings=sample.warnings,
        notes=notes,
        sample=sample,
    )
