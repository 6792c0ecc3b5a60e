"""Read a spec from a file or from text."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from msopt import limits
from msopt.errors import InputError, Place, did_you_mean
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
        raise InputError(f"no such file{_missing_hint(file)}", Place(str(file)))
    raw = read_bytes(file, limits.SPEC_BYTES)
    return decode(raw, str(file)), encoding_warnings(raw, str(file))


def _missing_hint(file: Path) -> str:
    from msopt.spec.examples import examples

    if "=" in file.name:
        return "; to change a value, put --set before each NAME=VALUE"
    nearby = []
    with suppress(OSError, ValueError):
        nearby = sorted(n for n in os.listdir(file.parent) if n.endswith((".yaml", ".yml", ".mod")))
    if "did you mean" in (hint := did_you_mean(file.name, nearby)):
        return hint
    if file.stem in examples():
        return f"; `msopt init {file.stem} --to {file.stem}.yaml` writes the example of that name"
    such = f", such as {nearby[0]}" if nearby else ""
    return f"; give the path of a spec{such}, or run `msopt init` to start one"


def loads(text: str, file: str = "<spec>") -> Spec:
    """Read a spec from text. `file` names it in messages, and marks it as Dynare's by `.mod`."""
    if is_dynare(file):
        from msopt.spec.dynare.translate import translate

        translation = translate(tidy(text, file), file)
        return read_spec(translation.root, file, translation.warnings)
    return read_spec(parse_yaml(tidy(text, file), file), file)


def is_dynare(file: str) -> bool:
    return file.lower().endswith((".mod", ".dyn"))
