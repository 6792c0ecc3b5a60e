"""`report`: a model and all that follows from it, gathered for a reader."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

from msopt import limits
from msopt.errors import MsoptError, within
from msopt.model.space import StateSpace
from msopt.policies.problem import Problem
from msopt.results import Result
from msopt.results.report import Contents, ReportResult
from msopt.settings import Settings
from msopt.studies.loader import Source, prepare, read
from msopt.verbs.compare import compare
from msopt.verbs.idle import warns_of_idle_options
from msopt.verbs.irf import irf
from msopt.verbs.moments import moments
from msopt.verbs.report_saved import saved_study
from msopt.verbs.solve import solve


@warns_of_idle_options
def report(
    model: Source,
    *,
    folder: str | os.PathLike[str] | None = None,
    periods: int = 20,
    paths: int = 2000,
    seed: int = 0,
    **settings: Unpack[Settings],
) -> ReportResult:
    """Gather a model's description, solution, responses, moments and comparison of policies.

    Raises as `solve` does. Any other part that fails or does not apply is a section that says why.

    Parameters
    ----------
    model : path, Spec or StateSpace
        A YAML or Dynare file, a loaded spec, or a model from `from_matrices`.
    folder : path, optional
        Where to look for a sweep.json and a minmax.json of the same spec, which are then included.
    periods, paths, seed : int
        For the responses and their bands, as in `irf`.
    **settings
        The keywords of `msopt.settings.Settings`, which override the spec.

    Returns
    -------
    ReportResult
    """
    within(periods, 1, limits.PERIODS, "--periods")
    within(paths, 1, limits.PATHS, "--paths")
    within(seed, 0, limits.SEED, "--seed")
    source = model if isinstance(model, StateSpace) else read(model, settings)
    problem = prepare(source, settings)
    space, switches = problem.space(), len(problem.layout.regimes) > 1
    reasons = _description(problem)
    results: dict[str, Result] = {}
    saved: dict[str, Contents] = {}

    def attempt(key: str, found: dict[str, Any], compute: Callable[[], Any]) -> None:
        try:
            found[key], reasons[key] = compute(), ""
        except MsoptError as error:
            reasons[key] = error.message

    if space.W is None and not problem.layout.closed:
        lacking = problem.lacks_loss().message
        reasons |= dict.fromkeys(("solve", "stability", "irf", "moments"), lacking)
    else:
        results["solve"] = solve(source, **settings)
        reasons |= {"solve": "", "stability": ""}
        responses = partial(irf, periods=periods, bands=switches, paths=paths, seed=seed)
        attempt("irf", results, lambda: responses(source, **settings))
        attempt("moments", results, lambda: moments(source, **settings))
    attempt("compare", results, lambda: _compared(source, problem, settings))
    warnings = [*problem.warnings, *(w for result in results.values() for w in result.warnings)]
    for key in ("sweep", "minmax"):
        attempt(key, saved, partial(saved_study, folder, key, problem.provenance, warnings))
    return ReportResult(
        provenance=problem.with_options(periods=periods, paths=paths, seed=seed),
        warnings=tuple(dict.fromkeys(warnings)),
        notes={f"sections.{key}": reason for key, reason in reasons.items() if reason},
        results=results,
        reasons=reasons,
        saved=saved,
        problem=problem,
        spec=None if isinstance(source, StateSpace) else problem.compiled.spec,
    )


def _description(problem: Problem) -> dict[str, str]:
    """The sections that describe the model, each with any reason for leaving it out."""
    reasons = dict.fromkeys(("model", "regimes", "parameters"), "")
    if len(problem.layout.regimes) == 1:
        reasons["regimes"] = "the model has one regime, so nothing switches"
    if isinstance(problem.model, StateSpace):
        reasons["model"] = reasons["parameters"] = "the model was built from matrices"
    elif not (
        problem.model.spec.shocks or {*problem.model.spec.parameters} - {*problem.coefficient_names}
    ):
        reasons["parameters"] = "the model has none"
    return reasons


def _compared(source: Source, problem: Problem, settings: Settings) -> Result:
    if rivals := problem.policy.rivals:
        return compare(source, rivals, **settings)
    shared = settings.copy()
    shared["policy"] = shared["rule"] = None
    return compare(source, **shared)
