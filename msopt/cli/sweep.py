"""`msopt sweep`."""

import os

from msopt.cli import flags
from msopt.cli.delivery import Delivery

COMMAND_CLASS = flags.ParameterFlags


def command(
    solving: flags.Solving,
    spreading: flags.Spreading,
    delivery: Delivery,
    spec: flags.SpecPath = flags.DEFAULT_SPEC,
    grid: flags.GridFlags = None,
) -> None:
    """Solve over a grid of parameter values.

    Any parameter's name is a flag, and the last one varies fastest.

    \b
    Example:
      msopt sweep spec.yaml --p 0:1:0.05 --q 0.1,0.5 --plot
    """
    # A sweep's parallelism is its workers, so BLAS need not start threads as NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from msopt.verbs.sweep import sweep

    axes = flags.assignments(grid, "--grid")
    spreading.deliver(
        delivery, spec, "sweep", lambda run: sweep(spec, axes, execution=run, **solving.settings())
    )
