"""The largest root of a matrix, where rounding may have split a repeated one.

A root that is repeated m times comes back from LAPACK as a ring, as wide as the m-th root of the
rounding error. The ring's centre is still accurate.
"""

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import EPSILON, largest, solve

_NEAR = 0.3  # relative to a root; no ring is sparser


def largest_root(matrices: Array) -> Array:
    """The largest modulus of the eigenvalues of each matrix (points, n, n)."""
    roots = np.linalg.eigvals(matrices)
    found = largest(roots)
    if roots.shape[-1] > 1:
        top = np.take_along_axis(roots, np.abs(roots).argmax(axis=1)[:, None], 1)
        neighbour = np.take_along_axis(roots, np.abs(roots - top).argsort(axis=1)[:, 1:2], 1)
        close = np.flatnonzero(np.abs(neighbour - top)[:, 0] < _NEAR * found)
        for point in close[_could_be_root(matrices[close], (top + neighbour)[close, 0] / 2)]:
            found[point] = _largest_centre(matrices[point], roots[point].astype(complex))
    return found


def _could_be_root(matrices: Array, z: Array) -> Array:
    """Whether changing the last digits of each matrix could make its z an eigenvalue."""
    one = np.eye(matrices.shape[-1])[None]
    with np.errstate(all="ignore"):
        gain = np.abs(solve(matrices - z[:, None, None] * one, one)) @ np.abs(matrices)
        vector = gain @ gain @ gain.sum(axis=-1, keepdims=True)
        growth = largest(gain @ vector) / largest(vector)
    return ~(EPSILON * growth < 1e-2)


def _largest_centre(matrix: Array, roots: Array) -> float:
    def could_be_root(z: complex) -> bool:
        return bool(_could_be_root(matrix[None], np.array([z]))[0])

    best = 0.0
    while len(roots) and np.abs(roots).max() > best:
        roots = roots[np.abs(roots - roots[np.abs(roots).argmax()]).argsort()]
        count = 1
        while count < len(roots) and could_be_root((roots[:count].mean() + roots[count]) / 2):
            count += 1
        centre, roots = roots[:count].mean(), roots[count:]
        # A ring that reaches the unit circle holds a unit root, whatever else it holds.
        on_circle = count > 1 and abs(centre) > 0.9 and could_be_root(centre / abs(centre))
        best = max(best, 1.0 if on_circle else abs(centre))
    return best


def without_a_unit_root(M: Array) -> Array | None:
    """If every matrix of M (1, N, N, n, n) leaves one direction as it is, the rest of M."""
    size = M.shape[-1]
    for moves in (M, M.mT):
        _, values, vectors = np.linalg.svd((moves - np.eye(size)).reshape(-1, size), False)
        if values[-1] <= 1e-12 * max(values[0], 1.0):
            rest: Array = vectors[:-1] @ M @ vectors[:-1].T
            return rest
    return None
