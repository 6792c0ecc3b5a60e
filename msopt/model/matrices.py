"""A model from NumPy matrices."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from msopt.arrays import Array
from msopt.errors import InputError, one_of
from msopt.model.randomness import SUM_TOLERANCE
from msopt.model.space import POLICYMAKER, Layout, StateSpace
from msopt.numerics.batch import join
from msopt.numerics.graphs import pattern
from msopt.spec.types import CONST


def from_matrices(
    A: ArrayLike,
    B: ArrayLike | None = None,
    *,
    Q: ArrayLike | None = None,
    R: ArrayLike | None = None,
    N: ArrayLike | None = None,
    C: ArrayLike | None = None,
    H: ArrayLike | None = None,
    S: ArrayLike | None = None,
    P: ArrayLike | None = None,
    discount: float | None = None,
    states: Sequence[str] | None = None,
    forward: Sequence[str] | None = None,
    instruments: Sequence[str] | None = None,
    shocks: Sequence[str] | None = None,
    regimes: Sequence[str] | None = None,
    start: str | None = None,
) -> StateSpace:
    """A model that every verb takes in place of a spec.

    With states x, forward-looking variables f, z = (x, f), instruments u and standard normals e:

        x'       = A z + B u + C e'
        E(H f')  = S (z, u)
        loss     = z'Qz + u'Ru + 2 z'Nu

    A two-dimensional matrix holds in every regime, and a stack of them belongs to today's regime.
    A, B, C and H may have four dimensions, for today's regime and then tomorrow's: `A[None]` gives
    a stack to tomorrow's. Rows of the transition matrix P are today. Rules come out as u = +F x.
    """
    transition = _transition(P)
    count = transition.shape[-1]

    def pairs(name: str, value: ArrayLike | None, rows: int | None, columns: int | None) -> Array:
        if value is None:
            return np.zeros((1, 1, 1, rows or 0, columns or 0))
        return _stack(name, value, count, (rows, columns), 4 if name in "ABCH" else 3)

    law = pairs("A", A, None, None)
    nx, nz = law.shape[-2:]
    control = pairs("B", B, nx, None)
    nf, nu = nz - nx, control.shape[-1]
    if nf < 0 or (nf > 0) != (H is not None) or (nf > 0) != (S is not None):
        raise InputError(
            f"A is {nx} by {nz}: it needs one row for each state, and one more column for each "
            "forward-looking variable, which H and S then determine"
        )
    if (has_loss := any(weight is not None for weight in (Q, R, N))) and discount is None:
        raise InputError("a loss needs a discount in (0, 1]")
    if discount is not None and not 0 < discount <= 1:
        raise InputError(f"the discount is {discount}, but must lie in (0, 1]")
    cross = pairs("N", N, nz, nu)
    upper, lower = [pairs("Q", Q, nz, nz), cross], [cross.mT, pairs("R", R, nu, nu)]
    W = join([join(upper, -1), join(lower, -1)], -2)[:, :, 0]
    loadings, ahead = pairs("C", C, nx, None), pairs("H", H, nf, nf)

    def with_const(array: Array, *axes: int) -> Array:
        for axis in axes:
            array = np.insert(array, nx, 0.0, axis=axis)
        return array

    T = with_const(join([law, control], -1), -2, -1)
    T[..., nx, nx] = 1.0
    groups = [("x", states, nx), ("f", forward, nf), ("u", instruments, nu)]
    x, f, u = (_names(*group) for group in groups)
    if len({*x, *f, *u, CONST}) <= nz + nu:
        raise InputError(f"the variables need distinct names other than '{CONST}'")
    labels = _names("regime", regimes, count) if regimes or count > 1 else ("base",)
    leads = np.flatnonzero(np.any(pattern(ahead), axis=0))
    layout = Layout(
        regimes=labels,
        states=(*x, CONST),
        forward=f,
        instruments=u,
        shocks=_names("e", shocks, loadings.shape[-1]),
        variables=x + f + u,
        leads=tuple((nx + 1 + leads).tolist()),
        equations=tuple(f"row {k + 1} of S" for k in range(nf)),
        tags=tuple(f"row {k + 1}" for k in range(nf)),
        lead_rows=tuple(np.flatnonzero(np.any(pattern(ahead), axis=1)).tolist()),
        owners=(POLICYMAKER,) * nu,
        start=None if start is None else labels.index(one_of(start, labels, "regime")),
    )
    return StateSpace(
        layout=layout,
        P=transition,
        T=T,
        C=with_const(loadings, -2),
        H=ahead[..., leads],
        S=with_const(pairs("S", S, nf, nz + nu)[:, :, 0], -1),
        W=with_const((W + W.mT) / 2, -2, -1) if has_loss else None,
        discount=np.array([1.0 if discount is None else discount], float),
        valid=np.ones(1, bool),
    )


def _numbers(name: str, value: ArrayLike) -> Array:
    try:
        array = np.atleast_2d(np.asarray(value).astype(float, casting="same_kind"))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of real numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds a value that is not finite")
    return array


def _transition(P: ArrayLike | None) -> Array:
    matrix = _numbers("P", 1.0 if P is None else P)
    if matrix.shape != (len(matrix), len(matrix)) or (matrix < 0).any():
        raise InputError("P must be a square matrix of probabilities")
    if np.abs(matrix.sum(axis=1) - 1).max() > SUM_TOLERANCE:
        raise InputError("each row of P must sum to one: rows are today and columns tomorrow")
    scaled: Array = matrix / matrix.sum(axis=1, keepdims=True)
    return scaled[None]


def _stack(
    name: str, value: ArrayLike, count: int, size: tuple[int | None, ...], most: int
) -> Array:
    array = _numbers(name, value)
    regimes, matrix = array.shape[:-2], array.shape[-2:]
    fits = all(wanted in (None, given) for wanted, given in zip(size, matrix, strict=True))
    if array.ndim > most or not set(regimes) <= {1, count} or not fits:
        rows, columns = ("any" if length is None else length for length in size)
        raise InputError(
            f"{name} has shape {array.shape}, but must be {rows} by {columns}, "
            f"or a stack of such matrices for the {count} regime(s) of P"
        )
    return array.reshape(1, *(*regimes, 1, 1)[:2], *matrix)


def _names(prefix: str, given: Sequence[str] | None, count: int) -> tuple[str, ...]:
    names = tuple(f"{prefix}{k + 1}" for k in range(count)) if given is None else tuple(given)
    if len(set(names)) != count or len(names) != count:
        raise InputError(f"the matrices need {count} distinct name(s) in place of {list(names)}")
    return names
