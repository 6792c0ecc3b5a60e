"""`msopt data ...`: from data to regimes."""

import typer

from msopt.cli.data.commands import breaks, example, show, svar, switching
from msopt.cli.data.filter import filter
from msopt.cli.groups import with_flag_groups


def register(app: typer.Typer) -> None:
    data = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    data.callback()(_overview)
    for command in (example, show, switching, breaks, svar, filter):
        data.command()(with_flag_groups(command))
    app.add_typer(data, name="data")


def _overview() -> None:
    """Estimate regimes, breaks and structural VARs from data.

    A SERIES is a column, an expression such as 'annualized(cpi)' or 'rate(-1)', or NAME=EXPRESSION.
    The transforms are log, diff, dlog, growth, annualized, yoy, demean, detrend, hp_cycle, hp_gap,
    quadratic_gap and lag.

    \b
    Example:
      msopt data example nile && msopt data breaks nile.csv --y volume
    """
