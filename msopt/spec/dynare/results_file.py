"""The values in the `_results.mat` that Dynare saves at the end of a run."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.errors import InputError, Place
from msopt.spec.dynare.mat_file import Budget, Stored, read_mat
from msopt.spec.dynare.vocabulary import words
from msopt.text import read_bytes

_WANTED = words(
    """M_ param_names params endo_names exo_names exo_det_names Sigma_e oo_ dr ys steady_state
    exo_steady_state exo_det_steady_state options_ logged_steady_state"""
)


@dataclass(frozen=True)
class Saved:
    """`steady_state` is in levels, and `covariance` is in the order of `shocks`."""

    place: Place
    parameters: dict[str, float]
    steady_state: dict[str, float]
    means: dict[str, float]
    shocks: list[str]
    covariance: Array


def results_beside(file: str) -> str:
    """Where Dynare has saved a file's results, or else where it would."""
    folder, stem = Path(file).parent, Path(file).stem
    name = f"{stem}_results.mat"
    current = folder / stem / "Output" / name
    return str(next(filter(os.path.isfile, (current, folder / name)), current))


def read_results(path: Path) -> Saved:
    place = Place(str(path))
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError("--values takes a file, the NAME_results.mat that Dynare saved", place)
    contents: Stored = read_mat(read_bytes(path, limits.MAT_BYTES), path, Budget(), _WANTED)

    def stored(address: str) -> Stored:
        found = contents
        for field in address.split("."):
            found = found.get(field) if isinstance(found, dict) else None
        return found

    def lacking(address: str) -> InputError:
        message = f"no usable {address}; --values takes the NAME_results.mat that Dynare saved"
        return InputError(message, place)

    def names(kind: str) -> list[str]:
        found = stored(f"M_.{kind}_names")
        listed = found if isinstance(found, list) else [found]
        return [name.strip() for name in listed if isinstance(name, str) and name]

    def numbers(address: str, count: int) -> Array:
        found = stored(address)
        if count and (not isinstance(found, np.ndarray) or found.size != count):
            raise lacking(address)
        return np.asarray(found if count else [], float).ravel()

    def table(kind: str, address: str) -> dict[str, float]:
        return dict(zip(names(kind), numbers(address, len(names(kind))).tolist(), strict=True))

    if not names("endo"):
        raise lacking("M_.endo_names")
    # oo_.steady_state can still hold the first guess; oo_.dr.ys is the point of the expansion.
    solved = isinstance(stored("oo_.dr.ys"), np.ndarray)
    levels = table("endo", "oo_.dr.ys" if solved else "oo_.steady_state")
    logged = stored("options_.logged_steady_state")
    if isinstance(logged, np.ndarray) and logged.any():
        with np.errstate(over="ignore"):
            levels = {name: float(np.exp(value)) for name, value in levels.items()}
    means = table("exo", "oo_.exo_steady_state") | table("exo_det", "oo_.exo_det_steady_state")
    count = len(names("exo"))
    covariance = numbers("M_.Sigma_e", count**2).reshape(count, count)
    return Saved(place, table("param", "M_.params"), levels, means, names("exo"), covariance)
