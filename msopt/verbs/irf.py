"""`irf`: responses to each shock."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Unpack

from msopt import limits
from msopt.analysis.draws import QUANTILES
from msopt.analysis.outcome import Answer
from msopt.analysis.scenario import Scenario, forced_regimes, require_room
from msopt.errors import InputError, MsoptError, one_of, within
from msopt.model.space import Layout, StateSpace
from msopt.policies.demands import require_drawable
from msopt.policies.problem import Problem
from msopt.results.irf import IrfResult, PolicyResponses
from msopt.settings import Settings
from msopt.studies.loader import Source, prepare, read
from msopt.verbs.choices import Names, chosen_variables, names_of
from msopt.verbs.idle import warns_of_idle_options


@warns_of_idle_options
def irf(
    model: Source,
    *,
    periods: int = 20,
    shock: str | Sequence[str] | None = None,
    size: float = 1.0,
    variables: Names = None,
    policies: Names = None,
    hold: bool = False,
    path: str | Sequence[str] | None = None,
    bands: bool = False,
    paths: int = 2000,
    seed: int = 0,
    **settings: Unpack[Settings],
) -> IrfResult:
    """Trace the mean response to each shock at date 0.

    Parameters
    ----------
    model : path, Spec or StateSpace
        A YAML or Dynare file, a loaded spec, or a model from `from_matrices`.
    periods : int
        The length of each response.
    shock : str or sequence of str, optional
        The shocks to trace, by default all.
    size : float
        The shock in standard deviations, of either sign. Under adaptive or Bayesian learning the
        response is not proportional to it.
    variables : str or sequence of str, optional
        Keep only these variables, in this order.
    policies : str or sequence of str, optional
        Add the responses under each of these, named as in `compare`. The other keys belong to the
        spec's own policy if it is among them, and otherwise to the first.
    hold : bool
        Keep the regime of date 0, while agents still expect switches.
    path : str or sequence of str, optional
        Force the regimes from date 0, as in "calm*4,crisis". The last one is held.
    bands : bool
        Add quantiles over regime paths.
    paths, seed : int
        The number of those paths, and their seed.
    **settings
        The keywords of `msopt.settings.Settings`, which override the spec.

    Returns
    -------
    IrfResult
    """
    problem, rivals = _problems(model, policies, settings)
    layout = problem.layout
    chosen = chosen_variables(layout, variables)
    if not (isinstance(size, Real) and math.isfinite(size) and size):
        raise InputError(
            f"--size must be a number of standard deviations other than 0, not {size!r}"
        )
    shocks = _chosen_shocks(layout, shock)
    within(periods, 1, limits.PERIODS, "--periods")
    within(paths, 1, limits.PATHS, "--paths")
    within(seed, 0, limits.SEED, "--seed")
    forced = forced_regimes(path, hold, layout, settings.get("start"))
    copies = (1 + len(layout.regimes) + (len(QUANTILES) if bands else 0)) * (len(rivals) or 1)
    require_room(copies * len(shocks) * len(layout.variables) * periods, "the responses")
    if bands:
        require_room(paths * len(layout.names) * len(layout.regimes), "the bands")
    if bands or any(each.policy.draws_responses for each in (problem, *rivals.values())):
        require_drawable(layout, paths * len(shocks), periods, "drawing the responses")
    provenance = problem.with_options(
        periods=periods,
        shock=[layout.shocks[k] for k in shocks],
        hold=hold,
        path=[layout.regimes[k] for k in forced] or None,
        **({"bands": True, "paths": paths, "seed": seed} if bands else {}),
        **({"size": float(size)} if size != 1 else {}),
        **({"variables": list(chosen)} if chosen else {}),
    )
    scenario = Scenario(periods, paths, seed, hold, forced, size=float(size))

    def respond(each: Problem) -> Answer:
        return each.outcome().responses(scenario, shocks, bands)

    answer = _side_by_side(problem, rivals, respond) if rivals else respond(problem)
    result = answer.as_result(IrfResult, provenance)
    return result.only(chosen) if chosen else result


def _problems(
    model: Source, policies: Names, settings: Settings
) -> tuple[Problem, dict[str, Problem]]:
    """The problem that the main keys belong to, and that of each of `policies`."""
    if policies is None:
        return prepare(model, settings), {}
    from msopt.studies.comparison import rival_problems

    source = model if isinstance(model, StateSpace) else read(model, settings)
    rivals = rival_problems(source, names_of(policies, "--policies"), settings)
    kinds = (
        settings.get("learning"),
        *(getattr(source, key, None) for key in ("learning", "policy")),
    )
    return rivals[next(name for name in (*kinds, *rivals) if name and name in rivals)], rivals


def _side_by_side(
    main: Problem, rivals: Mapping[str, Problem], respond: Callable[[Problem], Answer]
) -> Answer:
    answers = {}
    for name, problem in rivals.items():
        try:
            answers[name] = respond(problem)
        except MsoptError as error:
            error.message = f"{name}: {error.message}"
            raise
    first, *others = answers.values()
    shared = [text for text in first.warnings if all(text in each.warnings for each in others)]
    own = next(answers[name] for name in rivals if rivals[name] is main)
    found = Answer(own.fields, own.notes, shared, {"policies": list(rivals)})
    for name, answer in answers.items():
        warnings = [f"{name}: {text}" for text in answer.warnings if text not in shared]
        found |= Answer({}, {f"policies.{name}": answer.notes["irf"]}, warnings, answer.options)
    policies = {
        name: PolicyResponses(
            answer.fields["irf"], answer.fields["bands"], answer.fields.get("standard_errors")
        )
        for name, answer in answers.items()
    }
    values = {k: v for p in rivals.values() for k, v in p.provenance.options.get("set", {}).items()}
    return found | Answer({"policies": policies}, options={"set": values})


def _chosen_shocks(layout: Layout, shock: str | Sequence[str] | None) -> list[int]:
    if not layout.shocks:
        raise InputError("the model has no shocks to respond to; declare some under 'shocks'")
    names = shock.split(",") if isinstance(shock, str) else shock or layout.shocks
    return [
        layout.shocks.index(one_of(name, layout.shocks, "shock")) for name in dict.fromkeys(names)
    ]
