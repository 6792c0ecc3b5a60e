"""The 101 by 101 sweep of the euro-area model, and the start-up of a plain solve."""

import json
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import MSOPT, SPECS, Row, memory, run_process, speed_up
from benchmarks.plain_loop import solve_point

EURO = SPECS / "euro_persistence.yaml"
SWEEP = [MSOPT, "sweep", EURO, "--p", "0:1:0.01", "--q", "0:1:0.01"]
TERMS = ("eg", "eu", "y(-1)", "pi(-1)", "i(-1)")


def rows():
    with tempfile.TemporaryDirectory() as folder:
        seconds, megabytes = min(run_process([*SWEEP, "--out", folder]) for _ in range(5))
        ours = json.loads(Path(folder, "sweep.json").read_text())["rows"]
    one_core, _ = min(run_process([*SWEEP, "--workers", 1]) for _ in range(5))

    began = time.perf_counter()
    theirs = [solve_point(row["p"], row["q"]) for row in ours]
    loop = time.perf_counter() - began
    for row, (rule, loss, radius) in zip(ours, theirs, strict=True):
        found = [row[f"rule.{regime}.i.{term}"] for regime in ("low", "high") for term in TERMS]
        found += [row["loss.low"], row["loss.high"], row["stability.radius"]]
        np.testing.assert_allclose(found, [*rule.ravel(), *loss, radius], rtol=1e-10)

    yield speed_up("101 by 101 sweep, whole command, against a per-point loop", loop, seconds)
    yield speed_up("the same with `--workers 1`", loop, one_core)
    yield memory("the same, largest process", megabytes)

    pairs = [
        (
            run_process([MSOPT, "solve", EURO])[0],
            run_process([sys.executable, "-c", "import numpy"])[0],
        )
        for _ in range(21)
    ]
    solve, bare = (statistics.median(times) for times in zip(*pairs, strict=True))
    yield Row(
        "`msopt solve`, whole process, against `import numpy`",
        f"{solve / bare:.2f} times as long ({solve:.3f} s against {bare:.3f} s)",
    )
