"""The Bayesian policy, by policy iteration on the Lagrangian (2.30 of Svensson and Williams).

Its true loss (2.33) is then found like any other policy's.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from msopt.arrays import Array
from msopt.errors import NoSolutionError
from msopt.progress import report_progress
from msopt.solvers.learning.bellman import ADVICE, AdjustedRule, Bellman, Value
from msopt.solvers.learning.choice import Choice, expected_loss
from msopt.solvers.learning.informed import InformedRule
from msopt.solvers.learning.policies import DecisionRule

_MOST_ROUNDS = 15
_USUAL_ROUNDS = 4
_SETTLED = 2e-6  # the relative change in the value at which policy iteration stops
_UNSETTLED = 1e-3
_HORIZONS = (1, 2, 4, 8, *[16] * 20)  # the periods that each round of value iteration adds
_HELD = 0.01  # a value that changes by less than this in a round is not exploding
_SMOOTH = 0.03  # the error that the spline may have, in units of each control's usual size


@dataclass(frozen=True)
class BayesianPolicy:
    """The `spline` through the best controls at the nodes, or the best ones where it fails.

    `change` is the relative change of the value in the last round of policy iteration.
    """

    spline: AdjustedRule
    choice: Choice
    change: float = 0.0

    def controls(self, date: int, states: Array, beliefs: Array) -> Array:
        spline, grid = self.spline, self.choice.grid
        chosen, cells = spline.controls(date, states, beliefs), grid.cell(states, beliefs)
        if (rough := self._rough_cells[cells]).any():
            points = states[:, rough], beliefs[:, rough]
            added = spline.added[:, grid.corners(cells[rough])].swapaxes(0, 1)
            candidates = spline.rule.controls(date, *points) + added
            chosen[:, rough] = self.choice.best_of(*points, candidates)
        return chosen

    def optimised(self, states: Array, beliefs: Array) -> Array:
        """The controls solved for at all of these points."""
        return self.choice.best(states, beliefs, self.spline.controls(0, states, beliefs))

    @cached_property
    def _rough_cells(self) -> Array:
        """Where the policy jumps between two experiments, a spline would choose neither."""
        centres = self.choice.grid.centres
        misses = np.abs(self.optimised(*centres) - self.spline.controls(0, *centres))
        return np.asarray((misses > _SMOOTH * self.choice.units[:, None]).any(axis=0))


def bayesian_policy(bellman: Bellman, rule: DecisionRule, first: DecisionRule) -> BayesianPolicy:
    """Policy iteration from `first`, whose loss is finite. The spline is of changes to `rule`."""
    grid, weights = bellman.grid, [bellman.model.lagrangian]
    states, beliefs = grid.nodes
    nodes, controls = states.shape[1], first.controls(0, states, beliefs)
    (value,) = bellman.values(controls, weights)
    task, change = f"Bayesian policy on {nodes:,} nodes", np.inf
    for done in range(_MOST_ROUNDS):
        choice = bellman.choice(value)
        for part in grid.batches(nodes):
            report_progress(task, done + part.start / nodes, max(_USUAL_ROUNDS, done + 1.5))
            controls[:, part] = choice.best(states[:, part], beliefs[:, part], controls[:, part])
        last, (value,) = value, bellman.values(controls, weights, value)
        change = _change(bellman, last, value)
        if change <= _SETTLED:
            break
    report_progress(task, 1, 1)
    if not change <= _UNSETTLED:
        raise NoSolutionError(
            f"no solution: after {_MOST_ROUNDS} rounds of policy iteration the value still changes "
            f"by {change:.2g} of its size; {ADVICE}"
        )
    spline = AdjustedRule.through(rule, grid, controls)
    return BayesianPolicy(spline, replace(choice, values=value.relative), change)


def stabilising_policy(bellman: Bellman, informed: InformedRule) -> BayesianPolicy:
    """A policy with a finite loss, where no rule gives one.

    It is the best one if the regime is to be shown after some periods, which are made more
    until the value stops growing.
    """
    grid, model = bellman.grid, bellman.model
    states, beliefs = grid.nodes
    controls, flow = informed.controls(0, states, beliefs), model.expected(model.lagrangian)[0]
    value = Value(flow, expected_loss(informed.V, states, beliefs), 0.0)
    for done, periods in enumerate(_HORIZONS):
        report_progress("Looking for a policy that holds the economy", done, len(_HORIZONS))
        last, value = value, bellman.after(controls, value, periods)
        if not np.abs(value.relative).max() < 1e100:
            break
        choice = bellman.choice(value)
        controls = choice.best(states, beliefs, controls)
        if periods == _HORIZONS[-1] and _change(bellman, last, value) < _HELD:
            return BayesianPolicy(AdjustedRule.through(informed, grid, controls), choice)
    raise NoSolutionError(
        "no solution with a finite loss was found: policy could hold this economy if it saw the "
        "regime, but the loss keeps growing with the time that the regime stays hidden, "
        "even under Bayesian learning. The regimes may switch too often, or differ too little, to "
        "be learnt in time; a lower discount may help."
    )


def _change(bellman: Bellman, last: Value, value: Value) -> float:
    """The mean change near the centre, as a share of the value there."""
    rate = 1 - bellman.discount or 0.01
    moved = np.abs(value.relative - last.relative)[bellman.usual].mean()
    size = abs(value.gain) + rate * np.abs(value.relative - value.gain)[bellman.usual].mean()
    return float((abs(value.gain - last.gain) + rate * moved) / (size + 1e-300))
