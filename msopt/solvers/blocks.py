"""Split the states into a core, which choices can move, and exogenous ones, which they cannot.

Only the core needs iteration. Given the core, the response to exogenous states, `const` among
them, solves a linear equation, however persistent they are.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from msopt.arrays import Array
from msopt.model.space import StateSpace
from msopt.numerics.batch import largest, mm, order_of, worth_interleaving
from msopt.numerics.coupled import sandwich
from msopt.numerics.graphs import closure, pattern

_GEARED = 16.0  # a coefficient that is large in balanced units


@dataclass(frozen=True, eq=False)
class Indices:
    """Positions in w. `inner` is the core states, then the instruments, then the forward ones."""

    core: Array
    exogenous: Array
    controls: Array
    inner: Array
    leads: Array  # positions among the controls


@dataclass(frozen=True, eq=False)
class Core:
    """The model with every exogenous state at zero, on the `inner` entries of w.

    Its own states are `mixing` times the model's core states; see `_without_cancelling`.
    """

    at: Indices
    P: Array
    discounted: Array  # discount * P
    T: Array
    H: Array
    S: Array
    W: Array
    mixing: Array | None = None

    def on_states(self, responses: Array) -> Array:
        """Responses to this core's states, as responses to the model's."""
        return responses if self.mixing is None else mm(responses, self.mixing)

    def on_core(self, G: Array) -> Array:
        """The controls' responses to this core's states, under w = G x."""
        responses = G[..., self.at.controls[:, None], self.at.core]
        return responses if self.mixing is None else mm(responses, np.linalg.inv(self.mixing))

    @property
    def size(self) -> int:
        return len(self.at.core)

    def constraints(self, controls: Array) -> Array:
        """A such that A w = 0 today, if tomorrow's controls are `controls` times the core."""
        if not len(self.at.leads):
            return self.S
        return self.S - sandwich(self.P, self.H, controls[..., self.at.leads, :], self.T)


@dataclass(frozen=True, eq=False)
class Forcing:
    """How the exogenous states z enter: z' = R z, and columns T, S and W beside the core's."""

    R: Array
    T: Array
    S: Array
    W: Array


def movable(space: StateSpace) -> Array:
    """Which states a choice can move."""
    links, states = pattern(space.T), len(space.layout.states)
    moved: Array = closure(links[:, :states]) @ np.any(links[:, states:], axis=1)
    return moved


def split(
    space: StateSpace, W: Array | None = None, moved: Array | None = None
) -> tuple[Core, Forcing]:
    layout = space.layout
    states, forward, width = len(layout.states), len(layout.forward), len(layout.names)
    moved = movable(space) if moved is None else moved
    core, z = np.flatnonzero(moved), np.flatnonzero(~moved)
    controls = np.concatenate([np.arange(states + forward, width), states + np.arange(forward)])
    inner = np.concatenate([core, controls])
    leads = np.argsort(controls)[np.array(layout.leads, int) - states]
    W = np.zeros((1, 1, width, width)) if W is None else W
    store = functools.partial(stored, points=len(space), width=len(inner))

    def part(array: Array, rows: Array | None, columns: Array) -> Array:
        return store(array[..., columns] if rows is None else array[..., rows[:, None], columns])

    P, discounted, H = map(store, (space.P, space.discount[:, None, None] * space.P, space.H))
    T, S = space.T, space.S
    at = Indices(core, z, controls, inner, leads)
    matrices = part(T, core, inner), H, part(S, None, inner), part(W, inner, inner)
    forcing = Forcing(part(T, z, z), part(T, core, z), part(S, None, z), part(W, inner, z))
    return _without_cancelling(Core(at, P, discounted, *matrices), forcing)


