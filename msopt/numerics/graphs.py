"""The graph algorithms behind a model's structure.

SciPy has them, but importing it would double the time of a plain `solve`.
"""

from collections import deque
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import solve

_Column = TypeVar("_Column", bound=Hashable)


def closure(linked: Array) -> Array:
    """reach[..., i, j]: whether j can be reached from i in any number of steps, including none."""
    reach: Array = linked | np.eye(linked.shape[-1], dtype=bool)
    while not reach.all():
        steps = reach.astype(np.float32)
        if np.array_equal(further := steps @ steps > 0, reach):
            break
        reach = further
    return reach


def components(linked: Array) -> list[Array]:
    """The strongly connected components, each before those that it can reach."""
    reach = closure(linked)
    if not reach.size:
        return []
    leader = (reach & reach.T).argmax(axis=1)
    leaders = sorted(set(leader.tolist()), key=lambda node: (-reach[node].sum(), node))
    return [np.flatnonzero(leader == node) for node in leaders]


def pattern(array: Array, above: float = 0.0) -> Array:
    """Where any of a stack of matrices has an entry."""
    return np.asarray((np.abs(array) > above).any(axis=tuple(range(array.ndim - 2))))


def matching(rows: Sequence[Collection[_Column]]) -> dict[_Column, int]:
    """A largest assignment of columns to distinct rows that hold them."""
    owner: dict[_Column, int] = {}
    assigned: dict[int, _Column] = {}
    for start in range(len(rows)):
        column, reached_from = _alternate(rows, owner, [start])
        while column is not None:
            row = reached_from[column]
            owner[column], assigned[row], column = row, column, assigned.get(row)
    return owner


def solve_keeping_zeros(matrix: Array, right: Array) -> Array:
    """Solve with a regular matrix, leaving an exact zero wherever the patterns imply one.

    Pivoting would leave rounding there, which would pass for a link between two variables.
    """
    solved, links = solve(matrix, right), pattern(matrix)
    if links.sum() <= len(links):
        return solved
    owner = matching([np.flatnonzero(row).tolist() for row in links])
    if len(owner) < len(links):
        return solved
    rows = [owner[column] for column in range(len(links))]
    reached = closure(links[rows]).astype(np.float32) @ pattern(right)[rows]
    return solved * (reached > 0)


def overdetermined(rows: Sequence[Collection[_Column]], owner: dict[_Column, int]) -> list[int]:
    """The rows that between them hold fewer columns than there are rows."""
    spare = set(range(len(rows))) - set(owner.values())
    return sorted(spare | {owner[column] for column in _alternate(rows, owner, spare)[1]})


def _alternate(
    rows: Sequence[Collection[_Column]], owner: dict[_Column, int], starts: Iterable[int]
) -> tuple[_Column | None, dict[_Column, int]]:
    """Search along alternating paths until a free column turns up."""
    reached_from: dict[_Column, int] = {}
    queue = deque(starts)
    while queue:
        row = queue.popleft()
        for column in rows[row]:
            if column not in reached_from:
                reached_from[column] = row
                if column not in owner:
                    return column, reached_from
                queue.append(owner[column])
    return None, reached_from
