"""`check`: validate a spec, and show what it compiles to."""

from typing import Unpack

import numpy as np

from msopt.model.space import StateSpace
from msopt.policies.problem import Problem
from msopt.records import named
from msopt.results.check import CheckResult
from msopt.settings import Settings
from msopt.spec.expressions import names_in
from msopt.studies.loader import Source, prepare
from msopt.verbs.idle import warns_of_idle_options


def _idle_shocks(problem: Problem) -> tuple[str, ...]:
    """A shock that was left out of its equation gives a valid spec, but not the intended one."""
    if isinstance(problem.model, StateSpace):
        return ()
    spec = problem.model.spec
    equations = [*spec.equations, *(e for rule in spec.rules.values() for e in rule.equations)]
    used = {each.name for equation in equations for each in names_in(equation.residual.expr)}
    return tuple(f"shock '{name}' is in no equation" for name in spec.shocks if name not in used)


@warns_of_idle_options
def check(model: Source, **settings: Unpack[Settings]) -> CheckResult:
    """Validate and compile a model without solving it.

    Parameters
    ----------
    model : path, Spec or StateSpace
        A YAML or Dynare file, a loaded spec, or a model from `from_matrices`.
    **settings
        The keywords of `msopt.settings.Settings`, which override the spec.

    Returns
    -------
    CheckResult
    """
    problem = prepare(model, settings)
    space = problem.space()
    layout = space.layout
    problem.policy.check(problem)
    parameters, count = {}, len(layout.regimes)
    if not isinstance(problem.model, StateSpace):
        values = problem.model.values().table
        for name in problem.model.spec.parameters:
            parameters[name] = named(np.broadcast_to(values[name][0], count), layout.regimes)
    doubts = problem.compiled.warnings() if problem.linearised else ()
    return CheckResult(
        provenance=problem.provenance,
        warnings=problem.warnings + _idle_shocks(problem) + doubts,
        notes={
            "matrices": "x' = T[i,j] w + C[i,j] e', E(H[i,j] w') = S[i] w and loss = w' W[i] w, "
            "with w = (states, forward, instruments); a very large model has them only in check.npz"
        },
        regimes=layout.regimes,
        states=layout.states,
        forward=layout.forward,
        instruments=layout.instruments,
        shocks=layout.shocks,
        equations=layout.equations,
        parameters=parameters,
        discount=None if space.W is None and not space.scores else float(space.discount[0]),
        _space=space,
    )
