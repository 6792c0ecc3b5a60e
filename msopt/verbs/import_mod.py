"""`import`: a Dynare file as a YAML spec."""

from pathlib import Path

from msopt.errors import InputError, Place
from msopt.spec.dynare.translate import translate
from msopt.spec.dynare.writer import as_yaml
from msopt.spec.load import FilePath, is_dynare, read_source
from msopt.spec.reader import read_spec


def import_mod(path: FilePath, *, values: FilePath | None = None) -> str:
    """Translate a Dynare file. Nothing is written, and nothing is executed.

    Parameters
    ----------
    path : path
        A file whose name ends in .mod.
    values : path, optional
        The `_results.mat` that Dynare saved. The spec then holds its numbers, and stands alone.

    Returns
    -------
    str
        The YAML spec that gives the same results. Comments at its top give any warnings.
    """
    return imported(Path(path), None if values is None else Path(values))[0]


def imported(file: Path, values: Path | None = None) -> tuple[str, tuple[str, ...]]:
    """The YAML and the warnings."""
    if not is_dynare(str(file)):
        raise InputError("import takes a Dynare file, whose name ends in .mod", Place(str(file)))
    text, warnings = read_source(file)
    translation = translate(text, str(file), values)
    read_spec(translation.root, str(file))  # so that a fault is shown on the Dynare file's own line
    return as_yaml(translation, file.name), warnings + translation.warnings
