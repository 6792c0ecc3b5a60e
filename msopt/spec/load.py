"""Read a spec from a file or from text."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from msopt import limits
from msopt.errors import InputError, Place, did_you_mean
from msopt.spec.document import parse_yaml
from msopt.spec.examples import examples
from msopt.spec.reader import read_spec
from msopt.spec.types import Spec
from msopt.text import decode, decode_code, encoding_warnings, read_bytes, tidy, tidy_code

FilePath: TypeAlias = str | os.PathLike[str]


def load(path: FilePath, *, values: FilePath | None = None) -> Spec:
    """Read a YAML spec, or a Dynare file if the name ends in `.mod`.

    `values` is the `_results.mat` that Dynare saved for that file. It gives the parameters and
    the steady state, including those that only MATLAB can compute.
    """
    return as_spec(path, values)


def as_spec(
    source: FilePath | Spec,
    values: FilePath | None = None,
    given: Mapping[str, float | str] | None = None,
) -> Spec:
    """`given` is what is about to be set, and so may lack a value in a Dynare file."""
    values_file = None if values is None else str(Path(values))
    if isinstance(source, Spec):
        if values_file not in (None, source.values_file):
            raise InputError("this spec is already read; give the values to msopt.load")
        return source
    text, warnings = read_source(Path(source))
    spec = _read(text, str(Path(source)), values, given)
    return replace(spec, warnings=warnings + spec.warnings, values_file=values_file)


def read_source(file: Path) -> tuple[str, tuple[str, ...]]:
    """A spec file's text, and a warning if its encoding had to be guessed."""
    if not os.path.lexists(file):
        raise InputError(f"no such file{_missing_hint(file)}", Place(str(file)))
    raw = read_bytes(file, limits.SPEC_BYTES)
    if not is_dynare(str(file)):
        return decode(raw, str(file)), encoding_warnings(raw, str(file))
    text = decode_code(raw, str(file))
    uncommented = re.sub(r"(?://|%).*|/\*[\s\S]*?(?:\*/|\Z)", "", text)
    return text, () if uncommented.isascii() else encoding_warnings(raw, str(file))


def _missing_hint(file: Path) -> str:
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
    return _read(text, file, None, None)


def _read(
    text: str, file: str, values: FilePath | None, given: Mapping[str, float | str] | None
) -> Spec:
    if is_dynare(file):
        from msopt.spec.dynare.translate import translate

        results = None if values is None else Path(values)
        translation = translate(tidy_code(text, file), file, results, given)
        spec = read_spec(translation.root, file, translation.warnings)
        return replace(spec, drops_future_shocks=translation.drops_future_shocks)
    if values is not None:
        raise InputError(
            "--values goes with a Dynare file; `msopt import FILE.mod --values RESULTS` "
            "writes a spec that holds them",
            Place(file),
        )
    return read_spec(parse_yaml(tidy(text, file), file), file)


def is_dynare(file: str) -> bool:
    return file.lower().endswith((".mod", ".dyn"))
