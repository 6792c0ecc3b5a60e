"""Wald statistics for a break at every candidate date, without refitting anything.

A break in the coefficients on some regressors after date s adds the columns z = x 1(t <= s) to the
regression. With x = QR and the residuals e of the full sample, the cumulative sums

    M(s) = sum of q q' up to s        S(s) = sum of q e' up to s

give z'e and the moments of z net of x, which are S and M - M M in the basis Q. The break then
lowers the sum of squares by S' (M - M M)^-1 S. The same holds for a group of regressors, in a basis
of their own columns.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from msopt.arrays import Array

_SINGULAR = 1e-11  # the eigenvalues of M - M M lie between 0 and 1/4


def wald_paths(
    y: Array, x: Array, splits: range, groups: Sequence[Sequence[int]], robust: bool
) -> Array:
    """Statistics (draws, tests, equations, splits), NaN where a break cannot be estimated.

    y is (draws, dates, equations), and x (draws or 1, dates, terms). A split is the number of dates
    before the break. Test 0 lets every coefficient break, and each later one only a group's.

    `robust` uses White's covariance, from the residuals without a break. With those of the
    regression that has the break, a short side fits too well: in a VAR of 7 variables and 138
    dates, the statistic then peaks near an end of the sample wherever the break is.
    """
    dates, terms = x.shape[1:]
    q, triangle = np.linalg.qr(x)
    residuals = y - q @ (q.mT @ y)
    residuals /= np.sqrt(np.mean(residuals**2, axis=1, keepdims=True))
    bases = [np.linalg.qr(triangle[..., list(group)])[0] for group in groups]
    moments, scores = _cumulative(q, q, splits), _cumulative(q, residuals, splits)
    if robust:
        forms = [
            _forms(_white(q * residuals[..., [k]], moments, splits), scores[..., [k]], bases)
            for k in range(y.shape[-1])
        ]
        return np.concatenate(forms, axis=2)
    moments -= moments @ moments
    gain = _forms(moments, scores, bases)
    left = np.where(dates - gain > _SINGULAR * dates, dates - gain, np.nan)
    freedom = dates - terms - np.array([terms, *map(len, groups)])
    statistics: Array = freedom[:, None, None] * gain / left
    return statistics


def _white(weighted: Array, moments: Array, splits: range) -> Array:
    """The sum of z z' e^2, from `weighted` = q e. Net of x, z is (I - M) q and then -M q."""
    partial = _cumulative(weighted, weighted, splits)
    total = (weighted.mT @ weighted)[:, None]
    crossed = moments @ (total @ moments / 2 - partial)
    covariance: Array = partial + crossed + crossed.mT
    return covariance


def _forms(covariance: Array, scores: Array, bases: Sequence[Array]) -> Array:
    """S' V^-1 S, whole and then within each basis: (draws, tests, equations, splits)."""
    forms = [_inverse_form(covariance, scores)]
    if bases:
        basis = np.concatenate(bases, axis=-1)[:, None]
        turned = np.ascontiguousarray(basis.mT)
        covariance, scores = turned @ covariance @ basis, turned @ scores
        edges = np.cumsum([0, *(part.shape[-1] for part in bases)])
        blocks = itertools.starmap(slice, itertools.pairwise(edges))
        forms += [_inverse_form(covariance[..., b, b], scores[..., b, :]) for b in blocks]
    return np.stack(forms, axis=1).swapaxes(-1, -2)


def _cumulative(left: Array, right: Array, splits: range) -> Array:
    """The sum of left right' over the dates before each split: (draws, splits, rows, columns)."""
    added = slice(splits.start - 1, splits.stop - 1)
    sums: Array = np.einsum("...i,...j->...ij", left[:, added], right[:, added])
    sums[:, 0] = left[:, : splits.start].mT @ right[:, : splits.start]
    if sums[:, 0].size < 500:
        return sums.cumsum(axis=1)
    for split in range(1, len(splits)):  # several times faster than cumsum on wide rows
        sums[:, split] += sums[:, split - 1]
    return sums


def _inverse_form(matrix: Array, vectors: Array) -> Array:
    """v' A^-1 v for each column v: (..., m) from A (..., k, k) and vectors (..., k, m).

    This is Cholesky's method with the batch as the innermost axis. LAPACK would be called once for
    each small matrix, and one singular matrix would stop the whole batch.
    """
    size = matrix.shape[-1]
    batch = np.broadcast_shapes(matrix.shape[:-2], vectors.shape[:-2])
    factor = np.moveaxis(matrix, (-2, -1), (0, 1)).copy()
    solved = np.empty((*vectors.shape[-2:], *batch))
    solved[:] = np.moveaxis(vectors, (-2, -1), (0, 1))
    for row in range(size):
        if row:
            above = factor[:row, row]
            factor[row, row:] -= np.einsum("k...,kj...->j...", above, factor[:row, row:])
            solved[row] -= np.einsum("k...,kj...->j...", above, solved[:row])
        pivot = factor[row, row]
        scale = 1 / np.sqrt(np.where(pivot > _SINGULAR, pivot, np.nan))
        factor[row, row:] *= scale
        solved[row] *= scale
    form: Array = np.einsum("kj...,kj...->...j", solved, solved)
    return form
