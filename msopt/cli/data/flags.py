"""The flags that the data commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from msopt.cli.flags import option, switch

DataFiles = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE [FILE ...]",
        help="The data, as CSV, xlsx or .mat. Several files are joined on their dates.",
    ),
]
Regressors = Annotated[
    list[str] | None, option("SERIES", "Further regressors. Repeat the flag, or use commas.", "--x")
]
Constant = Annotated[bool, switch("--constant/--no-constant", "Include a constant.")]


@dataclass(frozen=True)
class ReadingFlags:
    """Each field is the keyword of that name in `Reading`."""

    first: Annotated[str | None, option("DATE", "The first date of the sample.", "--from")] = None
    last: Annotated[str | None, option("DATE", "The last date of the sample.", "--to")] = None
    define: Annotated[
        list[str] | None, option("NAME=SERIES", "Name a series for later use. Repeatable.")
    ] = None
    where: Annotated[
        list[str] | None, option("COLUMN=VALUE", "Keep only these rows. Repeatable.")
    ] = None
    frequency: Annotated[
        str | None,
        option(
            "annual|quarterly|monthly",
            "Pick this frequency, or average to it.  [default: the lowest among the files]",
        ),
    ] = None
    hp_lambda: Annotated[
        float | None, option("X", "Smoothing of the HP filter.  [default: by frequency]")
    ] = None
    date: Annotated[
        str | None, option("COLUMN|none", "The column of dates.  [default: detected]")
    ] = None
    day_first: Annotated[
        bool | None, switch("--day-first/--month-first", "How to read a date like 01/02/1999.")
    ] = None
    decimal: Annotated[
        str | None, option("point|comma", "The decimal mark.  [default: detected]")
    ] = None
    sheet: Annotated[str | None, option("NAME", "The sheet of a workbook.")] = None
