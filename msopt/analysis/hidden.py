"""Paths, responses and losses of an economy whose regime is hidden."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from msopt.analysis.draws import QUANTILES, RegimePlan, by_pair, by_regime, quantiles
from msopt.analysis.loss import regime_loss, start_loss
from msopt.analysis.simulation import Draw, belief_name, planned_draws
from msopt.arrays import Array
from msopt.errors import NoSolutionError
from msopt.progress import report_progress
from msopt.solvers.learning.filter import Filter
from msopt.solvers.learning.model import HiddenModel
from msopt.solvers.learning.no_learning import Rules, with_states
from msopt.solvers.learning.policies import DatedRule, DecisionRule
from msopt.solvers.solution import Status

TRUE_BELIEF = "belief in the true regime"
LOSS_PATHS = 2000
_LONGEST = 2000
_LONG_RUN = (1000, 200, 400)  # paths, periods discarded and periods kept
LONG_RUN_WORDS = "from {:,} simulated paths, with {} periods discarded and {} kept".format(
    *_LONG_RUN
)


@dataclass(frozen=True, eq=False)
class HiddenEconomy:
    """One model under a policy, from the known state `initial` and `beliefs`.

    Without a `filter`, beliefs ignore the data. Seen shocks strike at date 0 only if `struck`.
    """

    model: HiddenModel
    policy: DecisionRule
    filter: Filter | None
    beliefs: Array
    initial: Array
    struck: bool = False

    @property
    def series(self) -> tuple[str, ...]:
        layout = self.model.layout
        return (*layout.variables, *map(belief_name, layout.regimes), TRUE_BELIEF)

    def steps(self, draws: Iterable[Draw]) -> Iterator[tuple[Array, Array, Array, Array]]:
        """For each date: the regimes, v, w, and the beliefs that policy was set on."""
        model, filter = self.model, self.filter
        A, D, T, C, P = model.A[0], model.D[0], model.T[0], model.C[0], model.space.P[0]
        outcome = np.concatenate([A, D], axis=-1)
        seen = slice(model.outcomes[0], model.outcomes[-1] + 1) if len(model.outcomes) else slice(0)
        v = w = beliefs = np.zeros(0)
        for date, (before, now, normals) in enumerate(draws):
            if not date:
                beliefs = np.repeat(self.beliefs[:, None], len(now), axis=1)
                impulse = normals if self.struck else np.zeros_like(normals)
                states = self.initial[:, None] + by_pair(C, before, now, impulse)
            else:
                states = by_pair(T, before, now, w) + by_pair(C, before, now, normals)
                if filter is None:
                    beliefs = P.T @ beliefs
                else:
                    data = np.concatenate([v, w[seen], states])
                    beliefs = filter.update(beliefs, filter.rows @ data, np.abs(data))
            known = np.concatenate([states, self.policy.controls(date, states, beliefs), normals])
            v, w = known[: A.shape[-1]], by_regime(outcome, now, known)
            yield now, v, w, beliefs

    def run(self, draws: Iterable[Draw]) -> Iterator[tuple[Array, Array]]:
        reported, W = self.model.layout.reported, self.model.losses()[0][0]
        for now, _, w, beliefs in self.steps(draws):
            true = beliefs.take(now * len(now) + np.arange(len(now)))
            yield np.concatenate([w[reported], beliefs, true[None]]), _loss(W, now, w)


def _loss(W: Array, regimes: Array, w: Array) -> Array:
    loss: Array = np.einsum("kp,kp->p", by_regime(W, regimes, w), w)
    return loss


def zero_state(model: HiddenModel) -> Array:
    state: Array = np.eye(len(model.states))[-1]
    return state


def seeded_draws(model: HiddenModel, beliefs: Array, paths: int, periods: int) -> Iterator[Draw]:
    """Draws from the regimes that `beliefs` expect; the same ones on every call."""
    plan = RegimePlan(np.diag(beliefs), model.space.P[0])
    return planned_draws(plan, len(model.layout.shocks), paths, periods, [0])


def never_settle(P: Array, beliefs: Array) -> Array:
    """Where beliefs that ignore the data cycle for ever, (B,)."""
    late = beliefs[:, None] @ np.linalg.matrix_power(P, 2**30)
    cycling: Array = np.abs(late @ P - late).max(axis=(1, 2)) > 1e-6
    return cycling


def exact_losses(model: HiddenModel, beliefs: Array, rules: Rules) -> Array:
    """The loss and the scores without learning, from the zero state, (B, losses)."""
    losses, patient = rules.values[..., -1, -1], model.space.discount[:, None] == 1
    if patient.any():
        solution = rules.long_run.solution
        means = np.array([start_loss(solution, regime_loss(solution, W)) for W in model.losses()])
        means = np.where(never_settle(model.space.P, beliefs)[:, None], np.nan, means.T)
        losses = np.where(patient, means, losses)
    return np.where((rules.status == Status.OK)[:, None], losses, np.nan)


def loss_horizon(discount: float) -> int:
    """The periods that a simulated loss covers: until little weight is left, within a limit."""
    needed = math.log(1e-4) / math.log(discount) if discount < 1 else math.inf
    return math.ceil(min(max(needed, 20), _LONGEST))


def finite_sample(sample: Array) -> Array:
    """Simulated figures, unless the paths that they come from explode."""
    if not (np.abs(sample) < 1e140).all():
        raise NoSolutionError("no solution with a finite loss: paths explode under learning")
    return sample


def simulated_losses(economy: HiddenEconomy) -> Array:
    """The loss and the scores on each of LOSS_PATHS paths, (losses, paths).

    The last three quarters of the horizon stand in for all later periods.
    """
    model = economy.model
    discount = float(model.space.discount[0])
    periods = loss_horizon(discount)
    late = np.arange(periods) >= periods // 4
    weights = late / late.sum()
    if discount < 1:
        weights = discount ** np.arange(periods) + weights * discount**periods / (1 - discount)
    total = np.zeros((len(model.losses()), LOSS_PATHS))
    draws = seeded_draws(model, economy.beliefs, LOSS_PATHS, periods)
    with np.errstate(all="ignore"):
        for date, (now, _, w, _) in enumerate(economy.steps(draws)):
            report_progress("Simulating the loss", date + 1, periods)
            total += weights[date] * np.array([_loss(W[0], now, w) for W in model.losses()])
    return total


def simulated_long_run(economy: HiddenEconomy) -> tuple[Array, Array]:
    """Standard deviations (1 + N, variables) and mean losses, overall and then by true regime."""
    model, (paths, burn_in, periods) = economy.model, _LONG_RUN
    reported, cases = model.layout.reported, np.arange(model.regimes)
    sums = np.zeros((1 + 2 * len(reported) + len(model.losses()), model.regimes))
    steps = economy.steps(seeded_draws(model, economy.beliefs, paths, burn_in + periods))
    with np.errstate(all="ignore"):
        for date, (now, _, w, _) in enumerate(steps):
            report_progress("Simulating the long run", date + 1, burn_in + periods)
            if date < burn_in:
                origin = w[reported].mean(axis=1, keepdims=True)
                continue
            gap, losses = w[reported] - origin, [_loss(W[0], now, w) for W in model.losses()]
            sums += np.vstack([np.ones(paths), gap, gap**2, losses]) @ (now[:, None] == cases)
        sums = np.column_stack([sums.sum(axis=1), sums])
        mean, square, loss = np.split(sums[1:] / sums[0], [len(reported), 2 * len(reported)])
        return np.sqrt(np.maximum(square - mean**2, 0.0)).T, loss.T


def exact_responses(
    model: HiddenModel, rule: DatedRule, plan: RegimePlan, shocks: list[int], periods: int
) -> Array:
    """The exact mean response without learning, (shocks, variables, periods)."""
    reported, T = model.layout.reported, model.T[0]
    # The means of the state, and of w, times the indicator of each regime.
    s = (plan.first[..., None, None] * model.C[0][..., shocks]).sum(axis=0)
    hidden = plan.first.sum(axis=0)[:, None, None] * model.D[0][..., shocks]
    responses = np.empty((len(shocks), len(reported), periods))
    with np.errstate(all="ignore"):
        for date in range(periods):
            F = rule.F[min(date, len(rule.F) - 1)]
            w = model.A[0] @ with_states(F[None])[0] @ s + (0.0 if date else hidden)
            responses[..., date] = w.sum(axis=0)[reported].T
            s = (plan.transition(date + 1)[..., None, None] * (T @ w[:, None])).sum(axis=0)
    return responses


def simulated_responses(
    economy: HiddenEconomy,
    plan: RegimePlan,
    shocks: list[int],
    periods: int,
    paths: int,
    seed: int,
    size: float,
) -> tuple[Array, Array, Array]:
    """The mean and its standard error (shocks, variables, periods), and QUANTILES before periods.

    A response is a path with one shock at date 0, less the path with none, on the same regimes.
    """
    layout = economy.model.layout
    means, errors = np.empty((2, len(shocks), len(layout.variables), periods))
    bands = np.empty((*means.shape[:2], len(QUANTILES), periods))

    def draws(shock: int) -> Iterator[Draw]:
        quiet = np.zeros((len(layout.shocks), 2 * paths))
        impulse = quiet.copy()
        impulse[shock, :paths] = size
        for date, pair in enumerate(plan.paths(paths, periods, np.random.default_rng(seed))):
            yield Draw(np.tile(pair[0], 2), np.tile(pair[1], 2), quiet if date else impulse)

    with np.errstate(all="ignore"):
        for row, shock in enumerate(shocks):
            for date, (_, _, w, _) in enumerate(economy.steps(draws(shock))):
                report_progress("Responses", row * periods + date, len(shocks) * periods)
                gap = w[layout.reported, :paths] - w[layout.reported, paths:]
                means[row, :, date], bands[row, ..., date] = gap.mean(axis=1), quantiles(gap)
                errors[row, :, date] = gap.std(axis=1) / np.sqrt(paths - 1)
    return means, errors, bands
