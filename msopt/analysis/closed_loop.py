"""A solution's dynamics in coordinates that suit second moments, and how far to trust a figure.

A variable can be a small difference between large multiples of the states. Its variance is then
lost to rounding in the states' covariance, whatever method finds that. In coordinates where the
states are uncorrelated and of size one, nothing cancels.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import diagonal, join, largest, mm, per_point, rescaled
from msopt.numerics.coupled import (
    LARGEST_DENSE,
    identities,
    reversed_time,
    sandwich,
    solve_factored_lyapunov,
    solve_lyapunov,
    worth_swapping,
)
from msopt.numerics.graphs import closure, pattern
from msopt.solvers.solution import Solution
from msopt.solvers.units import in_units

GOOD = 1e-8  # a relative error that better coordinates need not improve on
_EARLY_PERIODS = 8
_TOLERABLE = 1e-5
# Errors that cannot be told from zero, relative to `ClosedLoop.shock_sizes` or their squares.
NEGLIGIBLE_LOSS, NEGLIGIBLE_MOMENT = 1e-6, 1e-7
_FAINT = 1e-8  # the least variance in any direction, relative to that of the states themselves


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    """z' = M[i,j] (z, 1) + C[i,j] e' and w = G[i] (z, 1), where the states are x = basis[i] z.

    `gross_M` and `gross_G` are the sizes of the terms that each entry was summed from, which set
    its rounding error. `later` is T where M is still T G, and working with the two saves time.
    """

    M: Array
    C: Array
    G: Array
    gross_M: Array
    gross_G: Array
    basis: Array
    later: Array | None

    @classmethod
    def of(cls, solution: Solution, M: Array) -> Self:
        """The solution in balanced units, with M in place of its own dynamics."""
        space, units = solution.space, solution.balanced_units
        T, G, C = space.T[..., :-1, :], solution.G, space.C[..., :-1, :]
        later = T if M is solution.M and worth_swapping(T) else None
        M = M[..., :-1, :]
        gross = np.maximum(mm(np.abs(T), np.abs(G)[:, :, None]) * (M != 0), np.abs(M))
        x = np.array(units[:, : M.shape[-1]])
        x[:, -1] = 1.0
        if (x != 1).any():
            M, gross = in_units(M, x), in_units(gross, x)
            C, G = rescaled(C, 1 / x[:, :-1], np.ones((1, 1))), G * x[:, None, None]
            later = None if later is None else rescaled(later, 1 / x[:, :-1], np.ones((1, 1)))
        basis = x[:, None, None, :-1] * np.eye(x.shape[1] - 1)
        return cls(M, C, G, gross, np.abs(G), basis, later)

    def shock_sizes(self) -> Array:
        """For each entry of w (B, nw), the largest shock that can reach it, or else one."""
        reach = pattern(self.G[..., :-1]).astype(np.float32) @ closure(pattern(self.M[..., :-1]))
        direct = np.abs(self.C).max(axis=(1, 2, 4), initial=0.0)
        sizes = np.where(reach > 0, direct[:, None], 0.0).max(axis=-1, initial=0.0)
        return np.where(sizes > 0, sizes, 1.0)

    def projected(self, K: Array) -> Self:
        """The dynamics of K z, which must have a law of motion of its own."""
        M = K[:, None] @ self.M @ _padded(K)[:, :, None]
        gross = np.abs(K[:, None]) @ self.gross_M @ np.abs(_padded(K))[:, :, None]
        return replace(self, M=M, C=K[:, None] @ self.C, gross_M=gross, later=None)

    def value(self, P: Array, flow: Array, guess: Array | None = None) -> Array:
        """V[i] = flow[i] + the sum over j of P[i,j] M[i,j]' V[j] M[i,j], without the constant."""
        if self.later is None or guess is not None:
            return solve_lyapunov(P, self.M[..., :-1], flow, guess)
        return solve_factored_lyapunov(P, self.later, self.G[..., :-1], flow)

    def covariance(self, back: Array, flow: Array) -> Array:
        """X[j] = flow[j] + the sum over i of back[j,i] M[i,j] X[i] M[i,j]'."""
        if self.later is None:
            return solve_lyapunov(back, self.M[..., :-1].swapaxes(1, 2).mT, flow)
        earlier = self.G[:, None, :, :, :-1].mT
        return solve_factored_lyapunov(back, earlier, self.later[:, 0].mT, flow)

    def whitened(self, P: Array) -> Self:
        """The same loop in coordinates where the states' second moments are about the identity.

        A few periods of noise in every direction show what cancels at once. Only with that out of
        the way can the model's own second moments be solved for.
        """
        back, M = reversed_time(P, self.M[..., :-1])
        early = one = identities(P, M)
        for _ in range(_EARLY_PERIODS):
            early = one + sandwich(back, M.mT, early, M)
        basis, inverse = _whitening(early)
        halfway = self._moved(basis, inverse)
        impulse = join([halfway.C, halfway.M[..., -1:]], -1)
        X = halfway.covariance(back, (P[..., None, None] * (impulse @ impulse.mT)).sum(axis=1))
        # A little noise in every direction keeps the coordinates from magnifying mere rounding.
        variances = np.abs(basis @ X @ basis.mT)
        noise = _FAINT * (variances + per_point(_FAINT**2 * largest(variances) + 1e-200, X))
        faint = halfway.covariance(back, inverse @ (noise * one) @ inverse.mT)
        later, back_again = _whitening(X + faint)
        # Rounding errors are independent, so they add in squares.
        squared, inverse = _padded(basis @ later) ** 2, back_again @ inverse
        return replace(
            halfway._moved(later, back_again),
            gross_M=np.sqrt(inverse[:, None] ** 2 @ self.gross_M**2 @ squared[:, :, None]),
            gross_G=np.sqrt(self.gross_G**2 @ squared),
        )

    def _moved(self, basis: Array, inverse: Array) -> Self:
        M = inverse[:, None] @ self.M @ _padded(basis)[:, :, None]
        C, G = inverse[:, None] @ self.C, self.G @ _padded(basis)
        return replace(self, M=M, C=C, G=G, basis=self.basis @ basis, later=None)


def _whitening(X: Array) -> tuple[Array, Array]:
    """B and its inverse, with B B' close to X. Where X is not finite, B is the identity."""
    count, size = X.shape[1], X.shape[-1]
    X = np.where(per_point(np.isfinite(largest(X)), X), X, np.eye(size))
    if count * size * (size + 1) // 2 > LARGEST_DENSE:
        X = X.mean(axis=1, keepdims=True)  # the iterative solver needs shared coordinates
    sizes = np.sqrt(np.abs(diagonal(X)))[..., None] + 1e-100
    values, vectors = np.linalg.eigh(X / sizes / sizes.mT)
    roots = np.sqrt(np.maximum(np.abs(values), _FAINT))[..., None, :]
    return sizes * vectors * roots, (vectors / sizes / roots).mT


def _padded(matrix: Array) -> Array:
    """A change of the states, as one of the states and the constant."""
    padded = np.zeros((*matrix.shape[:-2], matrix.shape[-2] + 1, matrix.shape[-1] + 1))
    padded[..., :-1, :-1], padded[..., -1, -1] = matrix, 1.0
    return padded


def reliable(figure: Array, error: Array, negligible: Array | float) -> Array:
    """Whether a figure is good to five digits, or is zero to within a `negligible` error."""
    with np.errstate(invalid="ignore"):
        zero = (np.abs(figure) <= error) & (error <= negligible)
        trusted: Array = zero | (error <= _TOLERABLE * np.abs(figure) + 1e-6 * negligible)
    return trusted
