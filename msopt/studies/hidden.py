"""A problem with a hidden regime: its checks, its three policies and their losses."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from msopt import limits
from msopt.analysis import hidden as analysis
from msopt.analysis.hidden import HiddenEconomy, zero_state
from msopt.arrays import Array
from msopt.errors import InputError, NoSolutionError, listed
from msopt.model.compiler import compile_spec
from msopt.model.space import StateSpace
from msopt.numerics.batch import dependent_rows
from msopt.numerics.markov import long_run
from msopt.solvers.failures import failure
from msopt.solvers.learning.bellman import BayesianPolicy, Bellman, Value, bayesian_policy
from msopt.solvers.learning.filter import Filter, bayes_filter
from msopt.solvers.learning.model import HiddenModel, current_block, hidden_model
from msopt.solvers.learning.no_learning import Rules, long_run_rule, rule_path, rules_at
from msopt.solvers.learning.policies import DatedRule, Policy, RuleTable, rule_table
from msopt.solvers.learning.transition import Motion, motion_of
from msopt.solvers.solution import Status
from msopt.studies import hidden_grids as grids
from msopt.studies.problem import Given, Problem

NONE, ADAPTIVE, BAYESIAN = "none", "adaptive", "bayesian"
HIDDEN = "hidden"  # the one regime key of a result
EXACT, GRID, SIMULATION = "exact", "grid", "simulation"
ROUGH = 0.01  # a relative error beyond this is worth a warning


def is_rough(value: float, error: float) -> bool:
    """Whether an error is worth a warning. One at the level of rounding is not."""
    return bool(error > ROUGH * abs(value) + 1e-13)


def require_supported(problem: Problem) -> None:
    """Refuse settings that have no meaning with a hidden regime."""
    layout, observed = problem.layout, "or use --learning observed"
    if problem.rule is not None:
        raise InputError(
            "--rule cannot be used with a hidden regime: the kinds of learning are optimal "
            f"policies, with no equilibrium defined for a given rule; drop --rule, {observed}"
        )
    if layout.closed:
        raise InputError(
            "'learning' describes optimal policy with a hidden regime, and this model has no "
            f"instrument; remove it, {observed}"
        )
    if problem.compiled.spec.loss is None:
        raise problem.lacks_loss()
    if layout.leads and problem.policy != "commitment":
        raise InputError(
            "with forward-looking variables, policy with a hidden regime is defined under "
            f"commitment and not under discretion; use --policy commitment, {observed}"
        )


def first_beliefs(problem: Problem, space: StateSpace) -> Array:
    """Beliefs at date 0, (B, N): those given, or else the distribution of the regime."""
    if problem.beliefs is None:
        return np.array(space.start_weights())
    return np.tile(np.divide(problem.beliefs, sum(problem.beliefs)), (len(space), 1))


def with_belief(beliefs: Array, chosen: dict[int, Array]) -> Array:
    """(B, N) beliefs with some regimes' set. The others share the rest pro rata, or equally."""
    free = ~np.isin(np.arange(beliefs.shape[1]), list(chosen))
    shares = np.where((beliefs * free).any(axis=1, keepdims=True), beliefs * free, free)
    left = np.maximum(1 - np.sum(list(chosen.values()), axis=0), 0.0)[:, None]
    found: Array = left * shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    found[:, list(chosen)] = np.transpose(list(chosen.values()))
    return found


def observed_problem(problem: Problem) -> Problem:
    """The same problem with the regime seen."""
    model = compile_spec(replace(problem.compiled.spec, learning=None))
    return replace(problem, model=model, learning=None, beliefs=None)


@dataclass(frozen=True)
class Estimate:
    """The loss and the scores at some points, (points, losses).

    `shift` is the change from the coarser grid, and `noise` a standard error, or what is left of
    an iteration.
    """

    method: str
    value: Array
    shift: Array | float = 0.0
    noise: Array | float = 0.0

    @property
    def error(self) -> Array:
        error: Array = np.abs(self.shift) + self.noise + np.zeros(self.value.shape)
        return error


@dataclass(frozen=True)
class GridPolicy:
    """A policy with the value of the loss and of each score on one grid."""

    bellman: Bellman
    policy: RuleTable | BayesianPolicy
    values: list[Value]

    def controls(self, states: Array, beliefs: Array) -> Array:
        if isinstance(self.policy, BayesianPolicy):
            return self.policy.optimised(states, beliefs)
        return self.policy.controls(0, states, beliefs)

    def at(self, states: Array, beliefs: Array) -> Array:
        """(points, losses). At a discount of 1 only differences between points mean anything."""
        controls = self.controls(states, beliefs)
        return np.array([self.bellman.at(v, states, beliefs, controls) for v in self.values]).T

    def from_zero(self, beliefs: Array) -> Array:
        """The losses at each of `beliefs` (points, N)."""
        if self.bellman.discount == 1:
            return np.tile([value.gain for value in self.values], (len(beliefs), 1))
        return self.at(np.outer(zero_state(self.bellman.model), np.ones(len(beliefs))), beliefs.T)


