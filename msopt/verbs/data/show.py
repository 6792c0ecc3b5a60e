"""`data show`: the series as they were read and transformed."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from msopt.empirical.reading.sample import Reading, Source, open_data, select_sample
from msopt.errors import InputError, Place
from msopt.results.data.show import SeriesResult
from msopt.verbs.idle import warns_of_idle_options


@warns_of_idle_options
def show(data: Source, y: str | Sequence[str] = (), **reading: Unpack[Reading]) -> SeriesResult:
    """Read series, and transform them.

    Parameters
    ----------
    data : path or DataFrame, or a list of them to join on their dates
    y : str or sequence of str
        Columns, expressions such as 'yoy(cpi)', or NAME=EXPRESSION. By default, every column.
    **reading
        How to read the data and which dates to use, as `Reading` lists.

    Returns
    -------
    SeriesResult
    """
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
