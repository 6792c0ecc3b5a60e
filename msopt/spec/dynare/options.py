"""The options of the `dynare` command, as a file gives them on its first line."""

import re

from msopt.errors import InputError, Place
from msopt.spec.dynare.vocabulary import HARMLESS_OPTIONS

_LINE = re.compile(r"\n*+([ \t]*//[ \t]*--\+[ \t]*options:([^+\n]*)\+--)")


def first_line_options(text: str, file: str) -> list[tuple[str, Place]]:
    """Those that bear on the model: `-DNAME=VALUE`, `-IFOLDER` and `nostrict`."""
    if not (line := _LINE.match(text)):
        return []
    options = []
    for found in re.finditer(r"[^,\s]+", line[2]):
        column = line.start(2) - line.start(1) + found.start()
        place = Place(file, line.start(1) + 1, line[1], column, len(found[0]))
        name = found[0].partition("=")[0]
        if name.startswith(("-D", "-I")) or name == "nostrict":
            options.append((found[0], place))
        elif name not in HARMLESS_OPTIONS:
            raise InputError(
                f"the option '{name[:40]}' may change the model, and is not supported; "
                "remove it, and choose equations with @#if",
                place,
            )
    return options
