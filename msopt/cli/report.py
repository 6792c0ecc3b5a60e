"""`msopt report`."""

import sys
from typing import Annotated

import typer

from msopt.cli.delivery import Delivery
from msopt.cli.flags import DEFAULT_SPEC, Seed, Solving, SpecPath
from msopt.output.formats import cell_text, json_pieces
from msopt.output.save import save
from msopt.output.terminal import print_warnings, progress_bars


def command(
    solving: Solving,
    delivery: Delivery,
    spec: SpecPath = DEFAULT_SPEC,
    periods: Annotated[int, typer.Option(metavar="N", help="Periods of the responses.")] = 20,
    paths: Annotated[int, typer.Option(metavar="N", help="Regime paths for the bands.")] = 2000,
    seed: Seed = 0,
) -> None:
    """Write report.html, one page with the model and all its results.

    It takes in a sweep or minmax result of the same spec from the results folder.

    \b
    Example:
      msopt sweep spec.yaml --p 0:1:0.05 && msopt report spec.yaml
    """
    from msopt.verbs.report import report

    folder = delivery.folder(spec)
    with progress_bars():
        result = report(
            spec, folder=folder, periods=periods, paths=paths, seed=seed, **solving.settings()
        )
        files = save(result, folder, plot=delivery.chart_format, tables=delivery.tables)
    if delivery.as_json:
        sys.stdout.buffer.writelines(json_pieces(result))
    else:  # the tables are on the page, so the terminal gets only its contents
        print(f"{cell_text(result.title)}\n")
        for section in result.sections:
            absent = f"not included: {cell_text(section.reason)}"
            print(f"  {section.title:24}{absent if section.reason else 'included'}")
        print(f"\nWrote {', '.join(path.name for path in files)} to {folder}")
    sys.stdout.flush()
    print_warnings(result.warnings)
