"""`msopt diff`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import msopt
from msopt.cli.delivery import Delivery
from msopt.cli.flags import option
from msopt.output.formats import json_pieces
from msopt.output.save import save
from msopt.output.terminal import print_tables


def command(
    delivery: Delivery,
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A JSON or CSV result, or a folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The one to compare with it.")],
    rtol: Annotated[float, option("X", "Tolerance relative to OLD.")] = 1e-6,
    atol: Annotated[float, option("X", "Absolute tolerance.")] = 1e-9,
    ignore: Annotated[
        list[str] | None, option("KEY", "Leave out this key or file; * is any text. Repeatable.")
    ] = None,
    top: Annotated[int, option("N", "How many differences to list.")] = 10,
) -> None:
    """Compare two results, and exit with status 1 if they disagree.

    No file is written unless --out or --tables asks for it.

    \b
    Example:
      msopt diff approved/solve.json outputs/spec/solve.json --rtol 1e-4
    """
    result = msopt.diff(old, new, rtol=rtol, atol=atol, ignore=ignore or (), top=top)
    files = []
    if delivery.out or delivery.tables:
        files = save(result, delivery.folder(Path(result.command)), tables=delivery.tables)
    if delivery.as_json:
        sys.stdout.buffer.writelines(json_pieces(result))
    elif result.agree:
        print(result.verdict())
    else:
        print_tables("", result.tables())
    delivery.warn(result, files)
    raise typer.Exit(0 if result.agree else 1)
