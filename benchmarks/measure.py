"""Timing and memory helpers, and the row that every benchmark reports."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SPECS = ROOT / "specs"
MSOPT = str(Path(sys.executable).with_name("msopt"))


@dataclass(frozen=True)
class Row:
    work: str
    measured: str


def speed_up(work: str, baseline: float, ours: float) -> Row:
    return Row(
        work, f"{baseline / ours:,.1f} times as fast ({ours:.3g} s against {baseline:.3g} s)"
    )


def memory(work: str, megabytes: float) -> Row:
    return Row(work, f"{megabytes:,.0f} MB")


def best_time(job: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of a few runs, which is the least disturbed one."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return min(times)


# A child's peak memory starts from its parent's, so a small process does the launching.
_LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


def run_process(command: Sequence[object], folder: Path | None = None) -> tuple[float, float]:
    """Wall seconds of a command, and the peak MB of its largest process."""
    with tempfile.TemporaryDirectory() as scratch:
        words = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
        done = subprocess.run(words, cwd=folder or scratch, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command} failed: {done.stderr[-2000:]}")
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def run_python(statements: str) -> tuple[float, float]:
    """`run_process` for Python statements that may use `msopt` and the benchmarks' `models`."""
    script = f"import msopt; from benchmarks import models; {statements}"
    return run_process([sys.executable, "-c", script], ROOT)
