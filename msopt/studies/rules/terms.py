"""The independent terms of a rule at several points of a study."""

import numpy as np

from msopt.analysis.terms import Terms, idle_multipliers, independent_terms
from msopt.policies.problem import ParameterBatch, Problem


def terms_at(problem: Problem, given: ParameterBatch) -> Terms:
    """The weights of each point's regimes in turn. Every point must define a model."""
    count = len(next(iter(given.values())))
    values = {key: each for key, each in given.items() if key in problem.fixed}
    space = problem.space(values, strict=False)
    extended = problem.policy.extended(space)
    idle = idle_multipliers(problem.solve_space(space)) if extended.layout.promises else []
    seen = problem.compiled.spec.learning is None
    found = [
        independent_terms(extended.take(np.array([k % len(space)])), idle, seen=seen).weights
        for k in range(count)
    ]
    return Terms(extended.layout.states, np.concatenate(found))
