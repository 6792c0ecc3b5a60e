"""What learning costs: simulation against the observed regime, and section 4's Bayesian policy."""

from collections.abc import Iterator

import msopt
from benchmarks.measure import MSOPT, SPECS, Row, best_time, memory, run_process

LINDE = SPECS / "us_linde_hidden.yaml"
SIZE = 1000


def _cost(work: str, observed: float, adaptive: float) -> Row:
    ratio = adaptive / observed
    measured = f"{ratio:.1f} times as long ({adaptive:.3g} s against {observed:.3g} s)"
    return Row(work, measured)


def rows() -> Iterator[Row]:
    work = "`us_linde_hidden`, 1,000 paths of 1,000 periods, adaptive learning"
    kinds = ("observed", "adaptive")
    # Each run includes its own solve, which for adaptive learning is the rule at all beliefs.
    calls = [
        best_time(lambda kind=kind: msopt.simulate(LINDE, learning=kind, paths=SIZE, periods=SIZE))
        for kind in kinds
    ]
    yield _cost(f"{work} against the observed regime, in Python", *calls)
    command = [MSOPT, "simulate", LINDE, "--paths", SIZE, "--periods", SIZE, "--learning"]
    observed, adaptive = (min(run_process([*command, kind]) for _ in range(3)) for kind in kinds)
    yield _cost(f"{work} against the observed regime, whole command", observed[0], adaptive[0])
    yield memory(f"{work}, peak memory", adaptive[1])

    seconds, megabytes = run_process(
        [MSOPT, "solve", SPECS / "nk_hidden.yaml", "--learning", "bayesian"]
    )
    yield Row(
        "Bayesian policy on four dimensions (`nk_hidden`), both grids",
        f"{seconds:.0f} s and {megabytes:,.0f} MB",
    )
