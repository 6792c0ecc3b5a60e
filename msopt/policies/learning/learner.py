"""A problem with a hidden regime: its checks, its three policies and their losses."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from msopt.analysis import hidden as analysis
from msopt.analysis import hidden_accuracy as accuracy
from msopt.analysis.hidden import HiddenEconomy, zero_state
from msopt.arrays import Array
from msopt.errors import NoSolutionError
from msopt.model.compiler import compile_spec
from msopt.model.space import StateSpace
from msopt.numerics.markov import long_run
from msopt.policies.learning.across_beliefs import LearningPolicies
from msopt.policies.learning.estimates import (
    EXACT,
    GRID,
    ROUGH,
    SIMULATION,
    Estimate,
    GridPolicy,
    checked,
    unchecked,
)
from msopt.policies.learning.failures import failure_without_learning, require_regular
from msopt.policies.learning.grids import dimensions
from msopt.policies.problem import ParameterBatch, Problem
from msopt.solvers.learning.filter import Filter, bayes_filter
from msopt.solvers.learning.model import HiddenModel, hidden_model
from msopt.solvers.learning.no_learning import Rules, possible_regimes, rule_path, rules_at
from msopt.solvers.learning.policies import DatedRule
from msopt.solvers.learning.twins import MergedPolicy, merged_model, twin_groups
from msopt.solvers.solution import Solution, Status

NONE, ADAPTIVE, BAYESIAN = "none", "adaptive", "bayesian"
RATIONAL = "adaptive_rational"  # the adaptive rule with a rational public
KIND_WORDS = {NONE: "no learning", ADAPTIVE: "adaptive learning", BAYESIAN: "Bayesian learning"}
STABILITY_NOTE = "for the rule without learning, once beliefs are at their long-run values"
HIDDEN = "hidden"  # the one regime key of a result
_PATHS_ACROSS = 1000


def ignored_start(problem: Problem) -> list[str]:
    if problem.policy.beliefs is None or problem.layout.start is None:
        return []
    return ["these figures draw the regime at date 0 from --beliefs, so `start` plays no part"]


def first_beliefs(problem: Problem, space: StateSpace) -> Array:
    """Beliefs at date 0, (B, N): those given, or else the distribution of the regime."""
    if (beliefs := problem.policy.beliefs) is None:
        return np.array(space.start_weights())
    return np.tile(np.divide(beliefs, sum(beliefs)), (len(space), 1))


def with_belief(beliefs: Array, chosen: dict[int, Array]) -> Array:
    """(B, N) beliefs with some regimes' set. The others share the rest pro rata, or equally."""
    free = ~np.isin(np.arange(beliefs.shape[1]), list(chosen))
    shares = np.where((beliefs * free).any(axis=1, keepdims=True), beliefs * free, free)
    left = np.maximum(1 - np.sum(list(chosen.values()), axis=0), 0.0)[:, None]
    found: Array = left * shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    found[:, list(chosen)] = np.transpose(list(chosen.values()))
    return found


def observed_problem(problem: Problem) -> Problem:
    """The same model with the regime seen, for `solve` and `solve_space`."""
    return replace(problem, model=compile_spec(replace(problem.compiled.spec, learning=None)))


