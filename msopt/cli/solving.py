"""The commands that pass a spec to a verb of the same name.

Each function below declares a command's help and its own flags, which are that verb's keywords.
It returns those whose text must first be read. `command` adds the flags that they all share.
"""

import os
from collections.abc import Callable
from functools import partial
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

import msopt
from msopt.cli import flags
from msopt.cli.delivery import Delivery
from msopt.cli.flags import GridFlags, Hold, RegimePath, Seed, Variables, assignments, option

STUDIES = ("simulate", "sweep", "minmax")  # which can be spread over workers


def command(name: str) -> Callable[..., None]:
    declared = globals()[name]

    def run(spec: Path, solving: flags.Solving, delivery: Delivery, **own: Any) -> None:
        spreading = own.pop("spreading", None)
        own |= declared(**own) or {}
        verb = partial(getattr(msopt, name), spec, **own)
        if spreading is None:
            delivery.deliver(spec, lambda: verb(**solving.settings()))
        else:
            spreading.deliver(
                delivery, spec, name, lambda at: verb(execution=at, **solving.settings())
            )

    spread = {"spreading": flags.Spreading} if name in STUDIES else {}
    groups = {"solving": flags.Solving, **spread, "delivery": Delivery}
    parameters = [
        Parameter(
            "spec", Parameter.KEYWORD_ONLY, default=flags.DEFAULT_SPEC, annotation=flags.SpecPath
        ),
        *(each.replace(kind=each.KEYWORD_ONLY) for each in signature(declared).parameters.values()),
        *(Parameter(key, Parameter.KEYWORD_ONLY, annotation=kind) for key, kind in groups.items()),
    ]
    run.__doc__, run.__signature__ = declared.__doc__, Signature(parameters)  # type: ignore[attr-defined]
    return run


def _each(flag: str, metavar: str, description: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=f"{description} Repeatable.")


def check() -> None:
    """Validate a spec, list its states, and export its matrices.

    \b
    Example:
      msopt check spec.yaml
    """


def solve(
    all: Annotated[bool, typer.Option("--all", help="Search for other stable solutions.")] = False,
    starts: Annotated[int, option("N", "Starting values for --all.")] = 200,
    seed: Seed = 0,
    knots: Annotated[
        int | None, option("N", "Points on each axis of the grid for learning.")
    ] = None,
) -> None:
    """Find the rule, the equilibrium, the loss and stability.

    \b
    Example:
      msopt solve spec.yaml --set p=0.1 --policy commitment
    """


def irf(
    periods: Annotated[int, option("N", "Periods, from the impact.")] = 20,
    shock: Annotated[list[str] | None, option("NAME", "Only this shock. Repeatable.")] = None,
    size: Annotated[float, option("X", "The shock in standard deviations, of either sign.")] = 1.0,
    variables: Variables = None,
    policies: Annotated[
        str | None, option("A,B,...", "Set discretion, commitment or rules side by side.")
    ] = None,
    hold: Hold = False,
    path: RegimePath = None,
    bands: Annotated[
        bool, typer.Option("--bands", help="Add quantiles over regime paths.")
    ] = False,
    paths: Annotated[int, option("N", "Regime paths for the bands.")] = 2000,
    seed: Seed = 0,
) -> dict[str, Any]:
    """Trace the mean response to each shock.

    \b
    Examples:
      msopt irf spec.yaml --periods 12 --start low --bands --plot
      msopt irf spec.yaml --size -2 --variables pi,y --policies discretion,commitment --plot
    """
    return {"shock": ",".join(shock) if shock else None}


def moments(
    lags: Annotated[int, option("N", "Autocorrelations up to this lag.")] = 5,
    shares: Annotated[
        bool | None,
        typer.Option(help="Variance shares.  [default: unless the model is very large]"),
    ] = None,
    variables: Variables = None,
) -> None:
    """Compute exact moments, overall and by regime.

    \b
    Example:
      msopt moments spec.yaml --lags 8
    """


