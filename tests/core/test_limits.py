"""What cannot fit is refused before it is built."""

import itertools
import os
import re
import tracemalloc
from unittest.mock import Mock

import numpy as np
import pytest

import msopt
from benchmarks.models import wide_spec
from msopt.execution.workers import run_chunks
from msopt.policies.demands import _announce_solving
from msopt.progress import listening
from msopt.records import Provenance
from tests.support import spec_path

EURO = spec_path("euro_persistence")


def refused(match, call, *arguments, **keywords):
    """The most memory, in megabytes, that a call takes before it is refused."""
    tracemalloc.start()
    try:
        with pytest.raises(msopt.InputError, match=match):
            call(*arguments, **keywords)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_a_dynare_file_of_blank_lines():
    assert refused("more lines", msopt.loads, "\n" * 7_999_999, "blank.mod") < 100


def test_too_many_shocks():
    shocks = ", ".join(f"e{k}: 1" for k in range(2001))
    with pytest.raises(msopt.InputError, match="more shocks than the limit of 2,000"):
        msopt.loads(f"{{variables: [x], equations: [x = e0], shocks: {{{shocks}}}}}")


def test_the_multipliers_of_commitment_count_towards_memory():
    spec = msopt.loads(wide_spec(500, 16, forward_share=0.9))
    assert refused("GB of memory under commitment", msopt.solve, spec, policy="commitment") < 50


def test_a_sweep_with_many_shocks_takes_few_points_at_a_time():
    spec = msopt.loads(wide_spec(8, 1, shocks=200))
    tracemalloc.start()
    statuses = msopt.sweep(spec, {"e0": "0:1:0.005"}).statuses
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert statuses == {"ok": 201}
    assert peak < 201 * 200**2 * 8  # the shocks' loadings at all the points


@pytest.mark.parametrize(
    ("verb", "grid"),
    [
        (msopt.sweep, {"p": "0:1:0.0000002", "q": "0:1:0.0000002"}),
        (msopt.sweep, {"p": range(20_000_000)}),
        (msopt.minmax, {"p": "0:1:0.0000002"}),
    ],
)
def test_an_oversized_grid_is_never_built(verb, grid):
    assert refused("beyond the limit", verb, msopt.load(EURO), grid) < 5


@pytest.mark.parametrize(
    "command",
    [
        ["simulate", "--paths", 10**7, "--periods", 10**6],
        ["simulate", "--paths", 10**7, "--burn-in", 10**6],
        ["irf", "--bands", "--paths", 2 * 10**6, "--periods", 500_000],
    ],
    ids=["periods", "burn-in", "bands"],
)
def test_draws_that_would_take_days(cli, monkeypatch, command):
    monkeypatch.setattr("msopt.limits.STORED_VALUES", 10**12)
    run = cli(*command, EURO)
    assert run.status == 2
    assert re.search(r"would take roughly \d+ (days|hours)", run.err)


def test_a_long_simulation_says_so_before_it_starts(caplog):
    def stop(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), listening(stop):
        msopt.simulate(EURO, paths=10**6, periods=10**5)
    assert re.search(r"the simulation will take roughly \d+ hours", caplog.text)


def study(count, execution=None, memory=0, job=lambda index: {"x": np.zeros(1000)}):
    return run_chunks(job, count, execution, Provenance("", "", {}), "Scoring-2", memory)


def test_a_long_study_forecasts_the_rest_once(monkeypatch, caplog):
    clock = itertools.count(0, 10)  # each chunk takes ten seconds
    monkeypatch.setattr("msopt.execution.workers.time", Mock(monotonic=lambda: next(clock)))
    study(61)
    assert caplog.messages == ["note: scoring will take roughly 10 minutes more"]


def test_results_that_cannot_be_kept_are_refused_after_a_chunk_or_two(monkeypatch, tmp_path):
    monkeypatch.setattr("msopt.execution.workers.machine_bytes", lambda: 100_000)
    monkeypatch.setattr("shutil.disk_usage", lambda _: Mock(free=100_000))
    assert len(study(10)) == 10
    with pytest.raises(msopt.InputError, match="of memory"):
        study(100)
    with pytest.raises(msopt.InputError, match="of disk"):
        study(100, msopt.Execution(checkpoint=tmp_path))
    assert len(list(tmp_path.glob("*/*.chunk"))) == 2


def test_the_disk_must_hold_a_sweeps_files_as_well_as_its_chunks(monkeypatch, tmp_path):
    def sweep():
        execution = msopt.Execution(checkpoint=tmp_path)
        return msopt.sweep(EURO, {"p": "0:1:0.0125", "q": "0:0.95:0.01"}, execution=execution)

    written = sum(path.stat().st_size for path in msopt.save(sweep(), tmp_path))
    monkeypatch.setattr("shutil.disk_usage", lambda _: Mock(free=written))
    with pytest.raises(msopt.InputError, match="of disk"):
        sweep()
    monkeypatch.setattr("shutil.disk_usage", lambda _: Mock(free=1.7 * written))
    sweep()


def test_the_note_on_a_large_model_allows_for_a_quick_solution(caplog):
    _announce_solving.__wrapped__(1, 1800)
    assert "may solve in seconds, or take 3 minutes or more" in caplog.text


def test_no_more_workers_start_than_fit_in_memory(monkeypatch, caplog):
    monkeypatch.setattr("msopt.execution.workers.machine_bytes", lambda: 8 * 10**9)
    found = study(8, msopt.Execution(4), 5 * 10**9, lambda _: {"pid": np.array(os.getpid())})
    assert {int(chunk["pid"]) for chunk in found} == {os.getpid()}
    assert "using 1 of 4 workers" in caplog.text


@pytest.mark.parametrize(
    ("name", "head", "piece", "count"),
    [
        ("long.json", '{"irf": [', "0,", 15_000_001),
        ("long.csv", "a\n", "0\n", 4_000_000),
        ("wide.csv", ",".join(f"c{k}" for k in range(1000)) + "\n", "0\n", 24_000),
    ],
    ids=["values", "rows", "cells"],
)
def test_a_result_too_large_to_compare(tmp_path, name, head, piece, count):
    (tmp_path / name).write_text(head + piece * count)
    with pytest.raises(msopt.InputError, match="beyond the limit"):
        msopt.diff(tmp_path / name, tmp_path / name)
