"""The flags that the data commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

DataFiles = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE [FILE ...]",
        help="The data, as CSV, xlsx or .mat. Several files are joined on their dates.",
    ),
]
Regressors = Annotated[
    list[str] | None,
    typer.Option(
        "--x", metavar="SERIES", help="Further regressors. Repeat the flag, or use commas."
    ),
]
Constant = Annotated[bool, typer.Option("--constant/--no-constant", help="Include a constant.")]


@dataclass(frozen=True)
class ReadingFlags:
    """Each field is the keyword of that name in `Reading`."""

    first: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first date of the sample.")
    ] = None
    last: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last date of the sample.")
    ] = None
    define: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=SERIES", help="Name a series for later use. Repeatable."),
    ] = None
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE", help="Keep only these rows. Repeatable."),
    ] = None
    frequency: Annotated[
        str | None,
        typer.Option(
            metavar="annual|quarterly|monthly",
            help="Pick this frequency, or average to it.  [default: the lowest among the files]",
        ),
    ] = None
    hp_lambda: Annotated[
        float | None,
        typer.Option(metavar="X", help="Smoothing of the HP filter.  [default: by frequency]"),
    ] = None
    date: Annotated[
        str | None,
        typer.Option(metavar="COLUMN|none", help="The column of dates.  [default: detected]"),
    ] = None
    day_first: Annotated[
        bool | None,
        typer.Option("--day-first/--month-first", help="How to read a date like 01/02/1999."),
    ] = None
    decimal: Annotated[
        str | None,
        typer.Option(metavar="point|comma", help="The decimal mark.  [default: detected]"),
    ] = None
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = (
        None
    )
