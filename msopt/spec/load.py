"""Read a spec from a file or from text."""

from __future__ import annotations

import os
from pathlib import Path

from msopt import limits
from msopt.errors import InputError, Place
from msopt.spec.document import parse_yaml
from msopt.spec.reader import read_spec
from msopt.spec.types import Spec
from msopt.text import read_text, tidy


def load(path: str | os.PathLike[str]) -> Spec:
    """Read a YAML spec, or a Dynare file if the name ends in `.mod`."""
    file = Path(path)
    if not os.path.lexists(file):
        raise InputError(
            "no such file; give the path of a spec, or run `msopt init` to start one",
            Place(str(file)),
        )
    return loads(read_text(file, limits.SPEC_BYTES), str(file))


def loads(text: str, file: str = "<spec>") -> Spec:
    """Read a spec from YAML text. `file` names it in messages."""
    return read_spec(parse_yaml(tidy(text, file), file), file)
