"""Local workers, a Dask cluster on loopback, resuming, and a full disk."""

import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

import msopt
from msopt.execution.workers import run_chunks
from msopt.records import Provenance
from tests.core.running import chunks, files, start, wait_for
from tests.support import spec_path

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")

EURO = spec_path("euro_persistence")
LONG_SWEEP = ["sweep", EURO, "--p", "0:1:0.005", "--q", "0:1:0.005"]
STUDIES = [
    ["sweep", EURO, "--p", "0:1:0.02", "--q", "0:1:0.02"],
    ["minmax", spec_path("exchange_bubble"), "--p", "0:1:0.05", "--q", "0:1:0.05"],
    ["simulate", EURO, "--paths", 4500, "--periods", 10],
]


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study[0])
def test_workers_give_the_same_bytes(cli, study):
    for workers in (1, 3):
        assert cli(*study, "--workers", workers, "--out", workers).status == 0
    assert files("1") == files("3")


def test_a_killed_run_resumes_to_the_same_result(cli):
    run = start("msopt", *LONG_SWEEP, "--workers", 2, "--out", "cut")
    wait_for(lambda: chunks("cut"))
    run.kill()
    message = run.communicate(timeout=60)[1]  # returns only once the workers have gone too
    assert run.returncode != 0
    assert "Traceback" not in message

    assert cli(*LONG_SWEEP, "--resume", "--out", "cut").status == 0
    assert cli(*LONG_SWEEP, "--out", "whole").status == 0
    assert files("cut") == files("whole")


@pytest.mark.skipif(sys.platform != "linux", reason="the script relies on fork")
def test_stopping_while_workers_are_writing_does_not_hang():
    script = """
import multiprocessing, numpy, msopt
from msopt.progress import listening
from msopt.records import Provenance
from msopt.execution.workers import run_chunks

def job(index):
    return {"x": numpy.zeros(1_000_000)}  # far more than a pipe holds

def interrupt(task, done, total):
    if done:
        raise KeyboardInterrupt

for _ in range(8):
    try:
        with listening(interrupt):
            run_chunks(job, 50, msopt.Execution(2), Provenance("", "", {}), "Testing")
    except KeyboardInterrupt:
        print(len(multiprocessing.active_children()), end="")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert done.stdout == b"0" * 8, done.stderr


DAMAGE = {
    "cut short": lambda own, other: own[:-100],
    "tail zeroed": lambda own, other: own[:-100_000] + bytes(100_000),
    "another chunk": lambda own, other: other,
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_resuming_reuses_sound_chunks_and_rebuilds_damaged_ones(tmp_path, damage):
    def sweep(resume):
        execution = msopt.Execution(checkpoint=tmp_path, resume=resume)
        return msopt.sweep(EURO, {"p": "0:1:0.02", "q": "0:1:0.02"}, execution=execution).rows

    rows = sweep(resume=False)
    damaged, *sound = sorted(tmp_path.glob("*/*.chunk"))
    whole = damaged.read_bytes()
    damaged.write_bytes(damage(whole, sound[0].read_bytes()))
    identities = [path.stat().st_ino for path in sound]
    assert sweep(resume=True) == rows
    assert damaged.read_bytes() == whole
    assert [path.stat().st_ino for path in sound] == identities != []


def test_chunks_made_by_other_code_of_the_same_version_are_not_resumed(tmp_path):
    execution = msopt.Execution(checkpoint=tmp_path / ".simulate.resume")
    msopt.simulate(EURO, paths=4500, periods=10, execution=execution)
    shutil.copytree(Path(msopt.__file__).parent, tmp_path / "msopt")
    with (tmp_path / "msopt/analysis/simulation.py").open("a") as source:
        source.write("FAN_PERIODS = 5\n")
    run = start("msopt", *STUDIES[2], "--resume", "--out", ".", cwd=tmp_path)
    assert "starting afresh" in run.communicate(timeout=60)[1]
    assert run.returncode == 0


def test_spawned_workers_give_the_same_bytes(cli, monkeypatch):
    monkeypatch.setattr("msopt.execution.processes.START_METHOD", "spawn")
    for workers in (1, 2):
        assert cli(*STUDIES[0], "--workers", workers, "--out", workers).status == 0
    assert files("1") == files("2")


def test_a_spawning_script_without_a_main_guard_is_told_so(tmp_path):
    (tmp_path / "unguarded.py").write_text(f"""
