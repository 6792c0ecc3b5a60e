"""`compare`: discretion, commitment and simple rules side by side."""

from collections.abc import Sequence
from typing import Unpack

from msopt.analysis.outcome import Answer
from msopt.errors import NoSolutionError, one_of
from msopt.model.space import StateSpace
from msopt.policies.problem import Problem
from msopt.results.compare import CompareResult
from msopt.settings import Settings
from msopt.spec.expressions import names_in
from msopt.spec.types import Spec
from msopt.studies.comparison import comparison
from msopt.studies.loader import Source, read
from msopt.verbs.idle import warns_of_idle_options

_SHOWN_VARIABLES = 6


@warns_of_idle_options
def compare(
    model: Source,
    policies: Sequence[str] | None = None,
    *,
    benchmark: str | None = None,
    variables: Sequence[str] | None = None,
    **settings: Unpack[Settings],
) -> CompareResult:
    """Set policies side by side. One that fails is a row with its status.

    Parameters
    ----------
    model : path, Spec or StateSpace
        A YAML or Dynare file, a loaded spec, or a model from `from_matrices`.
    policies : sequence of str, optional
        'discretion', 'commitment' or rules of the spec, by default all of them. With a hidden
        regime they are 'observed', 'none', 'adaptive' and 'bayesian'.
    benchmark : str, optional
        A policy, by default the first that has a solution, or 'absorbing' for the same policy when
        each regime lasts for ever.
    variables : sequence of str, optional
        The volatilities to show.
    **settings
        The keywords of `msopt.settings.Settings`, which override the spec.

    Returns
    -------
    CompareResult
    """
    source = model if isinstance(model, StateSpace) else read(model, settings)
    problem, perform = comparison(source, policies, benchmark, settings)
    shown = _shown(source, problem, variables)
    answer = perform()
    found = answer.fields["policies"]
    solved = [name for name, each in found.items() if each.status == "ok"]
    if not solved:
        reasons = "".join(f"\n  {name}: {each.reason}" for name, each in found.items())
        raise NoSolutionError(f"none of the policies has a solution:{reasons}")
    benchmark = benchmark or solved[0]
    if benchmark in solved:
        found = found | {name: found[name].against(found[benchmark]) for name in solved}
    answer |= Answer(
        {"policies": found, "benchmark": benchmark, "variables": shown},
        options={"policies": list(found), "benchmark": benchmark},
    )
    return answer.as_result(CompareResult, problem.provenance)


def _shown(
    source: Spec | StateSpace, problem: Problem, asked: Sequence[str] | None
) -> tuple[str, ...]:
    """The variables asked for, or else a few: first those in the loss and the scores."""
    known = problem.layout.variables
    if asked := asked or problem.provenance.view.show:
        return tuple(dict.fromkeys(one_of(name, known, "variable") for name in asked))
    losses = [source.loss, *source.scores.values()] if isinstance(source, Spec) else []
    formulas = (formula for loss in losses if loss for formula in loss.formulas())
    targets = [each.name for f in formulas for each in names_in(f.expr) if each.name in known]
    return tuple(dict.fromkeys([*targets, *known]))[:_SHOWN_VARIABLES]