@dataclass(frozen=True)
class Learner:
    """One model with a hidden regime. Each policy is computed when first needed, and kept."""

    model: HiddenModel
    beliefs: Array
    asked_knots: int | None = None

    @classmethod
    def of(cls, problem: Problem, given: Given | None = None, knots: int | None = None) -> Learner:
        require_supported(problem)
        space = problem.space(given)
        model = hidden_model(space)
        require_regular(space, model)
        return cls(model, first_beliefs(problem, space)[0], knots)

    def learns(self, kind: str) -> bool:
        return kind != NONE and self.model.regimes > 1

    @cached_property
    def rules(self) -> Rules:
        """The exact rule and losses without learning, at `beliefs`."""
        rules = rules_at(self.model, self.beliefs[None], values=True)
        solution = rules.long_run.solution
        if not solution.ok[0]:
            radius = np.where(np.isnan(solution.radius), solution.overall_radius, solution.radius)
            error = failure(solution.space, replace(solution, radius=radius))
            uncontrolled = solution.status[0] in (Status.INFINITE_LOSS, Status.DIVERGED)
            hint = " One rule must serve in all regimes, as they are hidden." * uncontrolled
            raise NoSolutionError(f"{error}{hint}")
        if rules.status[0] != Status.OK:
            raise NoSolutionError(
                f"no solution: the rule at these beliefs had not settled {rules.horizon:,} periods "
                f"ahead ({Status(rules.status[0]).label}); try a lower discount or other --beliefs"
            )
        return rules

    @cached_property
    def table(self) -> RuleTable:
        return rule_table(self.model)

    @cached_property
    def filter(self) -> Filter:
        return bayes_filter(self.model)

    @cached_property
    def _motion(self) -> Motion | None:
        small = grids.dimensions(self.model) <= limits.LEARNING_DIMENSIONS
        return motion_of(self.model, self.filter) if small else None

    @property
    def obstacle(self) -> str | None:
        return grids.grid_obstacle(self.model, self._motion)

    def require_grid(self) -> None:
        if self.model.regimes > 1 and self.obstacle:
            raise InputError(
                f"this model is beyond Bayesian learning: {self.obstacle}; "
                "use --learning adaptive, which has no such limit"
            )

    @property
    def knots(self) -> int:
        self.require_grid()
        assert self._motion is not None
        return grids.chosen_knots(self.model, self._motion, self.asked_knots)

    @cached_property
    def _even(self) -> Array:
        """The grids are laid out from even beliefs, so that one serves for all."""
        return np.full(self.model.regimes, 1 / self.model.regimes)

    @cached_property
    def span(self) -> tuple[Array, Array]:
        """The centre and the spread of each entry of v."""
        model = self.model
        economy = HiddenEconomy(model, self.table, self.filter, self._even, zero_state(model))
        return grids.usual_range(economy)

    @cached_property
    def _bellmans(self) -> list[Bellman]:
        knots = self.knots
        assert self._motion is not None
        sizes = grids.resolutions(self.model, self._motion, knots)
        span, curvature = self.span, long_run_rule(self.model, self._even[None]).curvature[0]
        return [grids.bellman_on(self.model, self._motion, span, curvature, *n) for n in sizes]

    @cached_property
    def adaptive(self) -> list[GridPolicy]:
        """On the coarser grid and then on the finer one."""
        return [
            GridPolicy(each, self.table, each.losses(self.table.controls(0, *each.grid.nodes)))
            for each in self._bellmans
        ]

    @cached_property
    def bayesian(self) -> list[GridPolicy]:
        """On the coarser grid, and then on the finer one starting from that."""
        found: list[GridPolicy] = []
        for bellman in self._bellmans:
            policy = bayesian_policy(bellman, self.table, found[-1].policy if found else self.table)
            found.append(GridPolicy(bellman, policy, bellman.losses(policy.at_nodes)))
        return found

    def economy(self, kind: str, periods: int) -> HiddenEconomy:
        """The economy from the zero state, for a run of at most `periods` periods."""
        model = self.model
        if not self.learns(kind):
            rule = DatedRule(rule_path(model, self.beliefs, self.rules, periods))
            return HiddenEconomy(model, rule, None, self.beliefs, zero_state(model))
        policy: Policy = self.bayesian[-1].policy if kind == BAYESIAN else self.table
        return HiddenEconomy(model, policy, self.filter, self.beliefs, zero_state(model))

    def path_width(self, kind: str) -> int:
        """Roughly how many numbers one simulated path needs at once."""
        model = self.model
        width = model.regimes * (len(model.layout.names) + model.controls * len(model.states))
        if kind == BAYESIAN and self.learns(kind):
            width += 3 * self.knots ** -(-grids.dimensions(model) // 2)
        return width

    def linear_rule(self, kind: str, beliefs: Array) -> Array:
        """F at each of `beliefs`: exact, or fitted to the Bayesian policy along each state."""
        if kind != BAYESIAN or not self.learns(kind):
            own = np.array_equal(beliefs, self.beliefs[None])
            return (self.rules if own else rules_at(self.model, beliefs)).F
        count = len(self.model.states)
        centre, spread = (each[:count] for each in self.span)
        moves = np.kron(np.diag(spread)[:, :-1], np.linspace(-2, 2, 8))
        states = centre[:, None] + moves if count > 1 else np.ones((1, 1))
        points = np.tile(states, len(beliefs)), np.repeat(beliefs.T, states.shape[1], axis=1)
        chosen = self.bayesian[-1].controls(*points).reshape(-1, len(beliefs), states.shape[1])
        fitted: Array = chosen.swapaxes(0, 1) @ np.linalg.pinv(states)
        return fitted

    def losses(self, kind: str, beliefs: Array | None = None) -> Estimate:
        """From the zero state, at each of `beliefs` (points, N) or else at the model's own."""
        points = self.beliefs[None] if beliefs is None else beliefs
        if not self.learns(kind):
            rules = self.rules if beliefs is None else rules_at(self.model, points, values=True)
            return Estimate(EXACT, analysis.exact_losses(self.model, points, rules))
        if kind == BAYESIAN:
            return _refined(self.bayesian, points)
        if self.adaptive_on_grid:
            return _refined(self.adaptive, points)
        value, noise = np.stack([self._simulated(each) for each in points], axis=1)
        return Estimate(SIMULATION, value, noise=noise)

    @cached_property
    def adaptive_on_grid(self) -> bool:
        """Whether the adaptive loss can be had from a grid, and accurately unless one was named."""
        if self.obstacle:
            return False
        try:
            found = _refined(self.adaptive, self._even[None])
        except NoSolutionError:
            return False
        return self.asked_knots is not None or not is_rough(found.value[0, 0], found.error[0, 0])

    def _simulated(self, beliefs: Array) -> Array:
        """The adaptive losses and their standard errors, (2, losses).

        On the same draws, the known error of the simulation without learning corrects this one.
        """
        if self.model.space.discount[0] == 1:
            beliefs = beliefs @ long_run(self.model.space.P)[0]  # a slow chain may never get there
        economy = replace(self.economy(ADAPTIVE, 0), beliefs=beliefs)
        found = analysis.simulated_losses(economy)
        if not np.isfinite(found).all() or np.abs(found).max() > 1e140:
            raise NoSolutionError("no solution with a finite loss: paths explode under learning")
        other = Learner(self.model, beliefs)
        periods = analysis.loss_horizon(float(self.model.space.discount[0]))
        with np.errstate(all="ignore"):
            control = analysis.simulated_losses(other.economy(NONE, periods))
            misses = control - other.losses(NONE).value.T
            centred = misses - misses.mean(axis=1, keepdims=True)
            weight = (centred * found).sum(axis=1) / (centred**2).sum(axis=1)
            # Under heavy tails the control's sample misses its mean, and is better left out.
            fair = misses.mean(axis=1) ** 2 < 16 * centred.var(axis=1) / found.shape[1]
            found = np.where(fair[:, None], found - weight[:, None] * misses, found)
        return np.array([found.mean(axis=1), found.std(axis=1, ddof=1) / np.sqrt(found.shape[1])])


def _refined(levels: list[GridPolicy], beliefs: Array) -> Estimate:
    coarse, fine = (level.from_zero(beliefs) for level in levels)
    policy = levels[-1].policy
    left = policy.change if isinstance(policy, BayesianPolicy) else 0.0
    return Estimate(GRID, fine, fine - coarse, left * np.abs(fine))


def require_regular(space: StateSpace, model: HiddenModel) -> None:
    """For one point, refuse a model whose equations do not determine today's variables."""
    if model.regular.all():
        return
    layout, regime, blocks = space.layout, model.regular[0].argmin(), current_block(space)[0]
    block = blocks[regime % len(blocks)]
    equations = listed(layout.equations[k] for k in dependent_rows(block))
    loose = listed(layout.forward[k] for k in dependent_rows(block.T))
    raise InputError(
        "with a hidden regime, the equations must determine today's forward-looking variables once "
        f"expectations are set, but that block (A22) is singular in regime "
        f"'{layout.regimes[regime]}': {equations} cannot determine {loose}; "
        "rewrite the equations, or use --learning observed"
    )
