"""Files are replaced all or nothing, and what reaches the terminal is harmless."""

import dataclasses
import errno
import io
import json
import os
import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

import msopt
from msopt import InputError
from msopt.cli import streams
from msopt.locks import locked
from msopt.output.files import write_files
from msopt.output.formats import json_pieces
from msopt.output.terminal import progress_bars
from msopt.progress import report_progress
from tests.core.running import files
from tests.support import ROOT, edited, spec_path

EURO = spec_path("euro_persistence")


def pair(text):
    return {"a.json": [text], "a.csv": [text]}


def fail_to_replace(monkeypatch, fails, error):
    def replace(source, target, real=os.replace):
        if fails(str(source), str(target)):
            raise error
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)


@pytest.mark.parametrize("links", [True, False], ids=["with links", "without"])
@pytest.mark.parametrize("earlier", [pair(b"old"), {}], ids=["over earlier files", "afresh"])
@pytest.mark.parametrize("error", [PermissionError(errno.EACCES, "denied"), KeyboardInterrupt()])
def test_a_csv_that_cannot_be_replaced_leaves_the_json_alone(
    tmp_path, monkeypatch, links, earlier, error
):
    def no_link(*_, **__):
        raise OSError(errno.EPERM, "not permitted")

    write_files(tmp_path, earlier)
    fail_to_replace(monkeypatch, lambda _, target: target.endswith(".csv"), error)
    if not links:
        monkeypatch.setattr(os, "link", no_link)
    with pytest.raises(InputError if isinstance(error, OSError) else KeyboardInterrupt):
        write_files(tmp_path, pair(b"new"))
    assert files(tmp_path) == dict.fromkeys(earlier, b"old")


def test_a_folder_in_the_csvs_place_is_named_and_the_json_kept(cli):
    cli("solve", EURO, "--out", ".")
    before = Path("solve.json").read_bytes()
    os.remove("solve.csv")
    os.mkdir("solve.csv")
    run = cli("solve", EURO, "--set", "p=0.3", "--out", ".")
    assert Path("solve.json").read_bytes() == before
    assert run.status == 2
    assert "'solve.csv'" in run.err


def test_a_failure_to_undo_is_not_called_intact(tmp_path, monkeypatch):
    write_files(tmp_path, pair(b"old"))
    fail_to_replace(monkeypatch, lambda s, t: t.endswith(".csv") or ".old" in s, OSError())
    with pytest.raises(InputError, match=r"a\.json came from this run.* in \.a\.json\.old\.part"):
        write_files(tmp_path, pair(b"new"))
    assert files(tmp_path) == {"a.json": b"new", "a.csv": b"old", ".a.json.old.part": b"old"}


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX permissions")
def test_any_user_can_take_over_the_lock_of_a_killed_run(tmp_path):
    with locked(tmp_path / "lock", ""):
        assert (tmp_path / "lock").stat().st_mode & 0o777 == 0o666


@pytest.mark.parametrize("error", [FileExistsError, FileNotFoundError])
def test_a_folder_that_another_run_removes_meanwhile_is_made_again(tmp_path, monkeypatch, error):
    def fail_once(*_, **__):
        monkeypatch.undo()
        raise error

    monkeypatch.setattr(os, "mkdir", fail_once)
    write_files(tmp_path / "out", pair(b""))
    assert sorted(files(tmp_path / "out")) == ["a.csv", "a.json"]


def test_a_lock_that_cannot_be_opened_is_named(tmp_path, monkeypatch):
    (tmp_path / ".msopt-lock").touch()
    monkeypatch.setattr("filelock.FileLock.acquire", Mock(side_effect=PermissionError))
    with pytest.raises(InputError, match=r"lock file '.*\.msopt-lock'; delete it"):
        write_files(tmp_path, pair(b""))


def test_files_of_the_same_command_that_a_run_leaves_are_named(cli):
    simulate = ["simulate", EURO, "--paths", 2, "--periods", 2, "--out", "."]
    assert "replace" not in cli(*simulate, "--save-paths", "--tables", "markdown").err
    for name in ("simulate_y.svg", "solve.md", "simulate.py", "simulated.csv"):
        Path(name).touch()
    before = set(files("."))
    assert "not replace simulate.md, simulate_paths.csv and simulate_y.svg," in cli(*simulate).err
    assert set(files(".")) == before


