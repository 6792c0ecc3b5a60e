"""The data commands that need no model."""

import re
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from msopt.cli.data.flags import Constant, DataFiles, ReadingFlags, Regressors
from msopt.cli.delivery import Delivery
from msopt.cli.flags import Seed, option, switch
from msopt.errors import InputError, Place, printable


def _calls_its_verb(declared: Callable[..., None]) -> Callable[..., None]:
    """Pass a command's flags to the function of `msopt.data` that has its name."""

    @wraps(declared)
    def command(files: list[Path], reading: ReadingFlags, delivery: Delivery, **flags: Any) -> None:
        from msopt import data

        given = {name: value for name, value in flags.items() if value is not None}
        verb = getattr(data, declared.__name__)
        delivery.deliver(files[0], partial(verb, files, **given, **vars(reading)))

    return command


def _number_or_word(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?[0-9]{1,9}", text) else text


def example(
    name: Annotated[str, typer.Argument(metavar="us|nile", help="Which series to write.")],
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Where to.  [default: us.csv, nile.csv]")
    ] = None,
    force: Annotated[bool, switch("--force", "Replace a file that exists.")] = False,
) -> None:
    """Write public-domain series to try the commands on.

    'us' is quarterly US data, 1959Q1 to 2009Q3, and 'nile' the flow of the Nile, 1871 to 1970.

    \b
    Example:
      msopt data example us
    """
    from msopt.empirical.reading.examples import example as series_of

    frame = series_of(name)
    path = file or Path(f"{name}.csv")
    try:
        with path.open("w" if force else "x", encoding="utf-8", newline="") as written:
            frame.to_csv(written, index=False, lineterminator="\n")
    except FileExistsError:
        raise InputError("this file exists; --force replaces it", Place(str(path))) from None
    except OSError as error:
        raise InputError(f"cannot write this file: {error.strerror}", Place(str(path))) from None
    print(printable(f"Wrote {path}: {len(frame)} rows of {', '.join(frame.columns)}"))


@_calls_its_verb
def show(
    files: DataFiles,
    reading: ReadingFlags,
    delivery: Delivery,
    y: Annotated[
        list[str] | None, option("SERIES", "The series.  [default: every column]", "--y")
    ] = None,
) -> None:
    """Show how a file is read, and write transformed series.

    \b
    Examples:
      msopt data show us.csv --y 'pi=yoy(cpi), gap=hp_gap(realgdp)' --plot
      msopt data show FEDFUNDS.csv GDPC1.csv
      msopt data show oecd.csv --where REF_AREA=FRA --frequency quarterly
    """


@_calls_its_verb
def switching(
    files: DataFiles,
    reading: ReadingFlags,
    delivery: Delivery,
    y: Annotated[
        str | None, option("SERIES", "The dependent series.  [default: the only one]", "--y")
    ] = None,
    x: Regressors = None,
    lags: Annotated[int, option("N", "Lags of the dependent series.")] = 0,
    constant: Constant = True,
    regimes: Annotated[int, option("N", "The number of regimes.")] = 2,
    common: Annotated[
        list[str] | None, option("TERM", "Terms that do not switch, such as const.")
    ] = None,
    common_variance: Annotated[
        bool, switch("--common-variance", "Give the regimes one variance.")
    ] = False,
    variance_only: Annotated[
        bool, switch("--variance-only", "Let nothing switch but the variance.")
    ] = False,
    ar: Annotated[int, option("N", "Autoregressive errors of this order, as Hamilton's.")] = 0,
    order_by: Annotated[
        str | None, option("TERM|std", "What the regimes rise in.  [default: the first of --x]")
    ] = None,
    names: Annotated[str | None, option("A,B", "Names for the regimes, in that order.")] = None,
    starts: Annotated[
        int | None, option("N", "Starting points.  [default: 20, or 80 past two regimes]")
    ] = None,
    seed: Seed = 0,
) -> None:
    """Estimate a switching regression, as regimes for a spec.

    \b
    Examples:
      msopt data switching us.csv --y 'growth(realgdp)' --ar 4 --common-variance
      msopt data switching us.csv --y i=tbilrate --lags 1 \\
        --x 'pi=yoy(cpi), gap=hp_gap(realgdp)' --names passive,active --plot
    """


@_calls_its_verb
def breaks(
    files: DataFiles,
    reading: ReadingFlags,
    delivery: Delivery,
    y: Annotated[
        list[str] | None, option("SERIES", "The dependent series; several make a VAR.", "--y")
    ] = None,
    x: Regressors = None,
    lags: Annotated[int, option("N", "Lags of every dependent series.")] = 0,
    constant: Constant = True,
    trim: Annotated[float, option("X", "The share of dates at each end with no break.")] = 0.15,
    robust: Annotated[bool, switch("--robust", "Allow for heteroskedasticity.")] = False,
    draws: Annotated[int, option("N", "Bootstrap draws; 0 for no p-values.")] = 999,
    arch_lags: Annotated[int, option("N", "Lags in the ARCH-LM test.")] = 1,
    seed: Seed = 0,
) -> None:
    """Test a regression or a VAR for a break at an unknown date.

    \b
    Examples:
      msopt data breaks nile.csv --y volume --plot
      msopt data breaks us.csv --y infl,unemp,tbilrate --lags 2 --robust
    """


@_calls_its_verb
def svar(
    files: DataFiles,
    reading: ReadingFlags,
    delivery: Delivery,
    y: Annotated[
        list[str] | None, option("SERIES", "The variables, unless the pattern has them.", "--y")
    ] = None,
    pattern: Annotated[
        Path | None, option("FILE", "The zeros of A0, in YAML.  [default: lower triangular]")
    ] = None,
    x: Regressors = None,
    lags: Annotated[
        str,
        typer.Option(
            metavar="N|aic|bic|hqic",
            callback=_number_or_word,
            help="The lags, or how to choose them.",
        ),
    ] = "bic",
    max_lags: Annotated[
        int | None, option("N", "The most lags to try.  [default: up to 8]")
    ] = None,
    constant: Constant = True,
    split: Annotated[
        str | None, option("DATE", "The last date of the first of two samples.")
    ] = None,
    swap: Annotated[
        list[str] | None,
        option("NAME", "Equations that a counterfactual takes from the second sample."),
    ] = None,
    swap_shocks: Annotated[
        bool, switch("--swap-shocks", "Take the sizes of their shocks too.")
    ] = False,
    periods: Annotated[int, option("N", "Periods of each response.")] = 24,
    draws: Annotated[int, option("N", "Bootstrap draws; 0 for no bands.")] = 999,
    level: Annotated[float, option("X", "Coverage of the bands.")] = 0.9,
    starts: Annotated[int, option("N", "Starting points for A0.")] = 50,
    seed: Seed = 0,
) -> None:
    """Estimate a structural VAR, its responses and counterfactuals.

    \b
    Example:
      msopt data svar us.csv --y infl,unemp,tbilrate --split 1979Q2 --swap tbilrate --plot
    """
