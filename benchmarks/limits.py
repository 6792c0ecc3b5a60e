"""Peak memory just under each limit: `python -m benchmarks.limits [NAME ...]`.

The jobs run one at a time, and together take about a quarter of an hour and up to 8 GB.
"""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import MSOPT, run_process
from benchmarks.models import wide_spec
from msopt import limits

SCALAR = """
variables: [x]
instruments: [i]
shocks: {e: 1}
parameters: {a: 0.1, b: 1}
equations: [x = a*x(-1) + b*i(-1) + e]
loss: x^2 + i^2
discount: 0.9
"""
STORED = limits.STORED_VALUES
JOBS = {
    "regimes": (wide_spec(156, 64), "irf"),
    "matrices": (wide_spec(156, 64), "check"),
    "commitment": (wide_spec(118, 64), "irf --policy commitment"),
    "variables": (wide_spec(2000, 1, forward_share=0.1), "solve"),
    "both": (wide_spec(2000, 5), "irf"),
    "shocks": (wide_spec(8, 52, shocks=2000), "moments"),
    "responses": (wide_spec(26, 1), f"irf --periods {STORED // 50}"),
    "bands": (wide_spec(8, 1), f"irf --bands --periods 3 --paths {STORED // 8}"),
    "paths": (wide_spec(51, 1), f"simulate --save-paths --paths 1 --periods {STORED // 50}"),
    "sweep": (SCALAR, "sweep --a 0:0.3161:0.0001 --b 1:1.3161:0.0001 --workers 1 --plot"),
    "minmax": (SCALAR, "minmax --a 0:0.3161:0.0001 --table --workers 1 --plot"),
    "diff": (SCALAR, "diff old.json old.json"),
    "diff-csv": (SCALAR, "diff old.csv old.csv"),
}


def write_stored_results(folder: Path) -> None:
    """Short figures, as in responses that have died out, take the most memory for their bytes."""
    count = limits.RESULT_VALUES
    (folder / "old.json").write_text('{"irf": [' + "        0.5,\n" * count + "0]}")
    with (folder / "old.csv").open("w") as table:
        table.write("shock,variable,period,response,q05,q95\n")
        rows = range(limits.RESULT_ROWS - 1)
        table.writelines(f"eta,pi,{period},0.5,0.25,0.75\n" for period in rows)


def main(wanted: list[str]) -> None:
    for name in wanted or JOBS:
        spec, command = JOBS[name]
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "spec.yaml").write_text(spec)
            if command.startswith("diff"):
                write_stored_results(Path(scratch))
            began = os.times()
            _, megabytes = run_process([MSOPT, *command.split()], Path(scratch))
        seconds = sum(os.times()[2:4]) - sum(began[2:4])
        print(f"| {name} | `{command}` | {megabytes / 1000:.1f} GB | {seconds:.0f} s |", flush=True)


main(sys.argv[1:])
