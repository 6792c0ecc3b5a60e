"""The rule as a function of beliefs, and slices of the policy and the value through a grid."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from msopt.analysis.hidden import exact_losses, zero_state
from msopt.analysis.simulation import belief_name
from msopt.arrays import Array
from msopt.policies.learning.learner import BAYESIAN, NONE, Learner, with_belief
from msopt.records import key, named
from msopt.solvers.learning.no_learning import rules_at
from msopt.solvers.solution import Status

_ByName: TypeAlias = Mapping[str, Mapping[str, Array]]
_BELIEFS = np.arange(21) / 20
_STEPS = np.arange(-10, 11)


@dataclass(frozen=True)
class Slices:
    """Figures at 21 beliefs, from 0 to 1 in the first regime. The others share the rest.

    `rule[instrument][term]` is the no-learning rule, and `loss[kind]` is from the zero state.
    `loss_error[kind]` is the error of a loss from a grid.
    Where there is a grid, each of `states` in turn takes 21 values with the others at zero, and
    `instruments[kind][state][instrument]` and `value[kind][state]` are (beliefs, values).
    """

    beliefs: Mapping[str, Array]
    rule: _ByName
    loss: Mapping[str, Array]
    loss_error: Mapping[str, Array] = key(optional=True)
    states: Mapping[str, Array] = key(optional=True)
    instruments: Mapping[str, _ByName] = key(optional=True)
    value: _ByName = key(optional=True)

    @property
    def axis(self) -> tuple[str, Array]:
        """The belief that varies, and its values."""
        regime, values = next(iter(self.beliefs.items()))
        return belief_name(regime), values

    def rows(self) -> tuple[list[str], list[list[Any]]]:
        """The headings and the rows of a table with every point of every slice."""
        rows = []
        for kind, by_state in self.instruments.items():
            for state, settings in by_state.items():
                value = self.value.get(kind, {}).get(state)
                for b, k in np.ndindex(len(_BELIEFS), len(_STEPS)):
                    beliefs = (float(each[b]) for each in self.beliefs.values())
                    chosen = (float(each[b, k]) for each in settings.values())
                    worth = None if value is None else float(value[b, k])
                    rows.append(
                        [kind, *beliefs, state, float(self.states[state][k]), *chosen, worth]
                    )
        columns = ["learning", *map(belief_name, self.beliefs), "state", "state value"]
        return [*columns, *self.rule, "expected loss"], rows


def slices(learner: Learner, gridded: Sequence[str]) -> Slices:
    """`gridded` names the kinds of learning that have a grid."""
    model, layout = learner.model, learner.model.layout
    count, discounted = len(layout.instruments), model.space.discount[0] < 1
    beliefs = with_belief(np.tile(learner.beliefs, (len(_BELIEFS), 1)), {0: _BELIEFS})
    rules = rules_at(model, beliefs, values=True, rough=True)
    solved = (rules.status == Status.OK)[:, None, None]
    F = np.where(solved, rules.F[:, :count], np.nan)
    V = np.where(solved, rules.values[:, 0], np.nan)
    loss = {NONE: exact_losses(model, beliefs, rules)[:, 0]}
    grids, errors = {kind: learner.levels(kind)[-1] for kind in gridded}, {}
    merged, first = beliefs @ learner.groups.T, learner.groups @ learner.beliefs
    for kind in gridded:
        loss[kind], errors[kind] = learner.losses_across(kind, merged)

    states: dict[str, Array] = {}
    settings: dict[str, dict[str, Any]] = {kind: {} for kind in loss if grids}
    value: dict[str, dict[str, Array]] = {kind: {} for kind in (settings if discounted else grids)}
    zero, shape = zero_state(model)[:, None], (len(_BELIEFS), len(_STEPS))
    for k, state in enumerate(model.states[:-1] if grids else ()):
        centre, spread = learner.policies.span(bayesian=BAYESIAN in gridded)
        states[state] = _round_steps(abs(centre[k]) + 2.5 * spread[k])
        s = zero + np.outer(np.eye(len(zero))[k], states[state])
        settings[NONE][state] = named((F @ s).swapaxes(0, 1), layout.instruments)
        if discounted:
            value[NONE][state] = (V @ s * s).sum(axis=1)
        points = np.tile(s, len(_BELIEFS)), np.repeat(merged.T, len(_STEPS), axis=1)
        for kind, grid in grids.items():
            chosen = grid.controls(*points)
            origin = 0.0 if discounted else grid.at(zero, first[:, None])[0, 0]
            settings[kind][state] = named(chosen[:count].reshape(-1, *shape), layout.instruments)
            worth = grid.bellman.at(grid.values[0], *points, chosen)
            value[kind][state] = worth.reshape(shape) - origin
    rule = named(F.transpose(1, 2, 0), layout.instruments, model.states)
    return Slices(named(beliefs.T, layout.regimes), rule, loss, errors, states, settings, value)


def _round_steps(reach: float) -> Array:
    """Round numbers from about -reach to reach."""
    power = math.floor(math.log10(reach / _STEPS[-1]))
    digit = round(reach / _STEPS[-1] / 10.0**power)
    return np.array([float(f"{step * digit}e{power}") for step in _STEPS])
