"""Start commands as processes, and watch their files."""

import glob
import subprocess
import sys
import time
from pathlib import Path


def start(*arguments, **keywords):
    command = [sys.executable, "-m", *map(str, arguments)]
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **streams | keywords)


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.002)
    return found


def chunks(folder):
    return glob.glob(f"{folder}/.*.resume/*/*.chunk")  # Path.glob fails if a folder vanishes
