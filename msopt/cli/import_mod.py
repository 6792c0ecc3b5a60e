"""`msopt import`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from msopt.cli.flags import option, switch
from msopt.errors import InputError, printable
from msopt.output.terminal import print_warnings


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE.mod", help="A Dynare file.")],
    to: Annotated[
        Path | None, option("FILE", "The spec to write; - prints it.  [default: <stem>.yaml]")
    ] = None,
    values: Annotated[
        Path | None, option("FILE.mat", "Take the numbers from the results that Dynare saved.")
    ] = None,
    force: Annotated[bool, switch("--force", "Replace an existing spec.")] = False,
) -> None:
    """Write a Dynare file as a YAML spec, to add regimes to.

    \b
    Example:
      msopt import model.mod --to spec.yaml
    """
    from msopt.verbs.import_mod import imported

    text, warnings = imported(file, values)
    target = to or Path(f"{file.stem}.yaml")
    if target == Path("-"):
        sys.stdout.buffer.write(text.encode())
    else:
        _write(target, text, force)
        print(printable(f"Wrote {target}. Next: msopt solve {target}"))
    sys.stdout.flush()
    print_warnings(warnings)


def _write(target: Path, text: str, force: bool) -> None:
    from msopt.spec.load import is_dynare

    if is_dynare(str(target)):
        raise InputError(f"'{target}' would be read as a Dynare file; end its name in .yaml")
    # A replacement is written beside the old spec first, so that a failure leaves that whole.
    draft = target.parent / f".{os.getpid()}.import.part" if force else target
    try:
        with draft.open("xb") as file:
            file.write(text.encode())
        draft.replace(target)
    except FileExistsError:
        raise InputError(
            f"'{target}' already exists and was left alone; use --to FILE, or --force to replace it"
        ) from None
    except OSError as error:
        if os.path.isfile(draft):
            draft.unlink()
        raise InputError(f"cannot write '{target}': {error.strerror}") from None
