"""The rule of a policymaker who expects to see the regime from next period on.

It exists whenever the economy can be held with the regime observed. So it tells whether hiding the
regime is the cause of a failure, and starts the search for a policy that holds it by learning.
"""

from dataclasses import dataclass

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import solve
from msopt.solvers.learning.model import HiddenModel
from msopt.solvers.learning.no_learning import (
    HiddenPeriod,
    SettledRule,
    period_of,
    possible_regimes,
    settled_rule,
    under,
)


@dataclass(frozen=True, eq=False)
class InformedRule:
    """With the regime observed, the Lagrangian K (N, nv, nv) and its value V (N, ns, ns)."""

    K: Array
    V: Array

    def controls(self, date: int, states: Array, beliefs: Array) -> Array:
        k = len(states)
        mean = np.tensordot(beliefs.T, self.K[:, k:], 1)
        return -solve(mean[..., k:], mean[..., :k] @ states.T[..., None])[..., 0].T


@dataclass(frozen=True)
class _SeenPeriod(HiddenPeriod):
    """Each regime that is thought possible has a rule of its own."""

    def solve(self, V: Array, beliefs: Array, ridge: Array | float = 0.0) -> tuple[Array, ...]:
        k, K, weights = V.shape[-1], self.form(V), beliefs[..., None, None]
        mean = (weights * K[..., k:, :]).sum(axis=1)
        own = np.where(weights > 0, K[..., k:, :], mean[:, None])
        F = -solve(own[..., k:] + ridge, own[..., :k])
        V = under(F, K)
        return F, np.where(self.relevant, (V + V.mT) / 2, 0.0), mean[..., k:]


def with_regime_seen(model: HiddenModel, beliefs: Array) -> SettledRule:
    """For one model, the rules F (1, N, nc, ns) in the regimes that `beliefs` (N,) allow."""
    possible = possible_regimes(model, beliefs[None])
    return settled_rule(model, _SeenPeriod(**vars(period_of(model, possible / possible.sum()))))


def informed_rule(model: HiddenModel, seen: SettledRule) -> InformedRule:
    return InformedRule(period_of(model, seen.beliefs).form(seen.V)[0], seen.V[0])
