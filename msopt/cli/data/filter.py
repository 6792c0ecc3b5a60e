"""`msopt data filter`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from msopt.cli.data.flags import ReadingFlags
from msopt.cli.delivery import Delivery
from msopt.cli.flags import DEFAULT_SPEC, Solving, assignments
from msopt.errors import InputError


def filter(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="[SPEC] FILE", help="The model, and the data as CSV or xlsx."),
    ],
    solving: Solving,
    reading: ReadingFlags,
    delivery: Delivery,
    observe: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VARIABLE=SERIES",
            help="What is observed.  [default: the columns named after variables]",
        ),
    ] = None,
    measurement_error: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[VARIABLE=]STD", help="Size of the error in one series, or in all. Repeatable."
        ),
    ] = None,
) -> None:
    """Compute a spec's likelihood and regime probabilities.

    \b
    Example:
      msopt data filter spec.yaml us.csv --observe 'pi=demean(infl), y=hp_gap(realgdp)' --plot
    """
    from msopt import data

    if len(paths) > 2 or paths[-1].suffix.lower() in (".yaml", ".yml", ".mod"):
        raise InputError(
            "give the spec and then the data, as in: msopt data filter spec.yaml us.csv"
        )
    spec, file = [DEFAULT_SPEC, *paths][-2:]
    keywords: dict[str, Any] = {**solving.settings(), **vars(reading)}
    errors = _measurement_error(measurement_error or [])
    compute = partial(data.filter, spec, file, observe or [], measurement_error=errors, **keywords)
    delivery.deliver(file, compute)


def _measurement_error(words: list[str]) -> float | dict[str, float]:
    from msopt.studies.grid import number

    flag = "--measurement-error"
    if len(words) == 1 and "=" not in words[0]:
        return float(number(words[0], flag))
    given = assignments([part for word in words for part in word.split(",")], flag)
    return {name: float(number(std, flag)) for name, std in given.items()}
