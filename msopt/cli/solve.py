"""`msopt solve`."""

from typing import Annotated

import typer

from msopt.cli.delivery import Delivery
from msopt.cli.flags import DEFAULT_SPEC, Seed, Solving, SpecPath


def command(
    solving: Solving,
    delivery: Delivery,
    spec: SpecPath = DEFAULT_SPEC,
    search: Annotated[
        bool, typer.Option("--all", help="Search for other stable solutions.")
    ] = False,
    starts: Annotated[int, typer.Option(metavar="N", help="Starting values for --all.")] = 200,
    seed: Seed = 0,
    knots: Annotated[
        int | None,
        typer.Option(metavar="N", help="Points on each axis of the grid for learning."),
    ] = None,
) -> None:
    """Find the rule, the equilibrium, the loss and stability.

    \b
    Example:
      msopt solve spec.yaml --set p=0.1 --policy commitment
    """
    from msopt.verbs.solve import solve

    delivery.deliver(
        spec,
        lambda: solve(
            spec, all=search, starts=starts, seed=seed, knots=knots, **solving.settings()
        ),
    )
