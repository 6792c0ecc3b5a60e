"""The flags that say where a result goes, and the one way that commands deliver it."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from msopt.errors import one_of
from msopt.output.files import safe_name
from msopt.output.formats import json_pieces
from msopt.output.save import PLOT_FORMATS, TABLE_FORMATS, save
from msopt.output.terminal import print_tables, print_warnings, progress_bars
from msopt.results import Result


@dataclass(frozen=True)
class Delivery:
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder for the results.  [default: outputs/<stem>]"),
    ] = None
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the JSON result in place of the tables.")
    ] = False
    plot: Annotated[bool, typer.Option("--plot", help="Draw the charts too.")] = False
    plot_format: Annotated[
        str | None, typer.Option(metavar="png|svg|pdf", help="Draw the charts in this format.")
    ] = None
    tables: Annotated[
        str | None, typer.Option(metavar="latex|markdown", help="Write the tables in this format.")
    ] = None

    def __post_init__(self) -> None:
        if self.plot_format is not None:
            one_of(self.plot_format, PLOT_FORMATS, "--plot-format")
        if self.tables is not None:
            one_of(self.tables, TABLE_FORMATS, "--tables format")

    @property
    def chart_format(self) -> str | None:
        return self.plot_format or ("png" if self.plot else None)

    def folder(self, source: Path) -> Path:
        return self.out or Path("outputs", safe_name(source.stem))

    def deliver(self, source: Path, compute: Callable[[], Result]) -> Result:
        """Compute a result under a progress bar, write its files, and show it."""
        with progress_bars():
            result = compute()
            files = save(result, self.folder(source), plot=self.chart_format, tables=self.tables)
        if self.as_json:  # not read back from the file, which may be another run's by now
            sys.stdout.buffer.writelines(json_pieces(result))
        else:
            print_tables(result.provenance.name, result.tables())
            print(f"\nWrote {', '.join(path.name for path in files)} to {files[0].parent}")
        sys.stdout.flush()
        print_warnings(result.warnings)
        if self.chart_format and not any(path.suffix[1:] in PLOT_FORMATS for path in files):
            print_warnings(["this result has nothing to chart"])
        return result
