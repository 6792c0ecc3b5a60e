"""`msopt compare`."""

from typing import Annotated

import typer

from msopt.cli.delivery import Delivery
from msopt.cli.flags import DEFAULT_SPEC, Solving, SpecPath


def command(
    solving: Solving,
    delivery: Delivery,
    spec: SpecPath = DEFAULT_SPEC,
    policies: Annotated[
        str | None,
        typer.Option(metavar="A,B,...", help="discretion, commitment or rules.  [default: all]"),
    ] = None,
    benchmark: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A policy, or absorbing.  [default: the first policy]"),
    ] = None,
    variables: Annotated[
        str | None, typer.Option(metavar="X,Y,...", help="The volatilities to show.")
    ] = None,
) -> None:
    """Set discretion, commitment and rules side by side.

    \b
    Example:
      msopt compare spec.yaml --benchmark taylor --variables pi,y --plot
    """
    from msopt.verbs.compare import compare

    names, shown = (
        None if text is None else [word.strip() for word in text.split(",")]
        for text in (policies, variables)
    )
    delivery.deliver(
        spec,
        lambda: compare(spec, names, benchmark=benchmark, variables=shown, **solving.settings()),
    )
