"""A result's long table as a pandas data frame."""

from typing import Any

from msopt.errors import InputError
from msopt.results import Columns, Table


def data_frame(table: Table | Columns) -> Any:
    try:
        import pandas as pd
    except ImportError:
        raise InputError("a data frame needs pandas; run: pip install pandas") from None

    if isinstance(table, Columns):
        blocks = [pd.DataFrame({name: b[name] for name in table.names}) for b in table.blocks]
        frame = pd.concat(blocks, ignore_index=True)
    else:
        frame = pd.DataFrame(list(table.rows), columns=list(table.columns))
    frame = frame.mask(frame.isin([""]))
    if list(frame.columns).count("value") == 1 and frame["value"].dtype == object:
        # A verdict among the figures would keep the whole column from being numbers.
        words = frame["value"].map(lambda cell: isinstance(cell, str))
        if words.any():
            frame["text"] = frame["value"].where(words)
        frame["value"] = frame["value"].mask(words).astype(float)
    return frame
