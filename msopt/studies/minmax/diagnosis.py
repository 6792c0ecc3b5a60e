"""What a reader must know about a minmax study: its warnings, notes and failures."""

import numpy as np

from msopt.arrays import Array
from msopt.errors import NoSolutionError, listed
from msopt.solvers.solution import Status
from msopt.studies.minmax.misspecified_policy import AdoptedPolicies
from msopt.studies.minmax.priors import node_count, quadrature
from msopt.studies.minmax.study import Study
from msopt.studies.minmax.uncertainty import Uncertainty, point_words
from msopt.studies.minmax.worst_cases import evenly
from msopt.studies.rules.coefficients import INDETERMINATE

_BLAME_PAIRS = 20_000


def failure_words(policies: AdoptedPolicies) -> str:
    statuses, counts = np.unique(policies.status[policies.status != Status.OK], return_counts=True)
    return listed(f"{n:,} {Status(s).label}" for s, n in zip(statuses, counts, strict=True))


def points_words(doubt: Uncertainty, points: Array) -> str:
    return listed((f"({point_words(doubt.names, point)})" for point in points), 6)


def blame(study: Study) -> NoSolutionError:
    policies, true = study.policies, study.criterion.true
    rows = np.flatnonzero(policies.status == Status.OK)
    if not len(rows):
        return NoSolutionError(
            f"no assumption gives a policy ({failure_words(policies)}), so every worst case is "
            f"infinite; `solve` at {point_words(study.doubt.names, policies.assumed[0])} says why"
        )
    rows = rows[evenly(len(rows), max(5, _BLAME_PAIRS // len(true)))]
    scores = study.runner.table(policies[rows], true)
    defeats = np.isinf(scores.loss).sum(axis=0)
    worst = np.flatnonzero(defeats == defeats.max())
    cause = "the loss is infinite"
    if (scores.verdict[:, worst] == INDETERMINATE).any() and study.runner.maker.determinate:
        cause += " or the equilibrium indeterminate"
    aim = "expected loss" if study.doubt.priors else "worst case"
    problem = study.runner.maker.problem
    advice = (
        " Optimal policy is kept as a response to the states alone, which can leave no stable "
        "minimal-state equilibrium once expectations follow the truth; a --rule that responds to "
        "the forward-looking variables is often safer."
        if problem.layout.leads and problem.policy.rule is None
        else ""
    )
    return NoSolutionError(
        f"every assumption has an infinite {aim}. Most to blame are the true values "
        f"{points_words(study.doubt, true[worst])}, where {cause} for {defeats.max():,} of the "
        f"{len(rows):,} policies tried. Narrow the true values, or widen the assumed ones." + advice
    )


def policy_warnings(
    study: Study, policy: AdoptedPolicies, indeterminate: int, subject: str
) -> list[str]:
    found = [f"for {subject}, {remark}" for remark in policy.remark if remark]
    if indeterminate:
        found.append(
            f"for {subject}, the equilibrium is indeterminate at {indeterminate:,} of the "
            f"{len(study.criterion.true):,} true points, where the loss is that of one "
            "minimal-state solution; --determinate counts those losses as infinite"
        )
    return found


def support_warnings(study: Study, policy: AdoptedPolicies, subject: str) -> list[str]:
    """Quadrature nodes stop short of the ends of a prior, where a policy may fail."""
    extremes = study.doubt.extremes()
    failing = extremes[np.isinf(study.runner.table(policy, extremes).loss[0])].round(7)
    if not len(failing):
        return []
    return [
        f"for {subject}, the loss is infinite near {points_words(study.doubt, failing)}, which "
        "the prior allows; the expected loss covers only the quadrature nodes"
    ]


def quadrature_check(study: Study, best: AdoptedPolicies, value: float) -> tuple[float, list[str]]:
    """The change in the expected loss under a finer quadrature, and what that calls for."""
    priors, nodes = study.doubt.priors, study.doubt.nodes or 1
    finer = 2 * nodes if node_count(priors, 2 * nodes) <= 20_000 else nodes + 1
    points, weights = quadrature(priors, finer)
    error = abs(float(study.runner.table(best, points).loss[0] @ weights) - value)
    warnings = support_warnings(study, best, "the best assumption")
    if error > 1e-3 * abs(value):
        change = f"changes by {error:.3g}" if np.isfinite(error) else "is infinite"
        warnings.append(f"with {finer} nodes the expected loss {change}; try more --nodes")
    return error, warnings


def study_notes(study: Study, kind: str) -> dict[str, str]:
    problem = study.runner.maker.problem
    start = problem.compiled.spec.start
    origin = f"regime '{start}'" if start else "the true stationary distribution of regimes"
    loss = f"the loss from {origin}, as `mean_loss` in `solve`"
    loss = "the unconditional loss" if problem.policy.objective == "unconditional" else loss
    notes = {
        "policy": problem.policy.words,
        "loss": f"{loss}, "
        + ("averaged over the prior" if kind == "expected" else "at worst_case"),
        "worst_case": {
            "worst": "the true values with the largest loss",
            "regret": "the true values with the largest regret, which is the loss less that of a "
            "policymaker who knew them",
            "expected": "the quadrature node with the largest loss",
        }[kind],
        "determinacy": "at worst_case, when the policy is kept and the private sector knows the "
        "truth; null if the path is unique but not mean-square stable",
        "rule": "the response to the states under the assumed values; null in a regime that has "
        "no solution under them",
        "relative_gap": "the gap over the best value, and null if that is zero",
    }
    if kind == "expected":
        notes["runners_up"] = "the best points of the grid from which the search started"
        notes["quadrature_error"] = "the change in the loss with more nodes; null if infinite"
    return notes
