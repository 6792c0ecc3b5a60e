"""Run commands for one paper, each into its own folder, and keep a list of them."""

from __future__ import annotations

import contextlib
import csv
import io
import json
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes

from msopt.cli.main import main
from msopt.output.charts import image_bytes, style

ROOT = Path(__file__).resolve().parent.parent


def spec_path(name: str) -> Path:
    return ROOT / "specs" / f"{name}.yaml"


@dataclass(frozen=True)
class Workspace:
    folder: Path
    commands: list[str] = field(default_factory=list)

    def run(self, item: str, line: str) -> dict[str, Any]:
        """Run a line such as "solve uk_frictions --set q=0", and return its JSON result."""
        command, spec, *flags = shlex.split(line)
        flags += ["--out", str(self.folder / item)]
        self.commands.append(shlex.join(["msopt", command, f"specs/{spec}.yaml", *flags]))
        said = io.StringIO()
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            status = main([command, str(spec_path(spec)), *flags])
        if status:
            raise SystemExit(f"{self.commands[-1]}\nexited with {status}:\n{said.getvalue()}")
        (self.folder / item / f"{command}.txt").write_text(said.getvalue(), encoding="utf-8")
        return json.loads((self.folder / item / f"{command}.json").read_bytes())

    def rows(self, item: str, name: str) -> list[dict[str, str]]:
        """A CSV file that a command wrote."""
        with (self.folder / item / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    @contextlib.contextmanager
    def chart(
        self, item: str, heading: str, titles: Sequence[str], columns: int = 3
    ) -> Iterator[list[Axes]]:
        """Panels for a chart that combines the results of several commands."""
        with matplotlib.rc_context(style.STYLE):
            figure, panels = style.panels(titles, heading, columns)
            yield panels
            style.legend_below(figure)
        (self.folder / item).mkdir(parents=True, exist_ok=True)
        (self.folder / item / f"{item}.png").write_bytes(image_bytes(figure, "png"))
