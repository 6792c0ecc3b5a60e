"""`msopt simulate`."""

from typing import Annotated

import typer

from msopt.cli import flags
from msopt.cli.delivery import Delivery


def command(
    solving: flags.Solving,
    spreading: flags.Spreading,
    delivery: Delivery,
    spec: flags.SpecPath = flags.DEFAULT_SPEC,
    paths: Annotated[int, typer.Option(metavar="N", help="Number of paths.")] = 1000,
    periods: Annotated[int, typer.Option(metavar="N", help="Periods in each path.")] = 200,
    seed: flags.Seed = 0,
    burn_in: Annotated[int, typer.Option(metavar="N", help="Periods to discard first.")] = 0,
    initial: Annotated[
        list[str] | None, typer.Option(metavar="STATE=VALUE", help="A state at date 0. Repeatable.")
    ] = None,
    hold: flags.Hold = False,
    path: flags.RegimePath = None,
    save_paths: Annotated[
        bool, typer.Option("--save-paths", help="Write every path to simulate_paths.csv.")
    ] = False,
) -> None:
    """Simulate many seeded paths, and average their statistics.

    \b
    Example:
      msopt simulate spec.yaml --paths 500 --periods 80 --initial 'pi(-1)=2' --plot
    """
    from msopt.studies.grid import number
    from msopt.verbs.simulate import simulate

    states = flags.assignments(initial, "--initial")
    spreading.deliver(
        delivery,
        spec,
        "simulate",
        lambda execution: simulate(
            spec,
            paths=paths,
            periods=periods,
            seed=seed,
            burn_in=burn_in,
            initial={name: float(number(text, "--initial")) for name, text in states.items()},
            hold=hold,
            path=path,
            save_paths=save_paths,
            execution=execution,
            **solving.settings(),
        ),
    )
