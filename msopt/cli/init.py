"""`msopt init`."""

from pathlib import Path
from typing import Annotated

import typer

from msopt.cli.flags import DEFAULT_SPEC, option, switch
from msopt.errors import InputError, printable
from msopt.spec.examples import DEFAULT, example, examples


def command(
    name: Annotated[str, typer.Argument(metavar="[EXAMPLE]", help="A bundled example.")] = DEFAULT,
    to: Annotated[Path, option("FILE", "The file to write.")] = DEFAULT_SPEC,
    show: Annotated[bool, switch("--list", "List the examples.")] = False,
) -> None:
    """Write a commented spec to start from.

    An existing file is never overwritten.

    \b
    Example:
      msopt init exchange_bubble --to bubble.yaml
    """
    if show:
        for key, path in examples().items():
            lines = path.read_text(encoding="utf-8").splitlines()
            title = next(line for line in lines if line.startswith("name:"))
            print(f"{key:22} {title.removeprefix('name:').strip()}")
        return
    try:
        text = example(name).read_bytes()
    except InputError as error:
        if "did you mean" in error.message and "." not in name:
            raise
        raise InputError(
            f"unknown example '{name}'; --list shows the examples, and --to FILE names the new file"
        ) from None
    try:
        with to.open("xb") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"'{to}' already exists and was left alone; use --to FILE") from None
    except OSError as error:
        raise InputError(f"cannot write '{to}': {error.strerror}") from None
    print(printable(f"Wrote {to}. Next: msopt solve{'' if to == DEFAULT_SPEC else f' {to}'}"))
