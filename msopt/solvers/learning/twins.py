"""Merge regimes that no observation can tell apart, as policy depends only on their total belief.

Twins have the same equations and losses, and the same chance of moving to each group of twins.
"""

from dataclasses import dataclass, replace

import numpy as np

from msopt.arrays import Array
from msopt.solvers.learning.model import HiddenModel
from msopt.solvers.learning.policies import DecisionRule


@dataclass(frozen=True, eq=False)
class MergedPolicy:
    """A policy of the merged model, at beliefs over all the regimes."""

    policy: DecisionRule
    groups: Array

    def controls(self, date: int, states: Array, beliefs: Array) -> Array:
        return self.policy.controls(date, states, self.groups @ beliefs)


def twin_groups(model: HiddenModel) -> Array:
    """For one model, [group, regime] is 1 where the regime is in that group."""
    space, count = model.space, model.regimes
    pairs = [array[0] for array in (space.T, space.C, space.H)]
    own = [array[0] for array in (model.A, model.D, model.lagrangian, *model.losses())]
    alike = np.ones((count, count), bool)
    for array in (*own, *pairs, *(pair.swapaxes(0, 1) for pair in pairs)):
        alike &= _equal_rows(array)
    while True:
        groups: Array = alike[np.unique(alike.argmax(axis=0))].astype(float)
        finer = alike & _equal_rows(space.P[0] @ groups.T)
        if (finer == alike).all():
            return groups
        alike = finer


def _equal_rows(array: Array) -> Array:
    """[i, j]: whether array[i] and array[j] are equal but for rounding."""
    rows = array.reshape(len(array), -1)
    return np.array([np.isclose(rows, row, rtol=1e-13, atol=0).all(axis=1) for row in rows])


def merged_model(model: HiddenModel, groups: Array) -> HiddenModel:
    """The model with the first regime of each group standing for the whole group."""
    space, first = model.space, groups.argmax(axis=1)

    def first_twins(array: Array) -> Array:
        for axis in range(1, array.ndim - 2):
            if array.shape[axis] > 1:
                array = array.take(first, axis)
        return array

    regimes = tuple(space.layout.regimes[k] for k in first)
    space = replace(
        space.mapped(first_twins, "TCHSWD"),
        layout=replace(space.layout, regimes=regimes, start=None),
        P=space.P[:, first] @ groups.T,
        scores={name: first_twins(W) for name, W in space.scores.items()},
    )
    A, D, lagrangian = map(first_twins, (model.A, model.D, model.lagrangian))
    return HiddenModel(space, A, D, lagrangian, model.regular[:, first])
