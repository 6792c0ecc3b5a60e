"""What SciPy's iterative methods need in order to work on our arrays."""

from __future__ import annotations

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from msopt.arrays import Array


def linear_operator(apply: Callable[[Array], Array], shape: tuple[int, ...]) -> object:
    """A map of arrays of one shape, as SciPy's iterative methods take it."""
    from scipy.sparse.linalg import LinearOperator

    size = int(np.prod(shape))
    return LinearOperator(
        (size, size), lambda flat: apply(flat.reshape(shape)).ravel(), dtype=float
    )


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
