"""`irf`: responses to each shock."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

from msopt import limits
from msopt.analysis.draws import QUANTILES
from msopt.analysis.scenario import Scenario, forced_regimes, require_room
from msopt.errors import InputError, one_of, within
from msopt.model.space import Layout
from msopt.policies.demands import require_drawable
from msopt.results.irf import IrfResult
from msopt.settings import Settings
from msopt.studies.loader import Source, prepare
from msopt.verbs.idle import warns_of_idle_options


@warns_of_idle_options
def irf(
    model: Source,
    *,
    periods: int = 20,
    shock: str | Sequence[str] | None = None,
    hold: bool = False,
    path: str | Sequence[str] | None = None,
    bands: bool = False,
    paths: int = 2000,
    seed: int = 0,
    **settings: Unpack[Settings],
) -> IrfResult:
    """Trace the mean response to one standard deviation of each shock at date 0.

    Parameters
    ----------
    model : path, Spec or StateSpace
        A YAML or Dynare file, a loaded spec, or a model from `from_matrices`.
    periods : int
        The length of each response.
    shock : str or sequence of str, optional
        The shocks to trace, by default all.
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
    problem = prepare(model, settings)
    layout = problem.layout
    shocks = _chosen_shocks(layout, shock)
    within(periods, 1, limits.PERIODS, "--periods")
    within(paths, 1, limits.PATHS, "--paths")
    within(seed, 0, limits.SEED, "--seed")
    forced = forced_regimes(path, hold, layout, settings.get("start"))
    copies = 1 + len(layout.regimes) + (len(QUANTILES) if bands else 0)
    require_room(copies * len(shocks) * len(layout.variables) * periods, "the responses")
    if bands:
        require_room(paths * len(layout.names) * len(layout.regimes), "the bands")
    if bands or problem.policy.draws_responses:
        require_drawable(layout, paths * len(shocks), periods, "drawing the responses")
    provenance = problem.with_options(
        periods=periods,
        shock=[layout.shocks[k] for k in shocks],
        hold=hold,
        path=[layout.regimes[k] for k in forced] or None,
        **({"bands": True, "paths": paths, "seed": seed} if bands else {}),
    )
    scenario = Scenario(periods, paths, seed, hold, forced)
    return problem.outcome().responses(scenario, shocks, bands).as_result(IrfResult, provenance)


def _chosen_shocks(layout: Layout, shock: str | Sequence[str] | None) -> list[int]:
    if not layout.shocks:
        raise InputError("the model has no shocks to respond to; declare some under 'shocks'")
    names = shock.split(",") if isinstance(shock, str) else shock or layout.shocks
    return [
        layout.shocks.index(one_of(name, layout.shocks, "shock")) for name in dict.fromkeys(names)
    ]
