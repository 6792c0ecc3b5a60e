"""`solve`: the rule, the equilibrium, the loss and stability."""

from dataclasses import replace
from typing import Unpack

from msopt import limits
from msopt.analysis.outcome import Answer
from msopt.errors import within
from msopt.policies.problem import Problem, Task
from msopt.results.solve import SolveResult
from msopt.settings import Settings
from msopt.studies.loader import Source, prepare
from msopt.verbs.idle import warns_of_idle_options


@warns_of_idle_options
def solve(
    model: Source,
    *,
    all: bool = False,
    starts: int = 200,
    seed: int = 0,
    knots: int | None = None,
    **settings: Unpack[Settings],
) -> SolveResult:
    """Find the rule, the equilibrium, the loss and stability.

    Raises InputError for a wrong input, and NoSolutionError if no admissible solution is found.

    Parameters
    ----------
    model : path, Spec or StateSpace
        A YAML or Dynare file, a loaded spec, or a model from `from_matrices`.
    all : bool
        Also search for other stable solutions.
    starts, seed : int
        The number of starting values for that search, and their seed.
    knots : int, optional
        The points on each axis of the grid for adaptive or Bayesian learning.
    **settings
        The keywords of `msopt.settings.Settings`, which override the spec.

    Returns
    -------
    SolveResult
    """
    problem = prepare(model, settings, knots=knots)
    asked: dict[Task, bool] = {"solve --knots": knots is not None, "solve --all": all}
    problem.require(*(task for task in asked if asked[task]))
    if not all:
        return problem.outcome().solution().as_result(SolveResult, problem.provenance)
    return _search(
        problem, within(starts, 1, 100_000, "--starts"), within(seed, 0, limits.SEED, "--seed")
    )


def _search(problem: Problem, starts: int, seed: int) -> SolveResult:
    from msopt.solvers.failures import failure

    provenance, solved = problem.with_options(all=True, starts=starts, seed=seed), problem.solve()
    found, note = problem.policy.stable_solutions(solved, starts, seed)
    if not found:
        raise failure(solved.space, solved.solution)
    main, *others = (
        problem.policy.outcome(problem, replace(solved, solution=each)).solution()
        for each in [solved.solution if solved.solution.ok[0] else found[0], *found]
    )
    results = [each.as_result(SolveResult, provenance) for each in others]
    several = [f"{len(found)} stable solutions were found; see `solutions`"] if found[1:] else []
    answer = main | Answer({"solutions": results}, {"solutions": note}, several)
    return answer.as_result(SolveResult, provenance)
