"""Matrix algebra over a leading batch axis. An axis of length one is shared by the whole batch.

BLAS spends about 100 ns on each tiny matrix before it does any arithmetic. A large batch of tiny
matrices is therefore stored with the batch axis fastest (`interleaved`), and the functions here
then loop over the batch innermost. Shapes and results are the same in both storage orders.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, Literal, TypeVar

import numpy as np

from msopt.arrays import Array

_Record = TypeVar("_Record")
_LARGEST_INTERLEAVED_SOLVE = 6
_UNBALANCED = 100.0
_SINGULAR = 1e12  # a condition number
EPSILON = float(np.finfo(float).eps)


def worth_interleaving(points: int, width: int) -> bool:
    return points >= 48 and width <= 14


def interleaved(array: Array) -> bool:
    return array.strides[0] == array.itemsize and array.size > len(array) > 1


def order_of(*arrays: Array) -> Literal["C", "F"]:
    return "F" if any(map(interleaved, arrays)) else "C"


def take(array: Array, points: Array) -> Array:
    """Some points of a batch, in the same storage order."""
    if array.shape[0] == 1:
        return array
    return np.take(array.T, points, axis=-1).T if interleaved(array) else array[points]


def take_all(record: _Record, points: Array) -> _Record:
    """A dataclass with `take` applied to each of its arrays."""
    arrays: dict[str, Any] = {
        field.name: take(value, points)
        for field in dataclasses.fields(record)  # type: ignore[arg-type]
        if isinstance(value := getattr(record, field.name), np.ndarray)
    }
    return dataclasses.replace(record, **arrays)  # type: ignore[type-var]


def mm(first: Array, *others: Array) -> Array:
    """The matrix product, from left to right. All factors have the same number of axes."""
    for second in others:
        if interleaved(first) or interleaved(second):
            first = _interleaved_product(first, second)
        else:
            first = first @ second
    return first


def _interleaved_product(first: Array, second: Array) -> Array:
    """A factor that the whole batch shares makes the product a few long rows, which BLAS likes."""
    rows, columns = first.shape[-2], second.shape[-1]
    product: Array
    if first.size and second.size and math.prod(second.shape[:-2]) == 1:
        product = second.reshape(-1, columns).T @ first.T.reshape(first.shape[-1], -1)
        product = product.reshape(columns, *first.shape[-2::-1]).T
    elif first.size and second.size and math.prod(first.shape[:-2]) == 1:
        product = first.reshape(rows, -1) @ second.T.reshape(columns, second.shape[-2], -1)
        product = product.reshape(columns, rows, *second.shape[-3::-1]).T
    else:
        product = np.einsum("...ij,...jk->...ik", first, second, order="F")
    return product


def join(blocks: Sequence[Array], axis: int) -> Array:
    """Concatenate matrices by rows (axis -2) or columns (axis -1), broadcasting the other axes."""
    shape = [*np.broadcast_shapes(*(block.shape[:-2] for block in blocks)), *blocks[0].shape[-2:]]
    shape[axis] = sum(block.shape[axis] for block in blocks)
    joined = np.empty(shape, order=order_of(*blocks))
    target = joined if axis == -1 else joined.mT
    start = 0
    for block in blocks:
        target[..., start : (start := start + block.shape[axis])] = (
            block if axis == -1 else block.mT
        )
    return joined


def diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def identity(size: int, axes: int = 4) -> Array:
    return np.eye(size).reshape((1,) * (axes - 2) + (size, size))


def largest(array: Array) -> Array:
    """The largest magnitude at each point; NaN if there is one."""
    result: Array = np.abs(array).max(axis=tuple(range(1, array.ndim)), initial=0.0)
    return result


def squared_norm(array: Array) -> Array:
    """The sum of squares at each point."""
    rows = array.reshape(len(array), -1, order=order_of(array))
    norm: Array = np.einsum("bd,bd->b", rows, rows) if interleaved(rows) else np.vecdot(rows, rows)
    return norm


def per_point(values: Array, like: Array) -> Array:
    """Values over leading axes, with axes added so that they broadcast against `like`."""
    return values.reshape(values.shape + (1,) * (like.ndim - values.ndim))


def solve(matrix: Array, right: Array, *, definite: bool = False) -> Array:
    """Solve matrix @ x = right. A singular matrix gives values that are not finite."""
    size = matrix.shape[-1]
    with np.errstate(all="ignore"):
        if size <= 1:
            return right / matrix if size else right
        if size == 2 and interleaved(matrix):
            return mm(_inverse_of_two(matrix), right)
        if size <= _LARGEST_INTERLEAVED_SOLVE and interleaved(matrix):
            return _eliminate(join([matrix, right], -1), size, pivot=not definite)
        try:
            solved = np.linalg.solve(matrix, right)
        except np.linalg.LinAlgError:
            singular = per_point(np.linalg.slogdet(matrix).sign == 0, matrix)
            solved = np.linalg.solve(np.where(singular, np.eye(size), matrix), right)
            solved = np.where(singular, np.nan, solved)
    return np.asarray(solved, order=order_of(matrix, right))


def _inverse_of_two(matrix: Array) -> Array:
    inverse = matrix[..., ::-1, ::-1].mT.copy("F")
    inverse[..., 0, 1] *= -1
    inverse[..., 1, 0] *= -1
    inverse /= matrix[..., :1, :1] * matrix[..., 1:, 1:] - matrix[..., :1, 1:] * matrix[..., 1:, :1]
    return inverse


def _eliminate(rows: Array, size: int, *, pivot: bool) -> Array:
    """Gaussian elimination on an augmented matrix, in place, over the whole batch at once."""
    for k in range(size):
        for other in range(k + 1, size) if pivot else ():
            swap = np.abs(rows[..., other, k : k + 1]) > np.abs(rows[..., k, k : k + 1])
            if swap.any():
                upper, lower = rows[..., k, k:], rows[..., other, k:]
                upper[...], lower[...] = np.where(swap, lower, upper), np.where(swap, upper, lower)
        rows[..., k, k + 1 :] /= rows[..., k, k : k + 1]
        rows[..., k + 1 :, k + 1 :] -= rows[..., k + 1 :, k : k + 1] * rows[..., k : k + 1, k + 1 :]
    for k in range(size - 1, 0, -1):
        rows[..., :k, size:] -= rows[..., :k, k : k + 1] * rows[..., k : k + 1, size:]
    return rows[..., size:]


def equilibrated(matrix: Array) -> Array:
    """The matrix with its rows and columns scaled to a largest entry of one."""
    for axis in (-1, -2):
        sizes = np.abs(matrix).max(axis=axis, keepdims=True, initial=0.0)
        matrix = matrix / np.where(sizes > 0, sizes, 1.0)
    return matrix


def balancing(M: Array) -> Array | None:
    """Powers of two d (points, n) that leave no large entry in M[..., a, b] * d[b] / d[a].

    States in very different units make a well-posed equation look singular. None means that M
    needs no such change of units.
    """
    sizes = np.abs(M)
    if not (sizes > _UNBALANCED).any():
        return None
    sizes = np.nan_to_num(sizes, posinf=0.0).max(axis=tuple(range(1, M.ndim - 2))) / 4
    units = np.ones(sizes.shape[:2])
    for _ in range(min(M.shape[-1], 6)):
        units = np.clip((sizes * units[:, None]).max(axis=-1), units, 1e100)
    powers: Array = np.exp2(np.round(np.log2(units)))
    return np.where(largest(sizes)[:, None] > _UNBALANCED / 4, powers, 1.0)


def rescaled(array: Array, rows: Array, columns: Array) -> Array:
    """Each point's matrices with their rows and columns multiplied by that point's factors."""
    middle = (None,) * (array.ndim - 3)
    scaled: Array = array * rows[:, *middle, :, None] * columns[:, *middle, None]
    return scaled


def nearly_singular(matrix: Array) -> Array:
    """Which matrices are singular to working accuracy, whatever the units of their entries."""
    with np.errstate(all="ignore"):
        matrix = equilibrated(matrix)
        inverse = np.abs(solve(matrix, identity(matrix.shape[-1], matrix.ndim)))
        flagged = np.array(~(inverse.max(axis=(-2, -1), initial=0.0) < _SINGULAR))
        if flagged.any():
            # The spectral radius of |inverse| |matrix| is the condition number in the best units
            # (Bauer 1963), and each step of the power method tightens an upper bound on it.
            gain = inverse[flagged] @ np.abs(matrix[flagged])
            vector = np.ones((*gain.shape[:-1], 1))
            for _ in range(8):
                vector = gain @ vector
            flagged[flagged] = ~((gain @ vector / vector).max(axis=(-2, -1)) < _SINGULAR)
    return flagged


def dependent_rows(matrix: Array) -> list[int]:
    """The rows of one singular matrix that take part in its linear dependence."""
    if not np.isfinite(matrix).all():
        return np.flatnonzero(~np.isfinite(matrix).all(axis=1)).tolist()
    left, values, _ = np.linalg.svd(equilibrated(matrix))
    null = left[:, values <= max(1e-10, values[-1])]
    return np.flatnonzero(np.abs(null).max(axis=1) > 1e-6).tolist()
