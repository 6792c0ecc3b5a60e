"""A model in terms of what is known, and what is chosen, while the regime is hidden.

The known state s is the seen states, last period's multipliers and `const`. The controls c are the
instruments, the expectation z that each equation with a lead holds, and that equation's multiplier.
With v = (s, c), today's true regime i and tomorrow's j:

    w  = A[i] v + D[i] e
    s' = T[i,j] w + C[i,j] e'
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from msopt.arrays import Array
from msopt.model.space import Layout, StateSpace
from msopt.numerics.batch import join, nearly_singular, solve, take_all
from msopt.solvers.saddle import saddle_point_problem


@dataclass(frozen=True)
class _BelievedSpace(StateSpace):
    beliefs: Array = field(kw_only=True)

    def start_weights(self) -> Array:
        return self.beliefs


def believed(space: StateSpace, beliefs: Array) -> StateSpace:
    """The model, with its regime at date 0 drawn from each of `beliefs` (B, N)."""
    space = replace(space, valid=np.broadcast_to(space.valid, len(beliefs)))
    return _BelievedSpace(**vars(space), beliefs=beliefs)


@dataclass(frozen=True, eq=False)
class HiddenModel:
    """A batch of models. `space` has the multipliers in w, and the last of `states` is `const`.

    Shapes: A (B, N, nw, nv); D (B, N, nw, shocks); `lagrangian` (B, N, nw, nw), the period loss
    with the multipliers' terms. `regular` (B, N) is False where today's variables are undetermined.
    """

    space: StateSpace
    A: Array
    D: Array
    lagrangian: Array
    regular: Array

    @property
    def layout(self) -> Layout:
        return self.space.layout

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(self.layout.states[k] for k in self.layout.seen)

    @property
    def regimes(self) -> int:
        return len(self.layout.regimes)

    @property
    def promises(self) -> int:
        """The number of multipliers, which are the last of the controls."""
        return len(self.layout.lead_rows)

    @property
    def controls(self) -> int:
        return len(self.layout.instruments) + 2 * self.promises

    @property
    def outcomes(self) -> Array:
        """Where the forward-looking variables, which are seen once policy is set, stand in w."""
        return len(self.layout.states) + np.arange(len(self.layout.equations))

    @cached_property
    def T(self) -> Array:
        return self.space.T[..., self.layout.seen, :]

    @cached_property
    def C(self) -> Array:
        return self.space.C[..., self.layout.seen, :]

    @cached_property
    def M(self) -> Array:
        """The mean of s' is M[i,j] v."""
        return self.T @ self.A[:, :, None]

    @cached_property
    def noise(self) -> Array:
        """The loadings of s' on today's hidden shocks and then on tomorrow's seen ones."""
        return join([self.T @ self.D[:, :, None], self.C], -1)

    @property
    def expectations(self) -> slice:
        """Where z stands among the controls."""
        first = len(self.layout.instruments)
        return slice(first, first + self.promises)

    @cached_property
    def leads(self) -> Array:
        """What z is the expectation of, as a matrix on next period's v, (B, N, promises, nv).

        With a hidden regime, a coefficient on a lead depends on the later regime alone.
        """
        H = self.space.H[:, 0][..., list(self.layout.lead_rows), :]
        return H @ self.A[..., list(self.layout.leads), :]

    def expected(self, W: Array) -> Array:
        """The mean of w' W[i] w over hidden shocks, as a matrix on v, (B, N, nv, nv)."""
        const = np.eye(self.A.shape[-1])[len(self.states) - 1]
        spread = (self.D * (W @ self.D)).sum(axis=(-2, -1))
        matrix: Array = self.A.mT @ W @ self.A + spread[..., None, None] * np.outer(const, const)
        return matrix

    def losses(self) -> list[Array]:
        """The weights of the loss, and then of each score."""
        assert self.space.W is not None
        return [self.space.W, *self.space.scores.values()]

    def take(self, points: Array) -> Self:
        return replace(take_all(self, points), space=self.space.take(points))


def current_block(space: StateSpace) -> Array:
    """A22: the equations' coefficients on today's forward-looking variables."""
    states = len(space.layout.states)
    return space.S[..., states : states + len(space.layout.equations)]


def hidden_model(space: StateSpace) -> HiddenModel:
    target, dual, _ = saddle_point_problem(space, np.ones(1))
    assert dual.W is not None
    layout = target.layout
    states, rows, width = len(layout.states), len(layout.equations), len(layout.names)
    seen, hidden, lead_rows = layout.seen, list(layout.hidden), list(layout.lead_rows)
    chosen = len(seen) + len(layout.instruments)
    size = chosen + 2 * len(lead_rows)

    # The columns are v and then the hidden shocks. Multipliers of rows with no lead stay at zero.
    given = np.zeros((width, size + len(hidden)))
    given[seen, range(len(seen))] = 1.0
    given[hidden, range(size, size + len(hidden))] = 1.0
    given[range(width - len(layout.instruments), width), range(len(seen), chosen)] = 1.0
    given[[states + rows + row for row in lead_rows], range(size - len(lead_rows), size)] = 1.0
    expectations = np.zeros((rows, given.shape[1]))
    expectations[lead_rows, range(chosen, chosen + len(lead_rows))] = 1.0

    block = current_block(space)
    singular = nearly_singular(block)
    block = np.where(singular[..., None, None], np.eye(rows), block)
    whole = np.tile(given, (len(block), len(layout.regimes), 1, 1))
    whole[..., states : states + rows, :] = solve(block, expectations - target.S @ given)
    D = whole[..., size:] @ target.C[:, 0][..., hidden, :]
    regular = np.broadcast_to(~singular, whole.shape[:2])
    return HiddenModel(target, whole[..., :size], D, dual.W, regular)
