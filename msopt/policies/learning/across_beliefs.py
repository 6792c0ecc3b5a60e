"""The adaptive and Bayesian policies of one model at all beliefs, each found when first needed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msopt import limits
from msopt.analysis.hidden import HiddenEconomy, loss_horizon, zero_state
from msopt.arrays import Array
from msopt.errors import InputError, NoSolutionError
from msopt.policies.learning import grids
from msopt.policies.learning.estimates import GridPolicy
from msopt.policies.learning.failures import failure_when_seen
from msopt.solvers.learning.bayesian import bayesian_policy, stabilising_policy
from msopt.solvers.learning.bellman import Bellman
from msopt.solvers.learning.filter import Filter, bayes_filter
from msopt.solvers.learning.informed import informed_rule, with_regime_seen
from msopt.solvers.learning.model import HiddenModel
from msopt.solvers.learning.no_learning import long_run_rule, mean_form
from msopt.solvers.learning.policies import DecisionRule, RuleTable, rule_table
from msopt.solvers.learning.rational import with_rational_public
from msopt.solvers.learning.transition import Motion, motion_of

_LEFTOVERS = (0.03, 0.01)  # they differ, so that the change between the grids shows their effect


@dataclass(frozen=True)
class _Start:
    """Where policy iteration begins: a rule, a policy with a finite loss, and grids that fit it."""

    rule: DecisionRule
    first: DecisionRule
    span: tuple[Array, Array]
    bellmans: list[Bellman]


@dataclass(frozen=True)
class LearningPolicies:
    """Each list has the policy on the coarser grid and then on the finer one."""

    model: HiddenModel
    asked_knots: int | None = None

    @cached_property
    def _table(self) -> RuleTable | NoSolutionError:
        try:
            return rule_table(self.model)
        except NoSolutionError as error:
            return error

    @property
    def has_table(self) -> bool:
        return isinstance(self._table, RuleTable)

    @property
    def table(self) -> RuleTable:
        if isinstance(self._table, NoSolutionError):
            raise self._table
        return self._table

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
    def form(self) -> Array:
        """The Lagrangian without learning, as a matrix on v."""
        return mean_form(self.model, long_run_rule(self.model, self._even[None]))

    def _laid_out(
        self, rule: DecisionRule, first: DecisionRule, form: Array, periods: int = 0
    ) -> _Start:
        model, knots = self.model, self.knots
        assert self._motion is not None
        economy = HiddenEconomy(model, first, self.filter, self._even, zero_state(model))
        span = grids.usual_range(
            economy, form, periods or loss_horizon(model.space.discount[0]) // 4
        )
        sizes = grids.resolutions(model, self._motion, knots)
        bellmans = [grids.bellman_on(model, self._motion, span, form, *size) for size in sizes]
        return _Start(rule, first, span, bellmans)

    @cached_property
    def _from_adaptive(self) -> _Start:
        return self._laid_out(self.table, self.table, self.form)

    def _from_informed(self) -> _Start:
        """The informed rule may let paths explode, so only its first periods lay out a grid."""
        model = self.model
        seen = with_regime_seen(model, self._even)
        if not seen.solution.ok[0]:
            raise failure_when_seen(seen.solution, "remove it, as the grid covers all beliefs")
        rule, form = informed_rule(model, seen), mean_form(model, seen)
        trial = self._laid_out(rule, rule, form, len(model.states) + 3).bellmans[0]
        start = self._laid_out(rule, stabilising_policy(trial, rule), form)
        first = stabilising_policy(start.bellmans[0], rule).spline
        return _Start(rule, first, start.span, start.bellmans)

    @cached_property
    def adaptive(self) -> list[GridPolicy]:
        return [GridPolicy.of(each, self.table) for each in self._from_adaptive.bellmans]

    @cached_property
    def rational(self) -> list[GridPolicy]:
        """The adaptive rule with a rational public."""
        return [
            GridPolicy.of(each, with_rational_public(each, self.table, leftover))
            for each, leftover in zip(self._from_adaptive.bellmans, _LEFTOVERS, strict=True)
        ]

    @cached_property
    def _bayesian(self) -> tuple[_Start, list[GridPolicy]]:
        self.require_grid()
        try:
            return self._from_adaptive, _iterated(self._from_adaptive)
        except NoSolutionError as error:
            first_failure = error
        try:
            start = self._from_informed()
            return start, _iterated(start)
        except NoSolutionError:
            if self.has_table:  # a rule has a finite loss, so the fault is the grid's
                raise first_failure from None
            raise

    @property
    def bayesian(self) -> list[GridPolicy]:
        return self._bayesian[1]

    def span(self, *, bayesian: bool) -> tuple[Array, Array]:
        """The centre and the spread of each entry of v, on the Bayesian or the adaptive grids."""
        return (self._bayesian[0] if bayesian else self._from_adaptive).span


def _iterated(start: _Start) -> list[GridPolicy]:
    """The Bayesian policy on each grid, starting from that on the one before."""
    found, first = [], start.first
    for bellman in start.bellmans:
        policy = bayesian_policy(bellman, start.rule, first)
        found.append(GridPolicy.of(bellman, policy))
        first = policy
    return found
