"""Turn a result into its files."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from msopt.errors import one_of
from msopt.output import formats
from msopt.output.files import safe_name, short_name, unused_name, write_files
from msopt.results import Result

PLOT_FORMATS = ("png", "svg", "pdf")
TABLE_FORMATS = {"latex": ("tex", formats.latex_file), "markdown": ("md", formats.markdown_file)}


def save(
    result: Result,
    folder: str | os.PathLike[str],
    *,
    plot: str | bool | None = None,
    tables: str | None = None,
) -> list[Path]:
    """Write `<command>.json` and `.csv`, as the command would: all of the files or none.

    Parameters
    ----------
    result : Result
    folder : path
    plot : {'png', 'svg', 'pdf'} or bool, optional
        Add the charts in this format. True is 'png'.
    tables : {'latex', 'markdown'}, optional
        Add the tables that the terminal shows.

    Returns
    -------
    list of Path
    """
    contents: dict[str, Iterable[bytes]] = {
        f"{result.command}.json": formats.json_pieces(result),
        f"{result.command}.csv": formats.csv_pieces(result.csv()),
    }
    for name, item in result.attachments().items():
        item = item.encode() if isinstance(item, str) else item
        contents[safe_name(name)] = [item] if isinstance(item, bytes) else formats.csv_pieces(item)
    if result.command == "report":
        from msopt.output.report.page import page

        contents["report.html"] = [page(result).encode(errors="replace")]  # type: ignore[arg-type]
    if tables is not None:
        suffix, render = TABLE_FORMATS[one_of(tables, TABLE_FORMATS, "table format")]
        contents[f"{result.command}.{suffix}"] = [render(result.tables()).encode()]
    if plot:
        from msopt.output import charts

        plot = one_of("png" if plot is True else plot, PLOT_FORMATS, "chart format")
        for name, figure in charts.plot(result).items():
            stem = short_name(f"{result.command}_{name}" if name else result.command)
            contents[unused_name(stem, plot, contents)] = [charts.image_bytes(figure, plot)]
    return write_files(Path(folder), contents)


def not_replaced(files: Sequence[Path]) -> list[str]:
    """The files beside those from `save` that the same command writes under other options."""
    charts = "|".join(PLOT_FORMATS)
    own = re.compile(rf"{files[0].stem}(\.(tex|md|{charts})|_.+\.(csv|{charts}))")
    return sorted(
        p.name for p in set(files[0].parent.glob("*")) - {*files} if own.fullmatch(p.name)
    )
