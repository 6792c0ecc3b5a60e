"""A finished minmax study, and the cuts through it that charts show."""

from dataclasses import dataclass

import numpy as np

from msopt.arrays import Array
from msopt.solvers.solution import Status
from msopt.studies.minmax.misspecified_policy import AdoptedPolicies, Scores
from msopt.studies.minmax.priors import product
from msopt.studies.minmax.uncertainty import Uncertainty
from msopt.studies.minmax.worst_cases import Criterion, Runner, Standings, evenly

_SURFACE_STEPS = 13
_SURFACE_TRUTHS = 150
_LINES, _LINE_STEPS = 6, 26


@dataclass(frozen=True)
class Tolerance:
    """The loss (assumed, true) over one parameter, with all others known to be at `known`."""

    known: Array
    assumed: Array
    true: Array
    loss: Array


@dataclass(frozen=True)
class Study:
    """`policies` and `standings` have a row for each assumed point. `best` is the one chosen."""

    runner: Runner
    doubt: Uncertainty
    policies: AdoptedPolicies
    criterion: Criterion
    standings: Standings
    table: Scores | None
    best: Array

    def coefficients(self, policies: AdoptedPolicies) -> dict[str, Array]:
        """A simple rule's coefficients, the fixed ones too, each (policies, regimes or 1)."""
        maker = self.runner.maker
        given = maker.given(policies.assumed) | maker.free.given(policies.vector)
        table = maker.problem.compiled.values(given, strict=False).table
        rows = np.zeros((len(policies), 1))
        return {name: table[name] + rows for name in maker.problem.coefficient_names}

    def law(self, policy: AdoptedPolicies) -> tuple[Array, dict[str, Array]]:
        """One policy's G, NaN where it has no rule, and the coefficients of a simple rule."""
        maker = self.runner.maker
        G, covered, coefficients = maker.responses(policy)[0], policy.covered[0], {}
        if maker.problem.policy.rule:
            solution = maker.outcome(policy, policy.assumed)
            G, covered = solution.G[0], solution.solved[0]
            coefficients = {name: values[0] for name, values in self.coefficients(policy).items()}
        return np.where(covered[:, None, None], G, np.nan), coefficients

    def plane(self, free: list[int], most: int) -> tuple[list[Array], Array]:
        """Rising values of some assumed axes, and their rows with the others nearest to `best`."""
        axes = list(self.doubt.assumed.axes.values())
        picked = [
            np.abs(axis - at).argmin(keepdims=True)
            for axis, at in zip(axes, self.best, strict=True)
        ]
        for k in free:
            thinned = np.union1d(np.argsort(axes[k])[evenly(len(axes[k]), most)], picked[k])
            picked[k] = thinned[np.argsort(axes[k][thinned])]
        rows = np.arange(len(self.policies)).reshape(self.doubt.assumed.shape)[np.ix_(*picked)]
        rows = np.moveaxis(rows, free, range(len(free))).reshape([len(picked[k]) for k in free])
        return [axes[k][picked[k]] for k in free], rows

    def surface(self, free: list[int]) -> tuple[list[Array], Array, bool]:
        """The criterion over a plane, and whether it had to be taken over only some truths."""
        if self.standings.exact.all():
            axes, rows = self.plane(free, len(self.policies))
            return axes, self.standings.value[rows], False
        axes, rows = self.plane(free, _SURFACE_STEPS if len(free) > 1 else _SURFACE_STEPS**2)
        count = len(self.criterion.true)
        columns = np.union1d(evenly(count, _SURFACE_TRUTHS), self.standings.worst[rows])
        part = self.criterion.part(columns)
        value = part.value(self.runner.table(self.policies[rows.ravel()], part.true).loss)
        return axes, value.reshape(rows.shape), len(columns) < count

    def responses(self, rows: Array) -> dict[tuple[str, str, str], Array]:
        """The coefficients that differ among these rows, by name and any term and regime."""
        maker, policies = self.runner.maker, self.policies[rows.ravel()]
        layout = maker.layout
        if maker.problem.policy.rule:
            found = {(name, ""): values for name, values in self.coefficients(policies).items()}
        else:
            G = np.where(policies.covered[..., None, None], policies.G, np.nan)
            found = {
                (name, layout.states[k]): G[:, :, layout.names.index(name), k]
                for name in layout.instruments
                for k in layout.seen
            }
        return {
            (*label, regime if values.shape[1] > 1 else ""): np.where(
                policies.status == Status.OK, column, np.nan
            ).reshape(rows.shape)
            for label, values in found.items()
            if _varies(values[policies.status == Status.OK])
            for regime, column in zip(layout.regimes, values.T, strict=False)
        }

    def tolerance(self, axis: int, other: int | None) -> list[Tolerance]:
        """How the loss depends on a wrong value of one parameter, at a few values of another."""
        name = self.doubt.names[axis]
        true = np.sort(self.doubt.true.axes[name])
        true = true[evenly(len(true), _LINES)]
        (assumed, *_), rows = self.plane([axis] if other is None else [axis, other], _LINE_STEPS)
        rows = rows.reshape(len(assumed), -1)
        inner = rows[:, 1:-1] if rows.shape[1] >= 6 else rows
        found = []
        for line in inner[:, evenly(inner.shape[1], 4)].T:
            known = self.policies.assumed[line[0]]
            points = product(true if k == axis else known[k : k + 1] for k in range(len(known)))
            loss = self.runner.table(self.policies[line], points).loss
            found.append(Tolerance(known, assumed, true, loss))
        return found


def _varies(values: Array) -> bool:
    spread = np.fmax.reduce(values, initial=-np.inf) - np.fmin.reduce(values, initial=np.inf)
    return bool((spread > 1e-8).any())
