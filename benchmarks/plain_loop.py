"""The euro-area model solved one point at a time, as a competent NumPy user would write it."""

import numpy as np

BETA = 0.96
SHOCKS = np.diag([0.65**2, 0.70**2, 0, 0, 0])
# w = (eg, eu, y(-1), pi(-1), i(-1), y, pi, i)
MOTION = np.zeros((5, 8))
MOTION[[0, 1, 2, 3, 4], [0, 1, 5, 6, 7]] = 0.01, 0.01, 1, 1, 1
WEIGHTS = np.diag([0, 0, 0, 0, 0.2, 0.5, 1, 0.2])
WEIGHTS[4, 7] = WEIGHTS[7, 4] = -0.2


def expected_leads(mu):
    """The matrix that gives E(y', pi') from w in one regime."""
    lead = np.array([[mu, 0.06], [0, 0.52]])
    rest = np.array([[-1, 0, mu - 1, 0, 0, 1, 0, 0.06], [0, -1, 0, -0.48, 0, -0.18, 1, 0]])
    return np.linalg.solve(lead, rest)


LEADS = np.array([expected_leads(0.56), expected_leads(0.12)])


def solve_point(p, q, tolerance=2e-12):
    """The rule, the loss by regime and the radius, to msopt's accuracy of about 1e-12."""
    P = np.array([[1 - p, p], [q, 1 - q]])
    S = np.tensordot(P, LEADS, 1)
    V, G = np.zeros((2, 5, 5)), np.tile(np.eye(8, 5), (2, 1, 1))
    Z = np.zeros((8, 6))
    Z[:5, :5], Z[7, 5] = np.eye(5), 1
    chosen = [0, 1, 2, 3, 4, 7]
    for _ in range(10_000):
        new_V, new_G = np.empty_like(V), np.empty_like(G)
        for i in range(2):
            A = S[i] - (P[i, 0] * G[0, 5:7] + P[i, 1] * G[1, 5:7]) @ MOTION
            Z[5:7] = -np.linalg.solve(A[:, 5:7], A[:, chosen])
            K = Z.T @ (WEIGHTS + BETA * MOTION.T @ (P[i, 0] * V[0] + P[i, 1] * V[1]) @ MOTION) @ Z
            F = -np.linalg.solve(K[5:, 5:], K[5:, :5])
            new_V[i] = K[:5, :5] + K[:5, 5:] @ F
            new_G[i] = Z[:, :5] + Z[:, 5:] @ F
        change = max(abs(new_V - V).max(), abs(new_G - G).max())
        V, G = new_V, new_G
        if change < tolerance:
            break
    loss = np.linalg.solve(np.eye(2) - BETA * P, BETA * P @ np.trace(V @ SHOCKS, axis1=1, axis2=2))
    squares = [np.kron(M, M) for M in MOTION @ G]
    operator = np.block([[P[i, j] * squares[i] for i in range(2)] for j in range(2)])
    return G[:, 7], loss, abs(np.linalg.eigvals(operator)).max()
