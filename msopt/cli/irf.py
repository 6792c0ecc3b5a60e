"""`msopt irf`."""

from typing import Annotated

import typer

from msopt.cli.delivery import Delivery
from msopt.cli.flags import DEFAULT_SPEC, Hold, RegimePath, Seed, Solving, SpecPath


def command(
    solving: Solving,
    delivery: Delivery,
    spec: SpecPath = DEFAULT_SPEC,
    periods: Annotated[int, typer.Option(metavar="N", help="Periods, from the impact.")] = 20,
    shock: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this shock. Repeatable.")
    ] = None,
    hold: Hold = False,
    path: RegimePath = None,
    bands: Annotated[
        bool, typer.Option("--bands", help="Add quantiles over regime paths.")
    ] = False,
    paths: Annotated[int, typer.Option(metavar="N", help="Regime paths for the bands.")] = 2000,
    seed: Seed = 0,
) -> None:
    """Trace the mean response to one standard deviation of each shock.

    \b
    Example:
      msopt irf spec.yaml --periods 12 --start low --bands --plot
    """
    from msopt.verbs.irf import irf

    delivery.deliver(
        spec,
        lambda: irf(
            spec,
            periods=periods,
            shock=",".join(shock) if shock else None,
            hold=hold,
            path=path,
            bands=bands,
            paths=paths,
            seed=seed,
            **solving.settings(),
        ),
    )