def simulate(
    paths: Annotated[int | None, option("N", "Number of paths.  [default: 1000]")] = None,
    periods: Annotated[
        int | None, option("N", "Periods in each path.  [default: 200, or 20 past --shocks]")
    ] = None,
    seed: Seed = 0,
    burn_in: Annotated[int, option("N", "Periods to discard first.")] = 0,
    initial: Annotated[
        list[str] | None, option("STATE=VALUE", "A state at date 0. Repeatable.")
    ] = None,
    hold: Hold = False,
    path: RegimePath = None,
    save_paths: Annotated[
        bool, typer.Option("--save-paths", help="Write every path to simulate_paths.csv.")
    ] = False,
    variables: Variables = None,
    shocks: Annotated[
        Path | None,
        option("FILE", "Given shocks in standard deviations: columns 'period' and each shock."),
    ] = None,
    announced: Annotated[
        bool, typer.Option("--announced", help="Everyone learns all of --shocks at date 0.")
    ] = False,
) -> dict[str, Any]:
    """Simulate many seeded paths, and average their statistics.

    \b
    Examples:
      msopt simulate spec.yaml --paths 500 --periods 80 --initial 'pi(-1)=2' --plot
      msopt simulate spec.yaml --shocks oil.csv --announced --plot
    """
    from msopt.studies.grid import number

    states = assignments(initial, "--initial")
    return {"initial": {name: float(number(text, "--initial")) for name, text in states.items()}}


def sweep(
    grid: GridFlags = None,
    std: Annotated[
        str | None, option("X,Y,...", "Add these standard deviations, and chart their trade-off.")
    ] = None,
) -> dict[str, Any]:
    """Solve over a grid of parameter values.

    Any parameter's name is a flag, and the last one varies fastest.

    \b
    Examples:
      msopt sweep spec.yaml --p 0:1:0.05 --q 0.1,0.5 --plot
      msopt sweep spec.yaml --lambda_y 0.1:2:0.1 --std pi,y --plot
    """
    # A sweep's parallelism is its workers, so BLAS need not start threads as NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return {"grid": assignments(grid, "--grid")}


def minmax(
    grid: GridFlags = None,
    assumed: Annotated[
        list[str] | None, _each("--assumed", "NAME=RANGE", "The values that may be assumed.")
    ] = None,
    true: Annotated[
        list[str] | None, _each("--true", "NAME=RANGE", "The values that may be true.")
    ] = None,
    prior: Annotated[
        list[str] | None,
        _each(
            "--prior", "NAME=PRIOR", "beta(a,b), uniform(low,high) or discrete(0.1:0.3,0.5:0.7)."
        ),
    ] = None,
    nodes: Annotated[int | None, option("N", "Quadrature nodes for each prior.")] = None,
    criterion: Annotated[
        str | None, option("worst|regret", "What to minimise.  [default: worst]")
    ] = None,
    direct: Annotated[
        bool, typer.Option("--direct", help="Also choose the rule's coefficients themselves.")
    ] = False,
    determinate: Annotated[
        bool, typer.Option("--determinate", help="Count indeterminacy as an infinite loss.")
    ] = False,
    runners_up: Annotated[int, option("N", "Other assumptions to list.")] = 5,
    table: Annotated[
        bool, typer.Option("--table", help="Write the loss of every pair to minmax_table.csv.")
    ] = False,
) -> dict[str, Any]:
    """Choose what to assume when the true values are unknown.

    The policy that is optimal under each assumption is scored under each truth. Any parameter's
    name is a flag that gives both its assumed and its true values.

    \b
    Examples:
      msopt minmax spec.yaml --p 0:1:0.1 --q 0:1:0.1 --plot
      msopt minmax spec.yaml --prior 'p=beta(2,8)' --rule taylor --direct
    """
    words = {"grid": grid, "assumed": assumed, "true": true, "prior": prior}
    return {name: assignments(each, f"--{name}") for name, each in words.items()}


def compare(
    policies: Annotated[
        str | None, option("A,B,...", "discretion, commitment or rules.  [default: all]")
    ] = None,
    benchmark: Annotated[
        str | None, option("NAME", "A policy, or absorbing.  [default: the first policy]")
    ] = None,
    variables: Annotated[str | None, option("X,Y,...", "The volatilities to show.")] = None,
) -> dict[str, Any]:
    """Set discretion, commitment and rules side by side.

    \b
    Example:
      msopt compare spec.yaml --benchmark taylor --variables pi,y --plot
    """
    lists = {"policies": policies, "variables": variables}
    return {
        k: [w.strip() for w in text.split(",")] for k, text in lists.items() if text is not None
    }