def test_json_escapes_what_a_terminal_would_obey(cli):
    name = "γ\x9b\u202e\x7f"
    made = msopt.sweep(EURO, {"p": [0.1]})
    rows = {"_chunks": [{name: np.array([name, "\x7f"])}], "columns": (name,)}
    text = b"".join(json_pieces(dataclasses.replace(made, warnings=(name,), **rows))).decode()
    assert text.replace("\n", "").isprintable()
    assert json.loads(text)["warnings"] == [name]
    assert json.loads(text)["rows"] == [{name: name}, {name: "\x7f"}]


@pytest.mark.skipif(sys.platform == "win32", reason="no file can have such a name")
@pytest.mark.parametrize(
    "command",
    [
        ["solve", EURO, "--out"],
        ["init", "--to"],
        ["import", ROOT / "tests/report/release_0.1.0/dates.mod", "--to"],
    ],
    ids=lambda command: command[0],
)
def test_control_characters_in_a_written_path_are_spelt_out(cli, command):
    printed = cli(*command, "o\x1b[2J").out
    assert "\x1b" not in printed
    assert r"o\x1b[2J" in printed


def test_the_drafts_of_a_killed_run_are_removed(tmp_path):
    for name in (".sweep.json.new.part", ".sweep.csv.old.part", ".sweep.json.77.part", ".my.part"):
        (tmp_path / name).touch()
    write_files(tmp_path, pair(b""))
    assert sorted(files(tmp_path)) == [".my.part", "a.csv", "a.json"]


def test_writers_take_turns(tmp_path):
    def pieces(number):
        found = [(tmp_path / name).read_bytes() for name in pair(b"")]
        assert found[0] == found[1]
        yield b"%d" % number

    def write(number):
        write_files(tmp_path, {name: pieces(number) for name in pair(b"")})

    write_files(tmp_path, pair(b""))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(200)))
    assert len(set(files(tmp_path).values())) == 1


def test_charts_of_shocks_that_differ_only_in_case_get_distinct_names(cli):
    Path("spec.yaml").write_text(
        "{variables: [x], shocks: {e: 1, E: 2}, equations: [x = 0.5*x(-1) + e + E]}"
    )
    assert cli("irf", "--plot-format", "svg", "--out", "out").status == 0
    assert {name for name in files("out") if "svg" in name} == {"irf_e.svg", "irf_E-2.svg"}


@pytest.mark.parametrize(
    "line",
    [r'"\e]0;title\a": 1', r'policy: "\e[2J\rx"', r'hidden_shocks: ["\x9b31m\u202ex"]'],
    ids=["key", "value", "item"],
)
def test_control_characters_are_spelt_out_in_messages(cli, line):
    text = re.sub(r"(?m)^policy:.*", "", edited("euro_persistence"))
    Path("spec.yaml").write_text(f"{text}\n{line}\n", encoding="utf-8")
    run = cli("solve")
    assert run.status == 2
    assert run.err.replace("\n", "").isprintable()
    assert re.search(r"\\x(1b|9b)", run.err.splitlines()[0])


@pytest.mark.parametrize(("system", "failure"), [("win32", None), ("linux", "Invalid argument")])
def test_a_closed_pipe_on_windows_is_no_failure(monkeypatch, tmp_path, system, failure):
    class Closed(io.FileIO):
        def write(self, data):
            raise OSError(errno.EINVAL, "Invalid argument")

    class Pipe(streams.Redirected, Closed):
        pass

    monkeypatch.setattr(streams, "sys", SimpleNamespace(platform=system))
    with Pipe(tmp_path / "pipe", "w") as pipe:
        pipe.write(b"text")
    assert pipe.failure == failure


def test_a_progress_bar_starts_no_thread_that_a_fork_would_copy(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    threads = set(threading.enumerate())
    with progress_bars():
        report_progress("Sweeping", 1, 4)
        assert set(threading.enumerate()) <= threads
        assert "25%" in terminal.getvalue()
        assert re.findall(r"\?25[hl]", terminal.getvalue())[-1] == "?25h"  # the cursor shows
