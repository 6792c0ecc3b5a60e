"""Large jobs, and how time and memory grow with ten times the work."""

from unittest.mock import patch

import numpy as np

import msopt
from benchmarks import models
from benchmarks.measure import MSOPT, SPECS, Row, best_time, memory, run_process, run_python
from msopt.numerics.batch import mm

EURO = SPECS / "euro_persistence.yaml"
LARGE = "model = models.forward_looking(300, 8); msopt.solve(model); msopt.moments(model)"


def growth(work, small, large):
    time, space = (after / before for before, after in zip(small, large, strict=True))
    measured = f"time x{time:.1f} ({large[0]:.1f} s), memory x{space:.1f} ({large[1]:,.0f} MB)"
    return Row(work, measured)


def multiply_rate():
    """How near a large solve comes to the machine's rate on one large product."""
    square = np.random.default_rng(0).random((2000, 2000))
    peak = 2 * 2000**3 / best_time(lambda: square @ square)
    model = msopt.from_matrices(**models.regulator(200, 8))
    flops = 0

    def counting(first, *others):
        nonlocal flops
        for second in others:
            inner, first = first.shape[-1], mm(first, second)
            flops += 2 * first.size * inner * first.itemsize / 8  # single precision counts half
        return first

    seconds = best_time(lambda: msopt.solve(model))
    with patch("msopt.numerics.coupled.mm", counting), patch("msopt.solvers.riccati.mm", counting):
        msopt.solve(model)
    rate = flops / seconds
    measured = f"{rate / peak:.0%} ({rate / 1e9:.0f} against {peak / 1e9:.0f} GFLOP/s)"
    return Row("200 states, 8 regimes: share of the matrix-multiply rate", measured)


def rows():
    yield multiply_rate()
    seconds, megabytes = run_python(LARGE)
    work = f"forward-looking, 300 states, 8 regimes: `solve` and `moments` ({seconds:.0f} s)"
    yield memory(work, megabytes)

    small, large = (
        run_process([MSOPT, "sweep", EURO, "--p", f"{step}:1:{step}", "--q", "0.001:1:0.001"])
        for step in (0.01, 0.001)
    )
    yield memory("sweep of a million points, largest process", large[1])
    yield growth("sweep, 100,000 to 1,000,000 points", small, large)

    small, large = (run_process([MSOPT, "simulate", EURO, "--periods", n]) for n in (5_000, 50_000))
    yield growth("`simulate`, 5,000 to 50,000 periods", small, large)
    small, large = (run_process([MSOPT, "simulate", EURO, "--paths", n]) for n in (50_000, 500_000))
    yield growth("`simulate`, 50,000 to 500,000 paths", small, large)

    script = "msopt.solve(msopt.from_matrices(**models.regulator(100, {})))"
    small, large = (run_python(script.format(count)) for count in (4, 40))
    yield growth("`solve`, 100 states, 4 to 40 regimes", small, large)
