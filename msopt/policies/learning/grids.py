"""Choose the grids on which a model with learning is solved, and say when there can be none."""

import math
from dataclasses import replace

import numpy as np

from msopt import limits
from msopt.analysis.hidden import HiddenEconomy, finite_sample, seeded_draws
from msopt.arrays import Array
from msopt.errors import InputError, within
from msopt.numerics.markov import has_unique_stationary
from msopt.solvers.learning.bellman import Bellman
from msopt.solvers.learning.model import HiddenModel
from msopt.solvers.learning.no_learning import units_of
from msopt.solvers.learning.splines import belief_axis, state_axis
from msopt.solvers.learning.transition import Motion, StateGrid

FEWEST_KNOTS = 5
_KNOTS = {1: 41, 2: 41, 3: 19, 4: 12}  # by the dimensions of the grid
_ORDERS = {0: 1, 1: 48, 2: 12, 3: 8, 4: 6}  # of quadrature at those knots, by those of the noise
_USUAL_WEIGHTS = 20_000_000
_REACH = 5.0  # standard deviations


def dimensions(model: HiddenModel) -> int:
    return len(model.states) - 1 + model.regimes - 1


def grid_obstacle(model: HiddenModel, motion: Motion | None) -> str | None:
    """Why the model cannot be solved on a grid, if it cannot."""
    most = limits.LEARNING_DIMENSIONS
    if motion is None:
        states = len(model.states) - 1 - model.promises
        return (
            f"its grid would have {dimensions(model)} dimensions ({states} for states, "
            f"{model.promises} for multipliers and {model.regimes - 1} for beliefs), "
            f"beyond the limit of {most}"
        )
    if motion.noises > most:
        return f"beliefs depend on {motion.noises} independent shocks, beyond the limit of {most}"
    if model.space.discount[0] == 1 and not has_unique_stationary(model.space.P)[0]:
        return "the discount is 1 and the regimes have more than one stationary distribution"
    return None


def chosen_knots(model: HiddenModel, motion: Motion, asked: int | None) -> int:
    """The knots on each axis: those asked for if they fit, and by default as many as are quick."""
    axes = dimensions(model)
    weights = 2 * axes - len(motion.separate)
    if asked is None:
        return min(_KNOTS[axes], int(_USUAL_WEIGHTS ** (1 / weights)))
    most = min(limits.LEARNING_NODES ** (1 / axes), limits.LEARNING_WEIGHTS ** (1 / weights), 200)
    if asked > most:
        raise InputError(
            f"--knots {asked} is too many for this grid of {axes} dimensions; "
            f"the limit is {int(most)}"
        )
    return within(asked, FEWEST_KNOTS, int(most), "--knots")


def coarser(knots: int) -> int:
    """The knots of the grid that the error is measured against."""
    return max(FEWEST_KNOTS - 1, round(knots * 2 / 3))


def resolutions(model: HiddenModel, motion: Motion, knots: int) -> list[tuple[int, int]]:
    """The knots and the order of quadrature: first those that the error is measured against.

    Orders are even, since a node with no shock at all would pass for proof of the quietest regime.
    """

    def order(count: int) -> int:
        wanted = round(_ORDERS[motion.noises] * min(2, count / _KNOTS[dimensions(model)]))
        return max(4, wanted + wanted % 2)

    fewer = coarser(knots)
    return [(fewer, order(fewer)), (knots, max(order(knots), order(fewer) + 2))]


def usual_range(economy: HiddenEconomy, form: Array, periods: int) -> tuple[Array, Array]:
    """The centre and the spread of each entry of v, from a short simulation.

    An entry that does not move gets a spread that weighs as much in `form` as the largest does.
    """
    model = economy.model
    draws = seeded_draws(model, economy.beliefs, 200, periods)
    with np.errstate(all="ignore"):
        v = finite_sample(np.concatenate([step[1] for step in economy.steps(draws)], axis=1))
    centre, units = v.mean(axis=1), units_of(model, form)
    spread = np.hypot(v.std(axis=1), centre / 4)  # so that the zero state is on the grid
    moving = (spread / units).max() or 1.0
    still = np.isfinite(units) & (spread <= 1e-10 * moving * units)
    return centre, np.where(still, moving * units, spread)


def bellman_on(
    model: HiddenModel,
    motion: Motion,
    span: tuple[Array, Array],
    form: Array,
    knots: int,
    order: int,
) -> Bellman:
    centre, spread = span
    # A slight shift keeps nodes off the symmetric points, at which nothing at all may be learnt.
    axes = [
        state_axis(centre[k] + 1e-3 * math.sqrt(k + 2) * spread[k], spread[k], _REACH, knots)
        for k in motion.order
    ]
    axes += [belief_axis(knots)] * (model.regimes - 1)
    grid = StateGrid(motion, tuple(axes), order)
    index = np.indices([knots] * len(axes)).reshape(len(axes), -1)[: len(motion.order)]
    usual = (np.abs(index - (knots - 1) / 2) <= knots / 4).all(axis=0)
    controls = slice(len(model.states), None)
    return Bellman(model, grid, usual, spread[controls], form[controls, controls])


def with_finer_quadrature(bellman: Bellman) -> Bellman:
    """The same grid, for a check that must not share the errors of its quadrature."""
    grid = bellman.grid
    order = 2 * grid.order if grid.motion.noises <= 2 else grid.order + 2
    return replace(bellman, grid=replace(grid, order=order))
