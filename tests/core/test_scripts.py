"""Runs that are interrupted, and runs that share a folder.

MSOPT_TRIALS=200 runs the two experiments in full, and `pytest -s` shows their counts.
"""

import csv
import glob
import io
import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import pytest

import msopt
from msopt.errors import ResourceError
from msopt.execution.checkpoints import Scratch
from msopt.progress import listening
from tests.core.running import chunks, files, start, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

TRIALS = int(os.environ.get("MSOPT_TRIALS", "4"))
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
        assert run.returncode in (0, -stop), message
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


@pytest.mark.parametrize("command", ["solve", "report"])
def test_json_is_its_own_when_another_run_writes_just_after(cli, small, monkeypatch, command):
    def save_and_be_overwritten(*arguments, **keywords):
        paths = msopt.save(*arguments, **keywords)
        paths[0].write_text('{"command": "another run"}')
        return paths

    monkeypatch.setattr("msopt.cli.delivery.save", save_and_be_overwritten)
    assert cli(command, "--json").json["command"] == command


STUDY = ["sweep", "--a", "0:1:0.0002", "--workers", 1, "--out", "out"]  # of two chunks


def test_the_second_of_two_equal_sweeps_waits(cli, small, monkeypatch):
    waiting = threading.Event()
    monkeypatch.setattr("msopt.locks._QUIET_SECONDS", 0)
    monkeypatch.setattr("msopt.locks.announce", lambda _: waiting.set())

    def sweep(scratch):
        execution = msopt.Execution(checkpoint=scratch)
        return msopt.sweep("spec.yaml", {"a": "0:1:0.0002"}, execution=execution).column("a")

    def second():
        with Scratch(Path("chunks")) as scratch:
            return sweep(scratch)

    with ThreadPoolExecutor(1) as pool:
        with Scratch(Path("chunks")) as scratch:
            first = sweep(scratch)
            later = pool.submit(second)
            assert waiting.wait(60)
            assert not later.done()
        assert later.result(60).tolist() == first.tolist()
    assert not Path("chunks").exists()


@pytest.mark.parametrize("flags", [["--json"], []], ids=["json", "tables"])
@pytest.mark.parametrize("spooled", [1, 10**8], ids=["on disk", "in memory"])
def test_nothing_is_printed_under_a_lock(cli, small, monkeypatch, flags, spooled):
    class Reader(io.BytesIO):
        def write(self, data):
            assert not glob.glob("out/**/*lock", recursive=True, include_hidden=True)
            return super().write(data)

    monkeypatch.setattr("msopt.cli.delivery._SPOOLED_BYTES", spooled)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream := io.TextIOWrapper(Reader(), "utf-8"))
        assert cli(*STUDY, *flags).status == 0
    assert (files("out")["sweep.json"] if flags else b"Wrote") in stream.buffer.getvalue()


def test_an_interrupted_study_says_how_to_resume_and_stops_no_other(
    cli, small, monkeypatch, caplog
):
    def interrupt(_task, done, _total):
        if done:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("msopt.cli.delivery.progress_bars", lambda: listening(interrupt))
        assert "--resume" in cli(*STUDY).err
    assert cli(*STUDY, "--set", "e=2", "--resume").status == 0
    assert "starting afresh" in caplog.text
    assert len(chunks("out")) == 1
    caplog.clear()
    assert cli(*STUDY, "--resume").status == 0
    assert not caplog.text


@pytest.mark.parametrize(
    ("error", "kept"), [(msopt.InputError, 0), (msopt.NoSolutionError, 0), (ResourceError, 2)]
)
def test_chunks_outlast_an_error_only_if_resuming_could_help(cli, small, monkeypatch, error, kept):
    monkeypatch.setattr("msopt.cli.delivery.save", Mock(side_effect=error("no")))
    assert cli(*STUDY).status == error.exit_status
    assert len(chunks("out")) == kept


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_even_a_call_that_never_returns_to_python(stop):
    script = f"""
import ctypes, itertools, os, signal
from msopt.signals import stoppable, tidying

def command():
    with tidying():
        pass
    send = map(ctypes.PyDLL(None).kill, [os.getpid()], [{stop:d}])
    return sum(itertools.chain(send, itertools.repeat(0)))

signal.signal(signal.SIGINT, signal.default_int_handler)
stoppable(command)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == -stop


def test_ctrl_c_during_a_write_removes_the_drafts_and_is_seen_by_the_shell(tmp_path):
    script = """
import pathlib, signal
from msopt.output.files import write_files
from msopt.signals import stoppable

signal.signal(signal.SIGINT, signal.default_int_handler)
stoppable(lambda: write_files(pathlib.Path(), {"a": map(signal.raise_signal, [signal.SIGINT])}))
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, timeout=60)
    assert (run.returncode, files(tmp_path)) == (-signal.SIGINT, {})
