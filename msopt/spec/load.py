"""Read a spec from a file or from text."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from msopt import limits
from msopt.errors import InputError, Place
from msopt.spec.document import parse_yaml
from msopt.spec.reader import read_spec
from msopt.spec.types import Spec
from msopt.text import decode, encoding_warnings, read_bytes, tidy


def load(path: str | os.PathLike[str]) -> Spec:
    """Read a YAML spec, or a Dynare file if the name ends in `.mod`."""
    text, warnings = read_source(Path(path))
    spec = loads(text, str(Path(path)))
    return replace(spec, warnings=warnings + spec.warnings)


def read_source(file: Path) -> tuple[str, tuple[str, ...]]:
    """A spec file's text, and a warning if its encoding had to be guessed."""
    if not os.path.lexists(file):
        raise InputError(
            "no such file; give the path of a spec, or run `msopt init` to start one",
            Place(str(file)),
        )
    raw = read_bytes(file, limits.SPEC_BYTES)
    return decode(raw, str(file)), encoding_warnings(raw, str(file))


def loads(text: str, file: str = "<spec>") -> Spec:
    """Read a spec from text. `file` names it in messages, and marks it as Dynare's by `.mod`."""
    if is_dynare(file):
        from msopt.spec.dynare.translate import translate

        translation = translate(tidy(text, file), file)
        return read_spec(translation.root, file, translation.warnings)
    return read_spec(parse_yaml(tidy(text, file), file), file)


def is_dynare(file: str) -> bool:
    return file.lower().endswith((".mod", ".dyn"))
