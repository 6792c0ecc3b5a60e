"""`msopt moments`."""

from typing import Annotated

import typer

from msopt.cli.delivery import Delivery
from msopt.cli.flags import DEFAULT_SPEC, Solving, SpecPath


def command(
    solving: Solving,
    delivery: Delivery,
    spec: SpecPath = DEFAULT_SPEC,
    lags: Annotated[int, typer.Option(metavar="N", help="Autocorrelations up to this lag.")] = 5,
    shares: Annotated[
        bool | None,
        typer.Option(help="Variance shares.  [default: unless the model is very large]"),
    ] = None,
) -> None:
    """Compute exact moments, overall and by regime.

    \b
    Example:
      msopt moments spec.yaml --lags 8
    """
    from msopt.verbs.moments import moments

    delivery.deliver(spec, lambda: moments(spec, lags=lags, shares=shares, **solving.settings()))
