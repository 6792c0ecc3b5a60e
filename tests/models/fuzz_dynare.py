"""Damage Dynare files and MATLAB data files at random, and require a result or a clean message.

    python -m tests.models.fuzz_dynare [--rounds N] [--seed N]

The default tests run a few hundred rounds. A round depends only on the seed and its number.
"""

import argparse
import contextlib
import io
import os
import random
import re
import shutil
import sys
import tempfile
import time
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.io import savemat

import msopt
from tests.models.against_dynare import FOLDER, NAMES

ODD = ["1e999", "null", "@{", "²", "...", "\x1b", "\n", "'", '"', "[]", ":", "end", "1e9", "0/0"]
ODD += ["system('touch ran');", "\n!touch ran\n", "eval", "load", "for k = 1:1e9\n", "zeros(9)"]
LOADING = """var y; varexo e u; parameters a b;
load data
a = table(2, 1)/10; set_param_value('b', saved.weight);
model; y = a*y(-1) + exp(b*e) + u; end; shocks; var e = 1; end;
"""
_STARTING = ("os.system", "os.exec", "os.fork", "os.posix_spawn", "os.spawn", "subprocess.Popen")
_watched = []


def _audit(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if _watched and (event in _STARTING or (writes and str(arguments[0]).startswith(_watched[0]))):
        _watched.append((event, arguments))


sys.addaudithook(_audit)


@contextlib.contextmanager
def nothing_runs(folder):
    """Fail if a process is started, or a file in the folder is written."""
    _watched[:] = [str(folder)]
    try:
        yield
    finally:
        _, *events = _watched
        _watched.clear()
    assert not events, events


def mat_bytes(variables):
    savemat(buffer := io.BytesIO(), variables)
    return buffer.getvalue()


def results_of(parameters, steady_state, covariance, shocks=("e",), **more):
    """The variables of a results file, laid out as Dynare saves them."""

    def column(items, kind=float):
        return np.array(list(items), kind).reshape(-1, 1)

    model = {
        "param_names": column(parameters, object),
        "params": column(parameters.values()),
        "endo_names": column(steady_state, object),
        "exo_names": column(shocks, object),
        "Sigma_e": np.array(covariance, float),
    }
    found = {
        "steady_state": column([-1] * len(steady_state)),  # a first guess, which must not be used
        "dr": {"ys": column(steady_state.values())},
        "exo_steady_state": np.zeros((len(shocks), 1)),
    }
    return {"M_": model, "oo_": found, **more}


class Fuzzer:
    def __init__(self, folder):
        self.folder = Path(folder)
        shutil.copytree(FOLDER / "parts", self.folder / "parts")
        self.files = [self.tokens(name) for name in NAMES]
        self.words = sorted({word for file in self.files for word in file}) + ODD * 5
        data = {"table": np.eye(3), "saved": {"weight": 2.0, "names": np.array(["a", 1], object)}}
        self.data = mat_bytes(data)
        self.results = mat_bytes(results_of({"a": 0.5, "b": 1}, {"y": 2}, np.eye(2), ("e", "u")))

    @staticmethod
    def tokens(name):
        text = (FOLDER / f"{name}.mod").read_text()
        text = re.sub(r'@#include "(parts/.*)"', lambda m: (FOLDER / m[1]).read_text(), text)
        return re.findall(r"\w+|\s+|.", text)

    def damaged_text(self, chance):
        parts = list(chance.choice(self.files))
        for _ in range(chance.choice([1, 1, 3])):
            at, other = chance.randrange(len(parts)), chance.choice(self.files)
            start = chance.randrange(len(other))
            new = chance.choice([[], [chance.choice(self.words)], other[start : start + 12]])
            parts[at : at + chance.choice([0, 1, 1, 5])] = new
        return "".join(parts)

    @staticmethod
    def damaged_bytes(raw, chance):
        raw = bytearray(raw)
        for _ in range(chance.choice([1, 1, 4])):
            at = chance.randrange(120, len(raw))
            new = chance.choice([b"\xff" * 4, b"\xff\xff\xff\x7f", bytes(4), chance.randbytes(1)])
            new = chance.choice([new, bytes([chance.randrange(20)])])
            raw[at : at + len(new)] = new
        if chance.random() < 0.3:  # damage inside a compressed variable
            packed = zlib.compress(raw[128:])
            raw[128:] = np.array([15, len(packed)], "u4").tobytes() + packed
        return raw[: chance.randrange(len(raw))] if chance.random() < 0.1 else raw

    def round(self, seed, number):
        """The kind of file that was damaged, and whether it was read or refused."""
        chance = random.Random(f"{seed} {number}")
        kind = chance.choice(["mod", "mod", "data", "results"])
        model, results = self.folder / "fuzzed.mod", self.folder / "results.mat"
        model.write_text(self.damaged_text(chance) if kind == "mod" else LOADING)
        for name, raw in (("data", self.data), ("results", self.results)):
            damaged = self.damaged_bytes(raw, chance) if kind == name else raw
            (self.folder / f"{name}.mat").write_bytes(damaged)
        values = results if kind == "results" else None
        with nothing_runs(self.folder):
            try:
                spec = msopt.load(model, values=values)
                msopt.check(spec)
            except msopt.InputError as error:
                assert error.place is not None, error
                return kind, "refused"
            assert msopt.loads(msopt.import_mod(model, values=values)).hash == spec.hash
        return kind, "read"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    outcomes, slowest = Counter(), (0.0, 0)
    with tempfile.TemporaryDirectory() as folder:
        fuzzer = Fuzzer(folder)
        for number in range(options.rounds):
            start = time.process_time()
            try:
                outcomes[" ".join(fuzzer.round(options.seed, number))] += 1
            except Exception as error:
                outcomes["FAILED"] += 1
                print(f"round {number}: {error!r:.300}", flush=True)
            slowest = max(slowest, (time.process_time() - start, number))
    print(dict(sorted(outcomes.items())), f"slowest: round {slowest[1]}, {slowest[0]:.2f} s")
    return bool(outcomes["FAILED"])


if __name__ == "__main__":
    sys.exit(main())
