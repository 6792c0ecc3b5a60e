"""`msopt data filter`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from msopt.cli.data.flags import ReadingFlags
from msopt.cli.delivery import Delivery
from msopt.cli.flags import DEFAULT_SPEC, Solving, assignments, option
from msopt.errors import InputError

_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".mat", ".zip", ".gz")


def filter(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="[SPEC] FILE [FILE ...]", help="The model, and the files of data."),
    ],
    solving: Solving,
    reading: ReadingFlags,
    delivery: Delivery,
    observe: Annotated[
        list[str] | None,
        option(
            "VARIABLE=SERIES", "What is observed.  [default: the columns named after variables]"
        ),
    ] = None,
    measurement_error: Annotated[
        list[str] | None,
        option("[VARIABLE=]STD", "Size of the error in one series, or in all. Repeatable."),
    ] = None,
) -> None:
    """Compute a spec's likelihood and regime probabilities.

    \b
    Example:
      msopt data filter spec.yaml us.csv --observe 'pi=demean(infl), y=hp_gap(realgdp)' --plot
    """
    from msopt import data

    has_spec = len(paths) > 1 and paths[0].suffix.lower() not in _DATA_SUFFIXES
    spec, *files = paths if has_spec else [DEFAULT_SPEC, *paths]
    if any(file.suffix.lower() in (".yaml", ".yml", ".mod") for file in files):
        raise InputError(
            "give the spec and then the data, as in: msopt data filter spec.yaml us.csv"
        )
    keywords: dict[str, Any] = {**solving.settings(), **vars(reading)}
    errors = _measurement_error(measurement_error or [])
    compute = partial(data.filter, spec, files, observe or [], measurement_error=errors, **keywords)
    delivery.deliver(files[0], compute)


def _measurement_error(words: list[str]) -> float | dict[str, float]:
    from msopt.studies.grid import number

    flag = "--measurement-error"
    if len(words) == 1 and "=" not in words[0]:
        return float(number(words[0], flag))
    given = assignments([part for word in words for part in word.split(",")], flag)
    return {name: float(number(std, flag)) for name, std in given.items()}
