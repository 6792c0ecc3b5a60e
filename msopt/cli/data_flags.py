"""The flags that the data commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from msopt.empirical.reading.sample import Reading

DataFile = Annotated[Path, typer.Argument(metavar="FILE", help="The data, as CSV or xlsx.")]
Regressors = Annotated[
    list[str] | None,
    typer.Option(
        "--x", metavar="SERIES", help="Further regressors. Repeat the flag, or use commas."
    ),
]
Constant = Annotated[bool, typer.Option("--constant/--no-constant", help="Include a constant.")]


@dataclass(frozen=True)
class ReadingFlags:
    first_date: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first date of the sample.")
    ] = None
    last_date: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last date of the sample.")
    ] = None
    define: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=SERIES", help="Name a series for later use. Repeatable."),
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

    def keywords(self) -> "Reading":
        return {
            "first": self.first_date,
            "last": self.last_date,
            "define": self.define or None,
            "hp_lambda": self.hp_lambda,
            "date": self.date,
            "day_first": self.day_first,
            "decimal": self.decimal,
            "sheet": self.sheet,
        }
