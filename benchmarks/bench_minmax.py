"""Minmax on the exchange-rate model, against a loop that solves one Lyapunov system a pair."""

import itertools
from collections.abc import Iterator

import numpy as np

import msopt
from benchmarks.measure import MSOPT, SPECS, Row, best_time, memory, run_process, speed_up

SPEC = SPECS / "exchange_bubble.yaml"
DISCOUNT, SIZES = 0.96, np.array([0.0076, 0.0040, 0.0250])
WEIGHTS = np.diag([1.0, 1.0, 0.0])


def regime_matrices(rho):
    """A, B and the shocks' covariance for x = (y, pi, a), with tomorrow's regime in force."""
    now = np.linalg.inv([[1, 0, 0.2], [0, 1, 0.2], [0, 0, 1]])
    A = now @ np.array([[0.72955, 0.4662, 0], [0.49152, 1, 0.2], [0, -2, rho]])
    return A, now @ np.array([-0.4662, 0, 2]), (now * SIZES) @ (now * SIZES).T


A, B, NOISE = map(np.array, zip(regime_matrices(1.3), regime_matrices(0.0), strict=True))


def transition(p, q):
    return np.array([[1 - p, p], [q, 1 - q]])


def optimal_rule(P):
    """F[i], by iterating on the coupled Riccati equations."""
    V = np.array([np.eye(3)] * 2)
    for _ in range(10_000):
        AVA = np.tensordot(P, A.mT @ V @ A, 1)
        BVA = P @ np.einsum("jk,jkl->jl", B, V @ A)
        F = -BVA / (P @ np.einsum("jk,jkl,jl->j", B, V, B))[:, None]
        V, last = WEIGHTS + DISCOUNT * (AVA + BVA[:, :, None] * F[:, None]), V
        if abs(V - last).max() < 1e-11:
            break
    return F


def squares(F):
    """The map V[j] -> M[i,j]' V[j] M[i,j], which no true probability changes."""
    M = A + B[..., None] * F[:, None, None]
    return np.array([[np.kron(M[i, j].T, M[i, j].T) for j in range(2)] for i in range(2)])


def pair_loss(blocks, P):
    """The loss from the normal regime, and infinity if the rule is unstable."""
    if P[1, 0] == 0:  # the bubble cannot be reached
        P = P * [[0], [1]]
    operator = (DISCOUNT * P[..., None, None] * blocks).swapaxes(1, 2).reshape(18, 18)
    if abs(np.linalg.eigvals(operator)).max() >= 1:
        return np.inf
    V = np.linalg.solve(np.eye(18) - operator, np.tile(WEIGHTS.ravel(), 2)).reshape(2, 3, 3)
    flow = DISCOUNT * P @ (V * NOISE).sum(axis=(1, 2))
    return np.linalg.solve(np.eye(2) - DISCOUNT * P, flow)[1]


def plain_table(values):
    """The loss [assumed, true] on the grid of `values` for both p and q."""
    chains = list(itertools.starmap(transition, itertools.product(values, values)))
    rules = (squares(optimal_rule(P)) for P in chains)
    return np.array([[pair_loss(blocks, P) for P in chains] for blocks in rules])


def rows() -> Iterator[Row]:
    def ours(step):
        return msopt.minmax(SPEC, dict.fromkeys("pq", f"0:1:{step}"))

    values = np.linspace(0, 1, 11)
    np.testing.assert_allclose(ours(0.1).loss, plain_table(values).max(axis=1).min(), rtol=1e-8)
    loop = best_time(lambda: plain_table(values))
    yield speed_up(
        "`minmax`, 14,641 pairs, against a per-pair loop", loop, best_time(lambda: ours(0.1), 7)
    )

    # The loop's rules grow only with the points, and so are not extrapolated like its pairs.
    chains = list(itertools.starmap(transition, itertools.product(values, values)))
    rules = best_time(lambda: [squares(optimal_rule(P)) for P in chains])
    growth = 51**2 / 11**2
    extrapolated = rules * growth + (loop - rules) * growth**2
    fine = best_time(lambda: ours(0.02))
    yield speed_up(
        "`minmax`, 6.8 million pairs, against that loop extrapolated", extrapolated, fine
    )
    command = [MSOPT, "minmax", SPEC, "--p", "0:1:0.02", "--q", "0:1:0.02", "--workers", "1"]
    yield memory("the same, largest process", run_process(command)[1])
