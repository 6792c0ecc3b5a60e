"""What a job will take in memory and time, worked out before it starts.

The multiples are rounded up from the measurements of benchmarks/limits.py.
"""

import functools

from msopt import limits
from msopt.errors import InputError
from msopt.model.space import Layout
from msopt.progress import LONG_SECONDS, announce, announce_duration, duration_words, gigabytes


def solving_bytes(layout: Layout, policy: str, scores: int = 0) -> int:
    """The most memory that one solution and its analysis need, if every matrix switches."""
    regimes, shocks = len(layout.regimes), len(layout.shocks)
    states, width = len(layout.states), len(layout.names)
    if policy == "commitment":  # each equation adds its multiplier, and most add its lag
        states += len(layout.lead_rows)
        width += len(layout.lead_rows) + len(layout.equations)
    by_pair = 3 * width * (width + shocks) + 3 * len(layout.names) ** 2
    by_pair = max(by_pair, 11 * states**2)  # to check a loss in better coordinates
    by_regime = 30 * states**2 + (8 + scores) * width**2 + 4 * shocks**2
    return 8 * (regimes**2 * by_pair + regimes * by_regime)


def require_solvable(layout: Layout, policy: str, scores: int) -> None:
    regimes, width = len(layout.regimes), len(layout.names)
    if (needed := solving_bytes(layout, policy, scores)) > limits.MEMORY_BYTES:
        under = " under commitment" if policy == "commitment" else ""
        raise InputError(
            f"with {regimes} regime(s), {width:,} variables and {len(layout.shocks):,} shock(s), "
            f"this model could need {gigabytes(needed)} of memory{under}, beyond the limit of "
            f"{gigabytes(limits.MEMORY_BYTES)}; use fewer regimes, lags or variables"
        )
    _announce_solving(regimes, width)


@functools.cache  # one command may set the same model up several times
def _announce_solving(regimes: int, width: int) -> None:
    if (seconds := 3e-8 * regimes * width**3) >= LONG_SECONDS:
        slow = duration_words(seconds)
        announce(f"a model this large may solve in seconds, or take {slow} or more if it is hard")


def require_drawable(layout: Layout, paths: int, periods: int, what: str) -> None:
    """Refuse to draw more than can be finished, and say how long a long draw will take."""
    width = len(layout.names) + len(layout.shocks)
    seconds = paths * periods * (2e-8 + 6e-9 * width + 1e-10 * width**2)
    if paths * periods > limits.PATH_PERIODS:
        raise InputError(
            f"{what} would take roughly {duration_words(seconds)} on one core: "
            f"{paths * periods:.1e} periods in all, beyond the limit of "
            f"{limits.PATH_PERIODS:.0e}; ask for fewer paths or periods"
        )
    announce_duration(what, seconds, " on one core")


def chunk_size(layout: Layout) -> int:
    """Enough points to hide the cost of each NumPy call, and few enough to stay in the cache."""
    entries = len(layout.regimes) * max(len(layout.names), len(layout.shocks)) ** 2
    return min(max(500_000 // entries, 1), 2560)
