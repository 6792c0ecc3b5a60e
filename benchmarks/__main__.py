"""Run every `bench_*.py` here, or those named, and print one Markdown table."""

import compileall
import importlib
import sys
from pathlib import Path


def main(wanted: list[str]) -> None:
    known = sorted(path.stem[6:] for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(wanted) - set(known):
        sys.exit(f"unknown benchmark {sorted(unknown)}; the choices are {known}")
    # An installed package has its bytecode, so a checkout that is timed needs it too.
    compileall.compile_dir(Path(__file__).parent.parent / "msopt", quiet=1)
    print("| work | measured |\n|---|---|")
    for name in wanted or known:
        for row in importlib.import_module(f"benchmarks.bench_{name}").rows():
            print(f"| {row.work} | {row.measured} |", flush=True)


main(sys.argv[1:])