@dataclass(frozen=True, eq=False)
class Learner:
    """One model with a hidden regime, from some beliefs.

    `policies` are those of the model with its twin regimes merged, at the beliefs `groups` @ p.
    """

    model: HiddenModel
    beliefs: Array
    groups: Array
    policies: LearningPolicies

    @classmethod
    def of(
        cls, problem: Problem, given: ParameterBatch | None = None, knots: int | None = None
    ) -> Self:
        problem.require()
        space = problem.space(given)
        model = hidden_model(space)
        require_regular(space, model)
        return cls.of_model(model, first_beliefs(problem, space)[0], knots)

    @classmethod
    def of_model(cls, model: HiddenModel, beliefs: Array, knots: int | None = None) -> Self:
        groups = twin_groups(model)
        if len(groups) == 1:  # the policies need beliefs to range over
            groups = np.eye(model.regimes)
        return cls(model, beliefs, groups, LearningPolicies(merged_model(model, groups), knots))

    @property
    def belief_words(self) -> str:
        pairs = zip(self.model.layout.regimes, self.beliefs, strict=True)
        return "beliefs " + ", ".join(f"{name} {belief:.4g}" for name, belief in pairs if belief)

    def learns(self, kind: str) -> bool:
        """Certainty of a permanent regime needs no policy at other beliefs, if there is none."""
        if kind == NONE or self.model.regimes == 1:
            return False
        doubts = np.count_nonzero(self.groups @ possible_regimes(self.model, self.beliefs[None])[0])
        return bool(doubts > 1) or self.policies.has_table

    @cached_property
    def _rules(self) -> Rules:
        return rules_at(self.model, self.beliefs[None], values=True)

    @property
    def rules(self) -> Rules:
        """The exact rule and losses without learning, at `beliefs`."""
        if self._rules.status[0] != Status.OK:
            obstacle = self.policies.obstacle
            raise failure_without_learning(self.model, self.beliefs, self._rules, obstacle)
        return self._rules

    @property
    def long_run(self) -> Solution:
        """The economy without learning once beliefs settle. With no rule it has no radius."""
        solution = self._rules.long_run.solution
        if solution.ok[0]:
            return solution
        blank = np.full(solution.radius.shape, np.nan)
        return replace(solution, radius=blank, residual=blank[:, 0])

    def require_solution(self, kind: str) -> None:
        """Refuse at once, with the cause, a kind of learning that needs the rule without it."""
        if kind == BAYESIAN and self.learns(kind):
            self.policies.require_grid()
        else:
            _ = self.rules

    @cached_property
    def filter(self) -> Filter:
        return bayes_filter(self.model)

    def levels(self, kind: str) -> list[GridPolicy]:
        """A policy on the coarser grid and on the finer one."""
        if kind == RATIONAL:
            return self.policies.rational
        return self.policies.bayesian if kind == BAYESIAN else self.policies.adaptive

    def economy(self, kind: str, periods: int) -> HiddenEconomy:
        """The economy from the zero state, for a run of at most `periods` periods."""
        model = self.model
        self.require_solution(kind)
        if not self.learns(kind):
            rule = DatedRule(rule_path(model, self.beliefs, self.rules, periods))
            return HiddenEconomy(model, rule, None, self.beliefs, zero_state(model))
        chosen = self.policies.table if kind == ADAPTIVE else self.levels(kind)[-1].policy
        policy = MergedPolicy(chosen, self.groups)
        return HiddenEconomy(model, policy, self.filter, self.beliefs, zero_state(model))

    def path_width(self, kind: str) -> int:
        """Roughly how many numbers one simulated path needs at once."""
        model = self.model
        width = model.regimes * (len(model.layout.names) + model.controls * len(model.states))
        if kind == BAYESIAN and self.learns(kind):
            width += 3 * self.policies.knots ** -(-dimensions(self.policies.model) // 2)
        return width

    def linear_rule(self, kind: str) -> Array:
        """F (1, nc, ns): exact, or fitted to the Bayesian policy along each state."""
        if kind != BAYESIAN or not self.learns(kind):
            return self.rules.F
        count = len(self.model.states)
        centre, spread = (each[:count] for each in self.policies.span(bayesian=True))
        moves = np.kron(np.diag(spread)[:, :-1], np.linspace(-2, 2, 8))
        states = centre[:, None] + moves if count > 1 else np.ones((1, 1))
        beliefs = np.outer(self.groups @ self.beliefs, np.ones(states.shape[1]))
        chosen = self.policies.bayesian[-1].controls(states, beliefs)
        fitted: Array = chosen @ np.linalg.pinv(states / spread[:, None]) / spread
        return fitted[None]

    def losses(self, kind: str) -> Estimate:
        """From the zero state, (1, losses)."""
        self.require_solution(kind)
        if not self.learns(kind):
            exact = analysis.exact_losses(self.model, self.beliefs[None], self.rules)
            return Estimate(EXACT, exact)
        if kind != ADAPTIVE:
            return checked(self.levels(kind), self.groups @ self.beliefs)
        found = self._adaptive_on_grid
        if found and (self.policies.asked_knots is not None or not found.rough):
            return found
        simulated = self._merged._simulated()
        return found if found and found.error[0, 0] < 3 * simulated.error[0, 0] else simulated

    def losses_across(self, kind: str, merged: Array) -> tuple[Array, Array]:
        """A grid's loss and its error at many `merged` beliefs, checked only if in doubt."""
        levels = self.levels(kind)
        found = [unchecked(levels, merged)]
        doubtful = (found[0].error > ROUGH / 2 * np.abs(found[0].value) + 1e-13)[:, 0].any()
        if doubtful and self.policies.asked_knots is None:
            found = [checked(levels, point, _PATHS_ACROSS) for point in merged]
        value, error = np.concatenate([[each.value, each.error] for each in found], axis=1)[..., 0]
        return value, error

    def expectation_gaps(self, kind: str) -> tuple[Array, Array]:
        """How far each expectation is from the mean of its leads, and the standard errors."""
        if not self.learns(kind):
            gaps = accuracy.gaps_without_learning(self.model, self.beliefs, self.rules)
            return gaps, np.zeros(len(gaps))
        economy, policies = self._merged.economy(kind, 0), self.policies
        accurate = self._adaptive_on_grid and self._adaptive_on_grid.method == GRID
        bellman = policies.adaptive[-1].bellman if accurate else None
        return accuracy.gaps_under_learning(economy, policies.table, policies.form, bellman)

    @property
    def _merged(self) -> Self:
        model = self.policies.model
        return type(self)(model, self.groups @ self.beliefs, np.eye(model.regimes), self.policies)

    @cached_property
    def _adaptive_on_grid(self) -> Estimate | None:
        if self.policies.obstacle:
            return None
        try:
            return checked(self.policies.adaptive, self.groups @ self.beliefs)
        except NoSolutionError:
            return None

    def _simulated(self) -> Estimate:
        """The adaptive losses and their standard errors.

        On the same draws, the known error of the simulation without learning corrects this one.
        """
        learner, space = self, self.model.space
        if space.discount[0] == 1:  # a slow chain may never get to the long run
            learner = replace(self, beliefs=self.beliefs @ long_run(space.P)[0])
        found = analysis.finite_sample(analysis.simulated_losses(learner.economy(ADAPTIVE, 0)))
        periods = analysis.loss_horizon(float(space.discount[0]))
        with np.errstate(all="ignore"):
            control = analysis.simulated_losses(learner.economy(NONE, periods))
            misses = control - learner.losses(NONE).value.T
            centred = misses - misses.mean(axis=1, keepdims=True)
            weight = (centred * found).sum(axis=1) / (centred**2).sum(axis=1)
            # Under heavy tails the control's sample misses its mean, and is better left out.
            fair = misses.mean(axis=1) ** 2 < 16 * centred.var(axis=1) / found.shape[1]
            found = np.where(fair[:, None], found - weight[:, None] * misses, found)
        noise = found.std(axis=1, ddof=1) / np.sqrt(found.shape[1])
        return Estimate(SIMULATION, found.mean(axis=1)[None], noise=noise)
