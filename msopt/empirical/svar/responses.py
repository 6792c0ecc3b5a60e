"""The responses of a structural VAR, their bands, and counterfactuals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from msopt.arrays import Array
from msopt.empirical.regression import largest_root


@dataclass(frozen=True)
class Structure:
    """Systems B y = B (lags[0] y(-1) + ...) + e, with standard normal e: an estimate, then draws.

    `b` is (batch, equations, variables), and `lags` (batch, lags, variables, variables). `sound`
    is False for a draw that found no maximum.
    """

    b: Array
    lags: Array
    sound: Array


@dataclass(frozen=True)
class Responses:
    """`irf` is (shocks, variables, periods). `bands` stacks its lower and upper bootstrap band."""

    label: str
    irf: Array
    bands: Array | None
    radius: float


@np.errstate(all="ignore")  # an explosive response is reported as null
def responses_of(system: Structure, label: str, periods: int, level: float) -> Responses:
    """To one standard deviation, from the impact. Bands cover the share `level` of draws."""
    steps = [np.linalg.inv(system.b)]
    for _ in range(1, periods):
        recent = zip(system.lags.swapaxes(0, 1), reversed(steps), strict=False)
        steps.append(np.sum([matrix @ earlier for matrix, earlier in recent], axis=0))
    paths = np.stack(steps, axis=-1).swapaxes(1, 2)
    draws, ends = paths[system.sound][1:], [(1 - level) / 2, (1 + level) / 2]
    bands = np.quantile(draws, ends, axis=0) if len(draws) else None
    return Responses(label, paths[0].copy(), bands, largest_root(system.lags[0]))


def swapped(base: Structure, donor: Structure, equations: Sequence[int], sizes: bool) -> Structure:
    """`base` with the structural coefficients of some equations taken from `donor`.

    Their shocks keep the standard deviations of `base`, unless `sizes` is set.
    """
    rows = list(equations)
    b, lagged = base.b.copy(), base.b[:, None] @ base.lags
    rescale = np.ones((len(b), len(rows), 1))
    if not sizes:
        rescale[..., 0] = base.b[:, rows, rows] / donor.b[:, rows, rows]
    b[:, rows] = rescale * donor.b[:, rows]
    lagged[:, :, rows] = (rescale * donor.b[:, rows])[:, None] @ donor.lags
    return Structure(b, np.linalg.solve(b[:, None], lagged), base.sound & donor.sound)
