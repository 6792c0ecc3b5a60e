"""`sweep`: solve over a grid of parameter values."""

from collections.abc import Mapping
from typing import Unpack

import numpy as np

from msopt.analysis.outcome import Answer
from msopt.errors import InputError
from msopt.execution.workers import Execution, run_chunks
from msopt.results.sweep import SweepResult
from msopt.settings import Settings
from msopt.solvers.solution import Status
from msopt.studies.grid import Axis, Grid
from msopt.studies.loader import Source, prepare
from msopt.studies.sweep import SweepJob, grid_warnings, row_warnings, status_counts, written_bytes
from msopt.verbs.choices import Names, chosen_variables
from msopt.verbs.idle import warns_of_idle_options


@warns_of_idle_options
def sweep(
    model: Source,
    grid: Mapping[str, Axis],
    *,
    std: Names = None,
    execution: Execution | None = None,
    **settings: Unpack[Settings],
) -> SweepResult:
    """Solve at every point of a grid. A point that fails is a row with its `status`.

    Parameters
    ----------
    model : path, Spec or StateSpace
        A YAML or Dynare file, a loaded spec, or a model from `from_matrices`.
    grid : dict
        Each parameter's values, as in {"p": "0:1:0.05", "q": [0.1, 0.5]}.
    std : str or sequence of str, optional
        Variables whose long-run standard deviations are added, as the columns `std.NAME`.
    execution : Execution, optional
        Where the work runs. By default it stays in this process.
    **settings
        The keywords of `msopt.settings.Settings`, which override the spec.

    Returns
    -------
    SweepResult
    """
    if not grid:
        raise InputError("name at least one parameter to sweep, as in --p 0:1:0.05")
    points = Grid.of(grid)
    problem = prepare(model, settings, points.sample())
    spreads = chosen_variables(problem.layout, std, "--std")
    problem.require()
    if spreads:
        problem.require("sweep --std")
    size, conditions = problem.policy.plan_sweep(problem, points.axes)
    job = SweepJob(problem, points, size, spreads)
    typed = {k: axis if isinstance(axis, str) else points.axes[k] for k, axis in grid.items()}
    provenance = problem.with_options(grid=typed, **({"std": list(spreads)} if spreads else {}))
    chunks = run_chunks(
        job, job.chunks, execution, provenance, "Sweeping", problem.memory, written_bytes
    )
    statuses = status_counts(chunks)
    if set(statuses) == {Status.INVALID_PARAMETERS.label}:
        # No point defines a model, so the input is wrong: raise the first point's error.
        first = points.points(np.zeros(1, int))
        problem.space({name: value for name, value in first.items() if name in problem.fixed})
    found = Answer(
        {"axes": points.axes, "columns": tuple(chunks[0]), "statuses": statuses, "_chunks": chunks},
        {"policy": problem.policy.words},
        [*problem.warnings, *grid_warnings(problem, points), *row_warnings(chunks, statuses)],
    )
    if spreads:
        found |= Answer(notes={"std": "the exact long-run standard deviations of `moments`"})
    return (found | conditions | Answer({"_problem": problem})).as_result(SweepResult, provenance)
