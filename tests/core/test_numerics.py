"""The batched routines against plain Kronecker products, on each of their code paths."""

import numpy as np
import pytest

from msopt.errors import Place
from msopt.numerics import batch, coupled, markov
from msopt.numerics.radius import radius, radius_by_regime
from msopt.spec.calculus import derivative
from msopt.spec.document import Scalar
from msopt.spec.expressions import FUNCTIONS, Name, evaluate
from msopt.spec.parser import parse_expression
from tests.support import random_transition

# Points, regimes, states, and whether M depends on today's and on tomorrow's regime.
SYSTEMS = [(1, 1, 12, 1, 1), (3, 2, 3, 1, 1), (60, 2, 3, 1, 0), (2, 3, 6, 0, 1), (1, 2, 28, 1, 1)]


def system(points, regimes, size, today, tomorrow, triangular):
    random = np.random.default_rng(size)
    P = np.array([random_transition(random, regimes) for _ in range(points)])
    shape = (points, regimes if today else 1, regimes if tomorrow else 1, size, size)
    M = 0.55 * random.normal(size=shape) / np.sqrt(size)
    if triangular:
        M[..., : size // 3, size // 3 :] = 0
    full = np.broadcast_to(M, (points, regimes, regimes, size, size))
    dense = [
        np.block(
            [
                [p[i, j] * np.kron(m[i, j].T, m[i, j].T) for j in range(regimes)]
                for i in range(regimes)
            ]
        )
        for p, m in zip(P, full, strict=True)
    ]
    if points > 48:
        P, M = np.asfortranarray(P), np.asfortranarray(M)
    return P, M, np.array(dense), random.normal(size=(points, regimes, size, size))


@pytest.mark.parametrize("triangular", [False, True])
@pytest.mark.parametrize("shape", SYSTEMS, ids=str)
def test_lyapunov_and_sylvester_equations(shape, triangular):
    P, M, dense, Q = system(*shape, triangular)
    Q = Q + Q.mT
    expected = np.linalg.solve(np.eye(dense.shape[-1]) - dense, Q.reshape(len(Q), -1, 1)).reshape(
        Q.shape
    )
    np.testing.assert_allclose(coupled.solve_lyapunov(P, M, Q), expected, atol=1e-9)
    np.testing.assert_allclose(coupled.solve_sylvester(P, M.mT, M, Q), expected, atol=1e-9)


@pytest.mark.parametrize("triangular", [False, True])
@pytest.mark.parametrize("shape", [*SYSTEMS[:-1], (1, 2, 18, 1, 1)], ids=str)
def test_radius(shape, triangular):
    P, M, dense, _ = system(*shape, triangular)
    np.testing.assert_allclose(radius(P, M), abs(np.linalg.eigvals(dense)).max(axis=-1), rtol=1e-9)


def test_radius_counts_only_the_regimes_that_can_be_reached():
    P, M = np.array([[[0.5, 0.5], [0, 1]]]), np.array([3.0, 0.5]).reshape(1, 1, 2, 1, 1)
    assert radius_by_regime(P, M)[0] == pytest.approx([4.5, 0.25])


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("size", [1, 2, 5, 9])
def test_one_singular_point_does_not_spoil_a_batch(size, order):
    random = np.random.default_rng(0)
    matrices, right = random.normal(size=(50, 2, size, size)), random.normal(size=(50, 2, size, 3))
    matrices[1:, :, 0, 0] *= 1e-14 if size > 1 else 1  # so that elimination must pivot
    matrices[0] = 0
    solved = batch.solve(np.asarray(matrices, order=order), np.asarray(right, order=order))
    assert not np.isfinite(solved[0]).any()
    np.testing.assert_allclose(
        solved[1:], np.linalg.solve(matrices[1:], right[1:]), rtol=1e-7, atol=1e-9
    )


@pytest.mark.parametrize(
    ("P", "expected"),
    [
        ([[0, 1], [1, 0]], [0.5, 0.5]),
        ([[1 - 1e-13, 1e-13], [3e-13, 1 - 3e-13]], [0.75, 0.25]),
        ([[0.5, 0.1, 0.4], [0, 1, 0], [0, 0, 1]], [0, 0.2, 0.8]),
    ],
)
def test_long_run_shares(P, expected):
    assert markov.long_run(np.array([P], float))[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        f"{name}({1 if name == 'acosh' else 0} + x*x{', 0.2' * (count - 1)})"
        for name, (_, count) in FUNCTIONS.items()
    ]
    + ["x^3/(1 - x)", "2^x*x^x", "-x*x(-1)"],
)
def test_derivatives_match_differences(text):
    expr = parse_expression(Scalar(text, Place("")), ["x"], "the test")

    def at(tree, x):
        return evaluate(tree, lambda name: 2.0 if name.shift else x)

    slope = (at(expr, 0.7 + 1e-6) - at(expr, 0.7 - 1e-6)) / 2e-6
    assert at(derivative(expr, Name("x")), 0.7) == pytest.approx(slope, abs=1e-7)
