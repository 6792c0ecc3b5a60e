"""Run what the manual shows.

Each page gets an empty folder, in which its `sh` and `python` blocks run in order. A block whose
first line is `# file: NAME` is written to that file instead. Blocks marked `shell` install the
project or run `make`, which CI does itself.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from msopt.cli.main import COMMANDS
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE = re.compile(r"(?:#|//) file: (\S+)\n")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


RUNNABLE = [page for page in PAGES if {"sh", "python"} & {kind for kind, _ in blocks(page)}]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_every_block_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {}
    for kind, text in blocks(page):
        if file := FILE.match(text):
            Path(file[1]).write_text(text[file.end() :], encoding="utf-8")
        elif kind == "python":
            exec(text, names)
        elif kind == "sh":
            done = subprocess.run(["bash", "-eu", "-c", text], capture_output=True, text=True)
            assert done.returncode == 0, f"{text}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    """As the repository shows the pages, with the README. `make docs` checks the site."""
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub(BLOCK, "", page.read_text(encoding="utf-8"))
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("command", COMMANDS)
def test_each_commands_help_has_an_example_and_its_flags_are_in_the_manual(cli, command):
    text = cli(command, "--help").out
    assert re.search(rf"Examples?:\s+.*msopt {command}", text)
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    flags = set(re.findall(r"^  (--[\w-]+)", text, re.MULTILINE))
    assert {flag for flag in flags if flag not in manual} == set()


def test_the_version_and_shell_completion(cli):
    assert re.fullmatch(r"msopt \d+\.\d+\.\d+\n", cli("--version").out)
    asked = {
        "_MSOPT_COMPLETE": "complete_bash",
        "COMP_WORDS": "msopt solve --pol",
        "COMP_CWORD": "2",
    }
    done = subprocess.run(
        [sys.executable, "-m", "msopt"], env=os.environ | asked, capture_output=True, text=True
    )
    assert done.stdout.split() == ["--policy"]
