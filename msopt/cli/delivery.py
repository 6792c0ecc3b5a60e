"""The flags that say where a result goes, and the one way that commands deliver it."""

import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from msopt.errors import ResourceError, listed, one_of, printable
from msopt.output.files import safe_name
from msopt.output.formats import json_pieces
from msopt.output.save import PLOT_FORMATS, TABLE_FORMATS, not_replaced, save
from msopt.output.terminal import print_tables, print_warnings, progress_bars
from msopt.results import Result

_SPOOLED_BYTES = 50_000_000  # of JSON, beyond which it waits on disk to be printed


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

    def deliver(
        self,
        source: Path,
        compute: Callable[[], Result],
        holding: AbstractContextManager[object] | None = None,
        show: Callable[[Any], None] | None = None,
    ) -> None:
        """Compute a result and write its files, inside `holding`, and then show it.

        Nothing is printed under a lock, as the reader may be waiting for a run that needs it.
        """
        folder = self.folder(source)
        with tempfile.SpooledTemporaryFile(_SPOOLED_BYTES, dir=str(folder)) as spool:
            with holding or nullcontext(), progress_bars():
                result = compute()
                files = save(result, folder, plot=self.chart_format, tables=self.tables)
                tables = [] if self.as_json or show else result.tables()
                try:  # not read back from the file, which may be another run's by now
                    for piece in json_pieces(result) if self.as_json else ():
                        spool.write(piece)
                except OSError as error:
                    raise ResourceError(f"cannot copy {files[0]} for --json: {error}") from None
            spool.seek(0)
            shutil.copyfileobj(spool, sys.stdout.buffer)
        if not self.as_json:
            if show:
                show(result)
            else:
                print_tables(result.provenance.name, tables)
            print(printable(f"\nWrote {', '.join(path.name for path in files)} to {folder}"))
        self.warn(result, files)

    def warn(self, result: Result, files: Sequence[Path]) -> None:
        sys.stdout.flush()
        print_warnings(result.warnings)
        if self.chart_format and not any(path.suffix[1:] in PLOT_FORMATS for path in files):
            print_warnings(["this result has nothing to chart"])
        if files and (stale := listed(not_replaced(files))):
            print_warnings([f"this run did not replace {stale}, left in '{files[0].parent}'"])
