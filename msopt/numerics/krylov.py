"""What SciPy's iterative methods need in order to work on our arrays."""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from msopt.arrays import Array

LinearMap: TypeAlias = Callable[[Array], Array]
_MOST_ROUNDS = 40


def linear_operator(apply: LinearMap, shape: tuple[int, ...]) -> object:
    """A map of arrays of one shape, as SciPy's iterative methods take it."""
    from scipy.sparse.linalg import LinearOperator

    size = int(np.prod(shape))
    return LinearOperator(
        (size, size), lambda flat: apply(flat.reshape(shape)).ravel(), dtype=float
    )


def solve_iteratively(
    apply: LinearMap, known: Array, tolerance: float, helper: Callable[[], LinearMap] | None = None
) -> Array:
    """Solve apply(X) = known by LGMRES, to a relative `tolerance` or as far as rounding allows.

    `helper` builds an approximate inverse, which is worth its cost only if progress is slow.
    The caller must check the answer.
    """
    from scipy.sparse.linalg import lgmres

    X, residual = np.zeros(known.shape), known
    left = float(np.linalg.norm(known))
    goal, inverse, cycles, unhelped = tolerance * left, None, 1, 1.0

    def helped(Y: Array) -> Array:
        return inverse(Y) if inverse else Y

    operator = linear_operator(lambda Y: apply(helped(Y)), known.shape)
    for _ in range(_MOST_ROUNDS):
        # Rounding stops progress at a level that grows with the solution.
        rounding = 1e-15 * float(np.linalg.norm(X))
        if not left > (enough := max(goal, rounding)):
            break
        with scipy_on_one_thread():
            flat, _ = lgmres(operator, residual.ravel(), rtol=1e-9, atol=enough / 2, maxiter=cycles)
        trial = X + helped(flat.reshape(known.shape))
        remaining = known - apply(trial)
        gain = float(np.linalg.norm(remaining)) / left
        if gain < 1:
            X, residual, left = trial, remaining, gain * left
        if gain < 1e-2 or left <= enough:
            continue
        if helper and left > 100 * rounding:
            inverse, helper, unhelped = helper(), None, gain
        elif inverse and cycles == 1 and not gain < unhelped:
            inverse, cycles = None, 3
        elif not gain < 0.5 and (cycles > 1 or left <= 100 * rounding or not gain < 1):
            break
        else:
            cycles = 3
    return X


def scipy_on_one_thread() -> AbstractContextManager[object]:
    """Hold SciPy's own copy of BLAS to one thread, and leave NumPy's alone.

    Their wheels each bring a pool of threads that spin while they wait. A loop that calls both in
    turn can run ten times slower for it.
    """
    limit: AbstractContextManager[object] = _scipy_blas().limit(limits=1)
    return limit


@functools.cache
def _scipy_blas() -> Any:
    import scipy.linalg
    from threadpoolctl import ThreadpoolController

    pools, home = ThreadpoolController(), str(Path(scipy.__file__).resolve().parent)
    own = [pool.filepath for pool in pools.lib_controllers if pool.filepath.startswith(home)]
    return pools.select(filepath=own)
