"""Runs that are interrupted, and runs that share a folder.

MSOPT_TRIALS=200 runs the two experiments in full, and `pytest -s` shows their counts.
"""

import csv
import glob
import json
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import msopt
from tests.core.running import chunks, files, start, wait_for
from tests.support import spec_path

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

TRIALS = int(os.environ.get("MSOPT_TRIALS", "4"))
EURO = spec_path("euro_persistence")
SMALL = """
variables: [x]
instruments: [i]
shocks: {e: 1}
parameters: {a: 0.5}
equations: [x = a*x(-1) + i(-1) + e]
loss: x^2 + i^2
discount: 0.9
"""
SWEEP = ["sweep", "--a", "0:1:0.00004", "--workers", 2]
SIMULATE = ["simulate", "--paths", 30_000, "--periods", 60, "--workers", 2]
MINMAX = ["minmax", "--a", "0:0.5:0.004", "--table", "--workers", 2]
# What is waited for, and the longest delay after it.
MOMENTS = {
    "a chunk": (chunks, 0.03),
    "a draft": (lambda out: glob.glob(f"{out}/.*.part"), 0.01),
    "the study": (os.path.exists, 0.1),
    "the start": (lambda out: True, 0.6),
}


@pytest.fixture
def small(cli):
    Path("spec.yaml").write_text(SMALL)


def start_alone(*arguments):
    def heed_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    return start("msopt", *arguments, start_new_session=True, preexec_fn=heed_interrupts)


def interrupt(study, out, stop, send, moment, delay):
    """The seconds that a run took to exit after the signal, or None if it had finished."""
    run = start_alone(*study, "--out", out)
    try:
        wait_for(lambda: MOMENTS[moment][0](out) or run.poll() is not None)
        time.sleep(delay)
        if run.poll() is not None:
            assert run.returncode == 0
            return None
        send(run.pid, stop)
        sent = time.monotonic()
        message = run.communicate(timeout=5)[1]
        seconds = time.monotonic() - sent
        with pytest.raises(ProcessLookupError):
            os.killpg(run.pid, 0)  # nothing is left of its group
    except BaseException:
        if run.poll() is None:
            os.killpg(run.pid, signal.SIGKILL)
        raise
    if moment != "the start":  # until msopt is loaded, the response is Python's
        assert "Traceback" not in message
        assert run.returncode in (0, 128 + stop, -stop), message
        assert "--resume" in message or not chunks(out)
    return seconds if run.returncode else None


def test_interrupted_runs_exit_soon_leave_nothing_and_resume_to_the_same_bytes(cli, small):
    chance, seen, slowest = random.Random(0), Counter(), 0.0
    ways = [(s, send) for send in (os.kill, os.killpg) for s in (signal.SIGINT, signal.SIGTERM)]
    for attempt in range(10 * TRIALS):
        if (done := seen.total()) == TRIALS:
            break
        stop, send = ways[done % len(ways)]
        study = SWEEP if done < len(ways) else chance.choice([SWEEP, SIMULATE, MINMAX])
        moment = list(MOMENTS)[attempt] if attempt < 2 else chance.choice(list(MOMENTS))
        out, delay = f"cut{attempt}", chance.uniform(0, MOMENTS[moment][1])
        if (seconds := interrupt(study, out, stop, send, moment, delay)) is None:
            continue
        assert not glob.glob(f"{out}/**/*.part", recursive=True, include_hidden=True)
        if not os.path.exists(study[0]):
            assert cli(*study, "--out", study[0]).status == 0
        assert cli(*study, "--resume", "--out", out).status == 0
        assert files(out) == files(study[0])
        seen[study[0], moment] += 1
        slowest = max(slowest, seconds)
    print(f"{seen.total()} interruptions, the slowest exit in {slowest:.2f} s: {dict(seen)}")
    assert seen.total() == TRIALS


def test_parallel_runs_each_print_their_own_result(cli, small):
    def run(number):
        a = f"{number / TRIALS:.4f}"
        command = ["msopt", "solve", "--set", f"a={a}", "--json"]
        process = start(*command, stdout=subprocess.PIPE)
        printed, message = process.communicate(timeout=120)
        assert process.returncode == 0, message
        assert json.loads(printed) == msopt.solve("spec.yaml", set={"a": a}).to_dict()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(run, range(TRIALS)))
    assert sorted(files("outputs/spec")) == ["solve.csv", "solve.json"]
    with open("outputs/spec/solve.csv") as table:
        loss = next(row["value"] for row in csv.DictReader(table) if row["quantity"] == "loss")
    assert float(loss) == json.loads(Path("outputs/spec/solve.json").read_text())["loss"]["base"]


@pytest.mark.parametrize(("command", "module"), [("solve", "delivery"), ("report", "report")])
def test_json_is_its_own_when_another_run_writes_just_after(
    cli, small, monkeypatch, command, module
):
    def save_and_be_overwritten(*arguments, **keywords):
        paths = msopt.save(*arguments, **keywords)
        paths[0].write_text('{"command": "another run"}')
        return paths

    monkeypatch.setattr(f"msopt.cli.{module}.save", save_and_be_overwritten)
    assert cli(command, "--json").json["command"] == command


def test_the_second_of_two_equal_sweeps_waits(cli, small):
    first = start_alone(*SWEEP, "--out", "shared")
    wait_for(lambda: chunks("shared"))
    first.send_signal(signal.SIGSTOP)
    try:
        assert chunks("shared"), "the first sweep ended too soon"
        second = start("msopt", *SWEEP, "--out", "shared")
        assert "waiting for another run of the same study" in second.stderr.readline()
    finally:
        first.send_signal(signal.SIGCONT)
    assert [run.wait(120) for run in (first, second)] == [0, 0]
    assert cli(*SWEEP, "--out", "alone").status == 0
    assert files("shared") == files("alone")


def test_a_live_study_is_not_taken_for_an_interrupted_one(cli, small):
    from msopt.execution.checkpoints import Scratch

    with Scratch(Path("out/.simulate.resume")) as scratch:
        msopt.simulate(EURO, paths=2001, periods=2, execution=msopt.Execution(checkpoint=scratch))
        assert cli("simulate", "--paths", 2001, "--resume", "--out", "out").status == 0
        assert len(chunks("out")) == 2