import msopt, msopt.execution.processes
msopt.execution.processes.START_METHOD = "spawn"
msopt.simulate({str(EURO)!r}, paths=4500, periods=2, execution=msopt.Execution(2))
""")
    last_line = start("unguarded", cwd=tmp_path).communicate(timeout=60)[1].splitlines()[-1]
    assert 'put its work under `if __name__ == "__main__":`' in last_line
    assert "memory" not in last_line


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    asked = []

    def in_processes(job, indices, workers):
        asked.append(workers)
        yield from ((index, job(index)) for index in indices)

    monkeypatch.setattr("msopt.execution.processes.in_processes", in_processes)
    monkeypatch.setattr("msopt.execution.workers.sys", SimpleNamespace(platform="win32"))
    run_chunks(lambda _: {}, 200, msopt.Execution(128), Provenance("", "", {}), "Testing")
    assert asked == [61]


def test_a_failed_cluster_is_told_that_the_scheduler_needs_msopt(cli, monkeypatch):
    client = Mock(**{"nthreads.side_effect": RuntimeError("Error during deserialization")})
    monkeypatch.setitem(sys.modules, "distributed", Mock(**{"Client.return_value": client}))
    run = cli(*STUDIES[0], "--scheduler", "tcp://127.0.0.1:1")
    assert "the scheduler and every worker have msopt" in run.err


@pytest.mark.parametrize("room", [50_000, 1_000_000], ids=["for chunks", "for results"])
def test_a_full_disk_leaves_the_earlier_results_whole(cli, room):
    import resource

    assert cli("sweep", EURO, "--p", "0,1", "--out", "out").status == 0
    before = files("out")
    run = start(
        *("msopt", *STUDIES[0], "--out", "out"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    message = run.communicate(timeout=120)[1]
    assert run.returncode == 2
    assert "intact" in message
    assert {
        path.name: path.read_bytes() for path in Path("out").iterdir() if path.is_file()
    } == before


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr("msopt.execution.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:  # bound, so nobody else has the port, but not listening
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        run = cli(*STUDIES[0], "--scheduler", address)
    assert run.status == 2
    assert f"cannot reach a Dask scheduler at '{address}'" in run.err


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes on loopback."""
    from distributed import Client

    def stop(process):
        process.kill()
        process.wait()

    def launch(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *map(str, arguments), *local]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, cwd=tmp_path, env=os.environ, **quiet)
        stack.callback(stop, process)
        return process

    with ExitStack() as stack:
        card = tmp_path / "scheduler.json"
        launch("scheduler", "--port", 0, "--scheduler-file", card)
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        workers = [launch("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_cluster_gives_the_same_bytes_even_if_a_worker_dies(cli, cluster):
    address, workers = cluster
    for study in STUDIES:
        assert cli(*study, "--scheduler", address, "--out", "far").status == 0
        assert cli(*study, "--workers", 1, "--out", "near").status == 0
        assert files("far") == files("near")

    run = start("msopt", *LONG_SWEEP, "--scheduler", address, "--out", "far")
    wait_for(lambda: chunks("far"))
    workers[0].kill()
    assert run.poll() is None, "the sweep ended before the worker died"
    assert "Traceback" not in run.communicate(timeout=120)[1]
    assert run.returncode == 0
    assert cli(*LONG_SWEEP, "--workers", 1, "--out", "near").status == 0
    assert files("far") == files("near")
