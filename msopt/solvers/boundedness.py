"""From which regimes a loss is finite."""

import numpy as np

from msopt.arrays import Array
from msopt.numerics.batch import rescaled, take
from msopt.numerics.markov import reachable
from msopt.numerics.trends import UNIT_ROOT, ignores_trends, stationary_part
from msopt.solvers.solution import Solution
from msopt.solvers.units import in_units

_MARGIN = 1e-7  # closer to one than this, discount * radius cannot be told from one


def finite_loss(solution: Solution, W: Array, discount: Array) -> tuple[Array, Array]:
    """Where the loss with weights W is finite, (B, N), and a closed loop to compute it from.

    It is finite if discount * radius < 1. Without discounting it is also finite under a unit root
    that the loss does not depend on, such as a price level. The closed loop leaves that root out,
    and is zero in the regimes from which the loss is infinite.
    """
    with np.errstate(invalid="ignore"):
        finite = solution.solved & (discount[:, None] * solution.radius < 1 - _MARGIN)
        allowed = solution.solved & (solution.radius <= 1 + UNIT_ROOT) | finite
    if finite.all():
        return finite, solution.M
    M = solution.M * allowed[:, :, None, None, None]
    marginal = np.flatnonzero((allowed & ~finite).any(axis=1))
    if len(marginal):
        M = np.broadcast_to(M, (*M.shape[:2], M.shape[1], *M.shape[3:])).copy()
    for point in marginal[:, None]:
        P, units = take(solution.space.P, point), take(solution.balanced_units, point)
        K = stationary_part(P, in_units(M[point][..., :-1, :-1], units))
        G = in_units(take(solution.G, point), units)[..., :-1]
        clear = ignores_trends(
            rescaled(take(W, point), units, units), G, K, take(solution.accuracy, point)[0]
        )
        finite[point] |= allowed[point] & ~(reachable(P) & ~clear[:, None]).any(axis=-1)
        K = in_units(K, 1 / units)
        M[point, :, :, :-1] = K[:, None] @ M[point][..., :-1, :]
        M[point, :, :, :, :-1] = M[point][..., :-1] @ K[:, :, None]
    return finite, M * finite[:, :, None, None, None]