def _without_cancelling(core: Core, forcing: Forcing) -> tuple[Core, Forcing]:
    """Where large multiples of several states nearly cancel, make their difference a state.

    No units can remove such coefficients, and each step would lose their cube to rounding.
    """
    k, shape = core.size, (max(len(core.T), len(core.S), len(core.W)), -1, core.size)
    if not k or max(largest(array[..., :k]).max() for array in (core.T, core.S, core.W)) < _GEARED:
        return core, forcing
    parts = [
        np.broadcast_to(a[..., :k], (shape[0], *a.shape[1:-1], k))
        for a in (core.T, core.S, core.W[..., k:, :])
    ]
    effects = np.nan_to_num(np.concatenate([part.reshape(shape) for part in parts], axis=1))
    effects = effects * ((np.abs(effects) >= _GEARED / 2).sum(axis=-1, keepdims=True) > 1)
    if not effects.any():
        return core, forcing
    geared = (np.abs(effects) >= _GEARED / 2).any(axis=1, keepdims=True)
    _, sizes, directions = np.linalg.svd(effects * geared, full_matrices=False)
    directions = (directions * geared)[:, None]
    stretch = np.maximum(sizes, 1.0)[:, None, :, None]
    mixing, inverse = (
        np.eye(k) + directions.mT @ ((s - 1) * directions) for s in (stretch, 1 / stretch)
    )
    inner = np.tile(np.eye(len(core.at.inner)), (len(inverse), 1, 1, 1))
    inner[..., :k, :k] = inverse
    T, W = mixing[:, None] @ core.T @ inner[:, None], inner.mT @ core.W @ inner
    mixed = replace(core, T=T, S=core.S @ inner, W=W, mixing=mixing)
    return mixed, replace(forcing, T=mixing[:, None] @ forcing.T, W=inner.mT @ forcing.W)


def stored(array: Array, points: int, width: int) -> Array:
    """An array in the storage order that suits a batch of this many models of this width."""
    if len(array) > 1 and worth_interleaving(points, width):
        return np.asfortranarray(array)
    return np.ascontiguousarray(array)


def spread(start: Array, points: int, core: Core) -> Array:
    """One starting value for every point of a batch."""
    shape = (points, core.P.shape[1], *start.shape[2:])
    return stored(np.broadcast_to(start, shape), points, len(core.at.inner))


def full_response(core: Core, on_core: Array, on_exogenous: Array) -> Array:
    """G, from the controls' responses to the two kinds of state. What is not finite becomes 0."""
    at, on_core = core.at, core.on_states(on_core)
    states = len(at.core) + len(at.exogenous)
    G = np.zeros((*on_core.shape[:2], states + len(at.controls), states), order=order_of(on_core))
    G[..., range(states), range(states)] = 1.0
    G[..., at.controls[:, None], at.core] = on_core
    G[..., at.controls[:, None], at.exogenous] = on_exogenous
    G[~(largest(G) < 1e100)] = 0.0
    return G


def generic_constraints(space: StateSpace) -> Array:
    """A such that A w = 0 today, under arbitrary responses tomorrow."""
    layout = space.layout
    shape = (1, len(layout.regimes), len(layout.leads), len(layout.states))
    responses = np.random.default_rng(0).standard_normal(shape)
    return space.S - sandwich(space.P, space.H, responses, space.T)


def equation_error(space: StateSpace, G: Array) -> Array:
    """How far G is from satisfying each forward-looking equation, relative to its terms."""
    leads = list(space.layout.leads)
    with np.errstate(all="ignore"):
        ahead = mm(sandwich(space.P, space.H, G[..., leads, :], space.T), G) if leads else 0.0
        error = np.abs(mm(space.S, G) - ahead)
        terms = mm(np.abs(space.S), np.abs(G)) + np.abs(ahead)
        weights = np.abs(space.S).sum(axis=-1) + np.abs(space.H).sum(axis=-1).max(axis=2)
        scale = terms + 1e-4 * weights[..., None] * np.abs(G).max(axis=-2, keepdims=True)
        missing = G[:, 0, G.shape[3] - 1, -1] == 0  # `full_response` blanked it
        return np.where(missing, np.inf, largest(error / (scale + 1e-300)))


def with_hidden_shocks(space: StateSpace, G: Array) -> Array:
    """Hidden shocks are independent over time, so they change only their own columns of G."""
    if space.D is not None:
        G[..., list(space.layout.hidden)] = space.D
    return G
