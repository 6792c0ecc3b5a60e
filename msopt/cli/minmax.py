"""`msopt minmax`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from msopt.cli import flags
from msopt.cli.delivery import Delivery
from msopt.results import Result

if TYPE_CHECKING:
    from msopt.execution.workers import Execution

COMMAND_CLASS = flags.ParameterFlags


def _each(flag: str, metavar: str, description: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=f"{description} Repeatable.")


def command(
    solving: flags.Solving,
    spreading: flags.Spreading,
    delivery: Delivery,
    spec: flags.SpecPath = flags.DEFAULT_SPEC,
    grid: flags.GridFlags = None,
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
    nodes: Annotated[
        int | None, typer.Option(metavar="N", help="Quadrature nodes for each prior.")
    ] = None,
    criterion: Annotated[
        str | None, typer.Option(metavar="worst|regret", help="What to minimise.  [default: worst]")
    ] = None,
    direct: Annotated[
        bool, typer.Option("--direct", help="Also choose the rule's coefficients themselves.")
    ] = False,
    determinate: Annotated[
        bool, typer.Option("--determinate", help="Count indeterminacy as an infinite loss.")
    ] = False,
    runners_up: Annotated[int, typer.Option(metavar="N", help="Other assumptions to list.")] = 5,
    table: Annotated[
        bool, typer.Option("--table", help="Write the loss of every pair to minmax_table.csv.")
    ] = False,
) -> None:
    """Choose what to assume when the true values are unknown.

    The policy that is optimal under each assumption is scored under each truth. Any parameter's
    name is a flag that gives both its assumed and its true values.

    \b
    Examples:
      msopt minmax spec.yaml --p 0:1:0.1 --q 0:1:0.1 --plot
      msopt minmax spec.yaml --prior 'p=beta(2,8)' --rule taylor --direct
    """
    from msopt.verbs.minmax import minmax

    def compute(execution: "Execution") -> Result:
        return minmax(
            spec,
            flags.assignments(grid, "--grid"),
            assumed=flags.assignments(assumed, "--assumed"),
            true=flags.assignments(true, "--true"),
            prior=flags.assignments(prior, "--prior"),
            nodes=nodes,
            criterion=criterion,
            direct=direct,
            determinate=determinate,
            runners_up=runners_up,
            table=table,
            execution=execution,
            **solving.settings(),
        )

    spreading.deliver(delivery, spec, "minmax", compute)
