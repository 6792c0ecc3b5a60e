"""Backward-looking problems against QuantEcon's LQMarkov."""

import numpy as np
from quantecon import LQMarkov

import msopt
from benchmarks.measure import Row, best_time, speed_up
from benchmarks.models import regulator
from msopt.numerics.krylov import scipy_on_one_thread


def peer(m):
    # QuantEcon's R is the weight on states, and its Q that on controls.
    problem = LQMarkov(m["P"], m["R"], m["Q"], m["A"], m["B"], m["C"], beta=m["discount"])
    with scipy_on_one_thread():  # its loop alternates between the two BLAS pools too
        return problem.stationary_values(max_iter=10_000)


def ours(m):
    return msopt.solve(msopt.from_matrices(**m))


def check_accuracy(m):
    """LQMarkov is exact only when the next regime is certain, so the answers are compared there."""
    cycle = m | {"P": np.roll(np.eye(len(m["P"])), 1, axis=1)}
    rule = [
        [list(row.values())[:-1] for row in rows.values()] for rows in ours(cycle).rule.values()
    ]
    np.testing.assert_allclose(rule, -peer(cycle)[2], atol=1e-8)


def rows():
    check_accuracy(regulator(24, 2))
    for states, regimes, repeats in [(24, 2, 20), (100, 4, 7), (200, 8, 5)]:
        m = regulator(states, regimes)
        jobs = (peer, ours, lambda m: ours(m).stability)
        theirs, rule, whole = (best_time(lambda job=job, m=m: job(m), repeats) for job in jobs)
        work = f"{states} states, {regimes} regimes, against `LQMarkov`"
        yield speed_up(work, theirs, rule)
        yield Row(
            "the same with the radius, which it does not compute",
            f"{theirs / whole:.1f} times as fast",
        )
