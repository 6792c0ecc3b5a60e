"""A rule on independent terms, for people to read.

States can be tied by an identity, as an average is to the lags in it. A solver then splits a
response among them in one of many equivalent ways, and no single coefficient means anything.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from msopt.arrays import Array
from msopt.model.space import Layout, StateSpace
from msopt.numerics.coupled import expect
from msopt.numerics.graphs import closure
from msopt.solvers.solution import Solution
from msopt.solvers.units import units_of

_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Terms:
    """x = weights[k] x on every path, in each regime k. A state that is left out has no weight."""

    states: tuple[str, ...]
    weights: Array

    def rewritten(self, coefficients: Mapping[str, Sequence[float]]) -> dict[str, list[float]]:
        """Coefficients by term and regime, without zeros, and on independent terms.

        Terms that are independent already stay, so a simple rule reads as it was typed.
        """
        used = without_zeros(coefficients)
        rows = [self.states.index(term) for term in used if term in self.states]
        if not rows or (np.linalg.matrix_rank(self.weights[:, rows]) == len(rows)).all():
            return used
        values = np.array([used[self.states[k]] for k in rows]).T
        combined = (values[:, None] @ self.weights[:, rows])[:, 0]
        return without_zeros(used | dict(zip(self.states, combined.T.tolist(), strict=True)))


def without_zeros(coefficients: Mapping[str, Sequence[float]]) -> dict[str, list[float]]:
    return {
        term: list(values)
        for term, values in coefficients.items()
        if any(abs(value) > _ROUNDING for value in values)
    }


def independent_terms(space: StateSpace, idle: Sequence[int] = (), *, seen: bool = True) -> Terms:
    """The identities of one model. The `idle` states are always zero.

    Unless the regime is `seen`, only the identities that hold in all regimes alike count.
    """
    layout, units = space.layout, units_of(space).variables[0]
    size, order = len(layout.states), _by_preference(layout)
    static = [row for row in range(len(layout.equations)) if row not in layout.lead_rows]
    T, C = space.T[0] * units / units[:size, None], space.C[0] / units[:size, None]
    S = space.S[0][:, static] * units
    count = max(*T.shape[:2], *C.shape[:2], len(S))
    T, C = (np.broadcast_to(array, (count, count, *array.shape[2:])) for array in (T, C))
    weights = np.tile(np.eye(size), (count, 1, 1))
    # An identity today implies one among tomorrow's lags, so repeat until no more are found.
    while True:
        moves = [_moves(T[i], C[i], S[i % len(S)], weights[i]) for i in range(count)]
        by_regime = np.concatenate(moves, axis=-1)
        if not seen:
            by_regime = np.hstack(list(by_regime))[None]
        found = np.array([_combinations(each, order) for each in by_regime])
        # Regimes are shown side by side, so a state is left out of all of them or of none.
        kept = found.diagonal(axis1=1, axis2=2).any(axis=0)
        found[:, kept] = np.eye(size)[kept]
        if kept.sum() >= np.trace(weights[0]):
            break
        weights = np.broadcast_to(found, weights.shape)
    weights = weights * units[:size, None] / units[:size]
    weights[..., list(idle)] = 0.0
    shape = (len(layout.regimes) if seen else 1, size, size)
    return Terms(layout.states, np.broadcast_to(weights[: shape[0]], shape))


def solution_terms(solution: Solution) -> Terms:
    return independent_terms(solution.space, idle_multipliers(solution))


def idle_multipliers(solution: Solution) -> list[int]:
    """The states that carry a multiplier which is always zero, at each point that was solved."""
    if not (solution.layout.promises and solution.ok.any()):
        return []
    units = solution.balanced_units[:, None, : len(solution.layout.states)]
    forecast = expect(solution.space.P, solution.M) * units[..., None, :] / units[..., None]
    return idle_promises(solution.layout, forecast[solution.ok])


def idle_promises(layout: Layout, forecast: Array) -> list[int]:
    """The promises that no other state ever moves, given the expected next state's matrices."""
    size = len(layout.states)
    links = (
        np.abs(np.nan_to_num(forecast)).reshape(-1, size, size).max(axis=0, initial=0) > _ROUNDING
    )
    others = np.array([state not in layout.promises for state in layout.states])
    idle: list[int] = np.flatnonzero(~(closure(links) @ others | others)).tolist()
    return idle


def _by_preference(layout: Layout) -> list[int]:
    """States in the order of keeping. Lags come first, since identities define today's states."""
    stems = [state.partition("(")[0] for state in layout.states]
    dates, const = Counter(stems), len(stems) - 1

    def rank(k: int) -> tuple[bool, bool, bool, bool, int]:
        current, other = stems[k] == layout.states[k], stems[k] not in layout.instruments
        return k != const, k in layout.hidden, current, other, -dates[stems[k]]

    return sorted(range(len(stems)), key=rank)


def _moves(T: Array, C: Array, S: Array, weights: Array) -> Array:
    """For each next regime, columns that span the states which can follow today's."""
    identities = np.eye(*T.shape[1:]) - np.pad(weights, ((0, 0), (0, T.shape[2] - len(weights))))
    _, sizes, directions = np.linalg.svd(_unit_rows(np.vstack([S, identities])))
    possible = directions[(sizes > _ROUNDING).sum() :].T
    return np.concatenate([T @ possible, _unit_rows(C.mT).mT], axis=-1)


def _unit_rows(matrix: Array) -> Array:
    lengths = np.linalg.norm(matrix, axis=-1, keepdims=True)
    scaled: Array = matrix / np.where(lengths > 0, lengths, 1.0)
    return scaled


def _combinations(moves: Array, order: Sequence[int]) -> Array:
    """Each row of `moves` in terms of the independent rows before it in `order`.

    A state that never moves stays, as it is often a shock whose size is only set to zero.
    """
    weights, basis = np.eye(len(moves)), moves[:0]
    kept: list[int] = []
    for k in order:
        if (length := np.linalg.norm(moves[k])) <= _ROUNDING:
            continue
        rest = moves[k] - basis @ moves[k] @ basis
        rest -= basis @ rest @ basis  # the second pass removes the rounding of the first
        if np.linalg.norm(rest) > _ROUNDING * length:
            kept.append(k)
            basis = np.vstack([basis, _unit_rows(rest)])
        else:
            weights[k, k] = 0.0
            weights[k, kept] = np.linalg.solve(basis @ moves[kept].T, basis @ moves[k])
    return np.where(np.abs(weights) > _ROUNDING, weights, 0.0)
