"""`moments`: exact unconditional moments."""

from typing import Unpack

from msopt.errors import within
from msopt.results.moments import MomentsResult
from msopt.settings import Settings
from msopt.studies.loader import Source, prepare
from msopt.verbs.choices import Names, chosen_variables
from msopt.verbs.idle import warns_of_idle_options


@warns_of_idle_options
def moments(
    model: Source,
    *,
    lags: int = 5,
    shares: bool | None = None,
    variables: Names = None,
    **settings: Unpack[Settings],
) -> MomentsResult:
    """Compute exact moments, overall and by regime.

    Parameters
    ----------
    model : path, Spec or StateSpace
        A YAML or Dynare file, a loaded spec, or a model from `from_matrices`.
    lags : int
        The last lag of the autocorrelations.
    shares : bool, optional
        Whether to compute variance shares. They cost one Lyapunov equation for each shock, so by
        default a very large model goes without them.
    variables : str or sequence of str, optional
        Keep only these variables, in this order.
    **settings
        The keywords of `msopt.settings.Settings`, which override the spec.

    Returns
    -------
    MomentsResult
    """
    problem = prepare(model, settings)
    chosen = chosen_variables(problem.layout, variables)
    provenance = problem.with_options(
        lags=within(lags, 0, 1000, "--lags"),
        shares=shares,
        **({"variables": list(chosen)} if chosen else {}),
    )
    outcome = problem.outcome("moments")
    answer = outcome.moments(lags, shares)
    result = (answer | outcome.against_absorbing(answer)).as_result(MomentsResult, provenance)
    return result.only(chosen) if chosen else result
