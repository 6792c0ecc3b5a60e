"""The one form that every model takes inside.

With w = (x, f, u) for states, forward-looking variables and instruments, today's regime i and
tomorrow's j:

    x'                   = T[i,j] w + C[i,j] e'
    E( H[i,j] w'[leads] ) = S[i] w
    period loss          = w' W[i] w

The last state is `const`. Every array has a leading batch axis, and any batch or regime axis has
length one where the matrix does not depend on it.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import take, take_all
from msopt.numerics.markov import reachable, start_weights

POLICYMAKER = "policymaker"  # who owns every instrument, unless there are several players


@dataclass(frozen=True)
class Layout:
    """The names behind the rows and columns of a StateSpace, and the role of each.

    Under commitment `multipliers` are among `forward`, and the `promises` that carry them into the
    next period are among `states`. `owners` has who sets each instrument.
    """

    regimes: tuple[str, ...]
    states: tuple[str, ...]
    forward: tuple[str, ...]
    instruments: tuple[str, ...]
    shocks: tuple[str, ...]
    variables: tuple[str, ...]  # what results report: the user's variables and instruments
    leads: tuple[int, ...]  # the entries of w that H multiplies; states only under learning
    equations: tuple[str, ...]  # each row of S, as messages describe it
    tags: tuple[str, ...]  # each row of S, as a short unique name
    lead_rows: tuple[int, ...]  # the rows of S in which a lead appears
    hidden: tuple[int, ...] = ()  # the states that are this period's hidden shocks
    start: int | None = None
    # The hash of a model from matrices is taken from the repr, which these must not change.
    multipliers: tuple[str, ...] = field(default=(), repr=False)
    promises: tuple[str, ...] = field(default=(), repr=False)
    owners: tuple[str, ...] = field(default=(), repr=False)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The entries of w."""
        return self.states + self.forward + self.instruments

    @cached_property
    def reported(self) -> list[int]:
        """Where each of `variables` stands in w."""
        position = {name: k for k, name in enumerate(self.names)}
        return [position[name] for name in self.variables]

    def span(self, names: tuple[str, ...]) -> slice:
        """Where some neighbouring entries stand in w, such as those of one role."""
        first = self.names.index(names[0]) if names else 0
        return slice(first, first + len(names))

    @property
    def closed(self) -> bool:
        """Whether the equations leave policy nothing to choose."""
        return len(self.equations) == len(self.forward) + len(self.instruments)

    @property
    def seen(self) -> list[int]:
        """The states that a rule can respond to."""
        return [k for k in range(len(self.states)) if k not in self.hidden]


@dataclass(frozen=True)
class StateSpace:
    """A batch of models that share a layout.

    Shapes: P (B, N, N); T (B, N, N, nx, nw); C (B, N, N, nx, shocks); H (B, N, N, rows, leads);
    S (B, N, rows, nw); W and each score (B, N, nw, nw); discount (B,). W is None without a loss.
    D (B, N, nw, hidden) is the effect on w of hidden shocks, to which no policy can respond.
    `origin` (B, N, nx - 1, 1) holds the states from which a loss starts, if they are not zero.
    `valid` (B,) is False where the parameters define no model, and its length is the batch size.
    """

    layout: Layout
    P: Array
    T: Array
    C: Array
    H: Array
    S: Array
    W: Array | None
    discount: Array
    valid: Array
    scores: Mapping[str, Array] = field(default_factory=dict)
    D: Array | None = None
    origin: Array | None = None

    def __len__(self) -> int:
        return len(self.valid)

    def take(self, points: Array) -> Self:
        scores = {name: take(W, points) for name, W in self.scores.items()}
        return replace(take_all(self, points), valid=self.valid[points], scores=scores)

    def mapped(self, change: Callable[[Array], Array], names: Iterable[str]) -> Self:
        """The model with `change` applied to each of the named matrices that it has."""
        arrays: dict[str, Any] = {n: change(a) for n in names if (a := vars(self)[n]) is not None}
        return replace(self, **arrays)

    def each_regime_alone(self) -> Self:
        """For one point, a batch of N models in each of which one regime lasts for ever."""
        count = len(self.layout.regimes)

        def alone(array: Array) -> Array:
            own = (np.arange(count) % length for length in array.shape[1:-2])
            picked: Array = array[(0, *own)]
            return picked.reshape(count, *[1] * (array.ndim - 3), *array.shape[-2:])

        return replace(
            self.mapped(alone, (*"TCHSWD", "origin")),
            layout=replace(self.layout, regimes=("alone",), start=None),
            P=np.ones((1, 1, 1)),
            valid=self.valid.repeat(count),
            scores={name: alone(W) for name, W in self.scores.items()},
        )

    def start_weights(self) -> Array:
        """The distribution of the regime at date 0, (B, N)."""
        weights = start_weights(self.P, self.layout.start)
        return np.broadcast_to(weights, (len(self), weights.shape[1]))

    def counted(self) -> Array:
        """The regimes that a solution must hold in, (B, N): those that can follow `start`."""
        shape = (len(self), len(self.layout.regimes))
        if self.layout.start is None:
            return np.ones(shape, bool)
        return np.broadcast_to(reachable(self.P)[:, self.layout.start], shape)
