"""The transition matrix and the shocks' loadings, as checked numbers."""

import functools

import numpy as np

from msopt.arrays import Array
from msopt.errors import InputError
from msopt.model.values import Index, Values
from msopt.numerics.markov import long_run, start_weights
from msopt.spec.types import Chain, Parameter

SUM_TOLERANCE = 1e-9


def transition_matrix(values: Values) -> Array:
    """P over the product of the chains, (points, N, N)."""

    def kronecker(first: Array, second: Array) -> Array:
        product = first[:, :, None, :, None] * second[:, None, :, None, :]
        size = first.shape[1] * second.shape[1]
        return product.reshape(len(product), size, size)

    return functools.reduce(kronecker, (_chain_matrix(c, values) for c in values.spec.chains))


def long_run_shares(values: Values) -> Array:
    """The long-run share of time in each regime, (points, N), from the spec's start."""
    spec, P = values.spec, transition_matrix(values)
    start = start_weights(P, None if spec.start is None else spec.regimes.index(spec.start))
    return (start[:, None] @ long_run(P))[:, 0]


def _chain_matrix(chain: Chain, values: Values) -> Array:
    count = len(chain.regimes)
    entries = [values.of(None, Parameter((f,)))[:, 0] for row in chain.transition for f in row]
    P = np.stack(np.broadcast_arrays(*entries), axis=1).reshape(-1, count, count)

    def not_probability(index: Index) -> InputError:
        _, i, j = index
        formula = chain.transition[i][j]
        return formula.error(
            f"the transition probability from '{chain.regimes[i]}' to '{chain.regimes[j]}' is "
            f"{P[index]:.10g}, but must lie between 0 and 1"
        )

    def bad_sum(index: Index) -> InputError:
        point, i = index
        total = P[point, i].sum()
        if np.allclose(P[point].sum(axis=0), 1, rtol=0, atol=SUM_TOLERANCE):
            fix = "the columns sum to one, so transpose it: rows are today and columns tomorrow"
        else:
            fix = "each row must sum to one, as [1 - p, p] and [1/3, 1/3, 1/3] do"
        place = chain.transition[i][0].source.place
        return InputError(
            f"the transition row of '{chain.regimes[i]}' sums to {total:.10g}; {fix}", place
        )

    values.require((P > -1e-12) & (P < 1 + 1e-12), not_probability)
    values.require(np.abs(P.sum(axis=-1) - 1) <= SUM_TOLERANCE, bad_sum)
    # 1 - 0.7 - 0.3 is 6e-17, which must not make a regime reachable.
    P = np.where(P < 4e-16, 0.0, P)
    totals = P.sum(axis=-1, keepdims=True)
    return np.where(totals > 0, P / np.where(totals > 0, totals, 1), np.eye(count))


def shock_loadings(values: Values) -> Array:
    """L (points, N, shocks, shocks), such that the shocks are L times standard normals.

    Correlated shocks are made orthogonal in the order in which they are declared.
    """
    spec = values.spec
    sizes = [_size(name, parameter, values) for name, parameter in spec.shocks.items()]
    if not sizes:
        return np.zeros((1, 1, 0, 0))
    loadings: Array = np.stack(np.broadcast_arrays(*sizes), axis=-1)[..., None]
    return loadings * (_correlation_root(values) if spec.correlations else np.eye(len(sizes)))


def _size(name: str, parameter: Parameter, values: Values) -> Array:
    size = values.of(name, parameter)
    values.require(
        size >= 0,
        lambda index: parameter.formulas[index[1] % len(parameter.formulas)].error(
            f"the standard deviation of '{name}'{values.in_regime(size, index)} is "
            f"{size[index]:.6g}, but cannot be negative"
        ),
    )
    return size


def _correlation_root(values: Values) -> Array:
    """The lower Cholesky factor, which allows perfect correlation."""
    spec = values.spec
    names = list(spec.shocks)
    given = {pair: values.of(None, Parameter((f,))) for pair, f in spec.correlations.items()}
    shape = np.broadcast_shapes(*(value.shape for value in given.values()))
    rest = np.tile(np.eye(len(names)), (*shape, 1, 1))
    for pair, value in given.items():
        a, b = map(names.index, pair)
        rest[..., a, b] = rest[..., b, a] = value
    root = np.zeros_like(rest)
    for k in range(len(names)):
        pivot = rest[..., k, k : k + 1]
        root[..., k] = np.where(pivot > 1e-12, rest[..., k], 0) / np.sqrt(np.maximum(pivot, 1e-12))
        rest = rest - root[..., k, None] * root[..., None, :, k]
    values.require(
        np.abs(rest) < 1e-6,
        lambda _: InputError(
            "these correlations are impossible: each must lie between -1 and 1, "
            "and together they must form a positive semidefinite matrix",
            spec.place("correlations"),
        ),
    )
    return root
