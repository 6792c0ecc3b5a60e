"""Textbook methods, one regime at a time and with no shortcut, for models in ordinary units."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

import msopt

PERIODS = 6000


@dataclass
class Model:
    """The state-space form, with w = (states, forward-looking variables, instruments)."""

    names: list
    states: int
    discount: float
    P: np.ndarray
    T: np.ndarray
    C: np.ndarray
    H: np.ndarray
    S: np.ndarray
    W: np.ndarray

    @classmethod
    def of(cls, spec, discount, **settings):
        found = msopt.check(spec, **settings)
        names = [*found.states, *found.forward, *found.instruments]
        return cls(names, len(found.states), discount, *(found.matrices[k] for k in "PTCHSW"))

    def over_pairs(self, terms):
        return (self.P[..., None, None] * terms).sum(axis=1)

    def one_period_earlier(self, V, G):
        """The value and responses of a policymaker whose successor has V and G."""
        n, rows = self.states, self.S.shape[1]
        K = self.W + self.discount * self.over_pairs(self.T.mT @ V @ self.T)
        A = self.S - self.over_pairs(self.H @ G @ self.T)
        # w = B (x, u), where u holds the instruments that no equation sets.
        B = np.tile(np.delete(np.eye(len(self.names)), range(n, n + rows), 1), (len(A), 1, 1))
        B[:, n : n + rows] = -np.linalg.solve(A[..., n : n + rows], A @ B)
        R = B.mT @ K @ B
        G = B[..., :n] - B[..., n:] @ np.linalg.solve(R[:, n:, n:], R[:, n:, :n])
        V = G.mT @ K @ G
        return (V + V.mT) / 2, G

    def backward_induction(self):
        """G in the limit of finite horizons, or None if that has not been reached."""
        V = np.zeros((len(self.P), self.states, self.states))
        G, calm = np.zeros((len(self.P), len(self.names), self.states)), 0
        for _ in range(PERIODS):
            before = G
            V, G = self.one_period_earlier(V, G)
            if not np.abs(G).max() < 1e8:
                break
            calm = calm + 1 if np.abs(G - before).max() < 1e-12 else 0
            if calm > self.states:
                return G
        return None

    def responses_of(self, solved):
        """G, as msopt reports it."""
        G = np.tile(np.eye(len(self.names), self.states), (len(self.P), 1, 1))
        for rows, responses in zip(G, solved.solution.values(), strict=True):
            for name, row in responses.items():
                rows[self.names.index(name)] = list(row.values())
        return G

    def moves(self, G):
        return self.T @ G[:, None]

    def operator(self, G):
        """V -> E(M'VM) as a matrix, leaving out the constant."""
        M, regimes = self.moves(G)[..., :-1, :-1], range(len(self.P))
        return np.block(
            [[self.P[i, j] * np.kron(M[i, j].T, M[i, j].T) for j in regimes] for i in regimes]
        )

    def radius(self, G):
        return np.abs(scipy.linalg.eigvals(self.operator(G))).max()

    def value(self, G):
        """The loss's matrix on the states, and what each period adds to its constant."""
        M, flow = self.moves(G), G.mT @ self.W @ G
        V = np.zeros_like(flow)
        for _ in range(PERIODS):
            before, V = V, flow + self.discount * self.over_pairs(M.mT @ V @ M)
            V = (V + V.mT) / 2
            if np.abs(V - before)[:, :-1].max() <= 1e-13 * np.abs(V[:, :-1]).max():
                return V, V[:, -1, -1] - self.discount * self.P @ before[:, -1, -1]
        return None, None

    def losses(self, G):
        """From each regime, or None if the sum has not settled."""
        V, flow = self.value(G)
        if V is None:
            return None
        flow = flow + self.discount * self.over_pairs(self.C.mT @ V @ self.C).trace(
            axis1=1, axis2=2
        )
        if self.discount < 1:
            return np.linalg.solve(np.eye(len(flow)) - self.discount * self.P, flow)
        return np.full(len(flow), self.shares() @ flow)

    def shares(self):
        return np.linalg.matrix_power(self.P, 4096)[0]

    def responses(self, G, periods):
        """The mean response of w to each shock, (periods, w, shocks)."""
        x = np.einsum("i,ij,ijxe->jxe", self.shares(), self.P, self.C)
        M, found = self.moves(G), []
        for _ in range(periods):
            found.append((G @ x).sum(axis=0))
            x = np.einsum("ij,ijxy,iye->jxe", self.P, M, x)
        return np.array(found)

    def moments(self, G):
        """The mean and standard deviation of w, as sums of squared responses over regime paths.

        Both are infinite for a variable that never forgets its start, and NaN if that is unclear.
        """
        M, shares = self.moves(G), self.shares()
        noise = np.einsum("i,ij,ijxe,ijye->jxy", shares, self.P, self.C, self.C)
        X = np.zeros((2, *noise.shape))  # from the shocks, and from an uncertain start
        X[0, :, -1, -1], X[1, :, :-1, :-1] = shares, np.eye(self.states - 1)
        squares = []
        for period in range(PERIODS + 1):
            X = (self.P[..., None, None] * (M @ X[:, :, None] @ M.mT)).sum(axis=1)
            X[0] += noise
            if period % 100 == 0:
                squares.append(np.einsum("iwx,kixy,iwy->kw", G, X, G))
                forgotten = np.abs(squares[-1][1]) < 1e-20
                lasting = squares[-1][1] > np.maximum(squares[len(squares) // 2][1] * 0.9999, 1e-9)
                if np.abs(X).max() > 1e7 or (period > 400 and (forgotten | lasting).all()):
                    break
        mean = np.einsum("iwx,ix->w", G, X[0, ..., -1])
        unknown = np.where(lasting & (period > 400), np.inf, np.nan)
        std = np.sqrt(np.abs(squares[-1][0] - mean**2))
        return np.where(forgotten, mean, unknown), np.where(forgotten, std, unknown)

    def planned_responses(self, horizon):
        """With one regime, the best path of w after each shock: a quadratic programme.

        The path is scaled by the root of the discount, which keeps late dates in the problem.
        """
        n, width, root = self.states - 1, len(self.names), np.sqrt(self.discount)
        kept = np.delete(np.arange(width), n)
        T, H, S = (m[..., kept] for m in (self.T[0, 0, :n], self.H[0, 0], self.S[0]))
        same, next_one = scipy.sparse.eye(horizon), scipy.sparse.eye(horizon, k=1)
        kron, pick = scipy.sparse.kron, np.eye(n, width - 1)
        A = scipy.sparse.vstack(
            [
                kron(same, pick) - kron(next_one.T, root * T),
                kron(same, S) - kron(next_one, H / root),
            ]
        )
        system = scipy.sparse.bmat([[kron(same, self.W[0][np.ix_(kept, kept)]), A.T], [A, None]])
        known = np.zeros((system.shape[0], self.C.shape[-1]))
        known[A.shape[1] : A.shape[1] + n] = self.C[0, 0, :n]
        path = scipy.sparse.linalg.splu(system.tocsc()).solve(known)[: A.shape[1]]
        path = path.reshape(horizon, width - 1, -1)
        return np.insert(path, n, 0.0, axis=1)
