"""Run the chunks of a study here, on local cores or on a cluster, with the same output."""

import os
import shutil
import sys
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from msopt import limits
from msopt.errors import InputError, ResourceError, within
from msopt.execution.checkpoints import Chunk, Scratch, StoredChunks, study_folder
from msopt.progress import announce, announce_duration, gigabytes, listening, report_progress
from msopt.records import Provenance
from msopt.signals import tidying

Job: TypeAlias = Callable[[int], Chunk]
Finished: TypeAlias = Generator[tuple[int, Chunk], None, None]
_TIMING_SECONDS = 3.0  # of work, and a chunk from each worker, before the rest is forecast
_USUAL_CLUSTER = 16  # workers, for that forecast only
_WINDOWS_WORKERS = 61  # one process there can wait on only so many pipes


@dataclass(frozen=True)
class Execution:
    """Where a study runs. None of this changes its result.

    `workers` is a number of local processes, and `scheduler` the address of a Dask scheduler.
    With `checkpoint`, finished chunks are kept in that folder rather than in memory, and `resume`
    reuses those of an earlier run.
    """

    workers: int = 1
    scheduler: str | None = None
    checkpoint: str | os.PathLike[str] | None = None
    resume: bool = False

    def __post_init__(self) -> None:
        within(self.workers, 1, 1024, "the number of workers")
        if self.resume and self.checkpoint is None:
            raise InputError("to resume, give the checkpoint folder of the earlier run")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def machine_bytes() -> int:
    """The memory of this machine or container, or what the limits assume if it does not say."""
    total = limits.MEMORY_BYTES
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def run_chunks(
    job: Job,
    count: int,
    execution: Execution | None,
    provenance: Provenance,
    stage: str,
    memory: int = 0,
    written: Callable[[Chunk], int] = lambda _: 0,
) -> Sequence[Chunk]:
    """job(0), ..., job(count - 1). The job must pickle, and depend on nothing but its number.

    `stage` is one word that labels the progress bar and the files, and `memory` the bytes that
    each worker may need. `written` gives the bytes that a chunk adds to the result's files.
    """
    execution = execution or Execution()
    # Once glibc has freed one large block, it reuses memory for arrays up to that size rather than
    # mapping fresh pages for each, which would take a fifth of a sweep's time.
    np.empty(30_000_000, np.uint8)
    if count == 1 and execution.scheduler is None:
        return [job(0)]
    store = _store(execution, provenance, stage, count)
    missing = [k for k in range(count) if not (execution.resume and store and store.has(k))]
    if execution.scheduler is not None:
        from msopt.execution.cluster import on_cluster

        workers, finished = _USUAL_CLUSTER, on_cluster(job, missing, execution.scheduler)
    elif (workers := _usable(min(execution.workers, len(missing)), memory)) > 1:
        from msopt.execution.processes import in_processes

        finished = in_processes(job, missing, workers)
    else:
        finished = _in_turn(job, missing)
    kept: dict[int, Chunk] = {}
    began, timed, measured = time.monotonic(), False, False
    report_progress(stage, count - len(missing), count)
    with tidying() if workers > 1 else nullcontext(), closing(finished):
        for done, (index, chunk) in enumerate(finished, 1):
            left, seconds = len(missing) - done, time.monotonic() - began
            if store is None:
                kept[index] = chunk
            else:
                store.put(index, chunk)
            if not measured and 0 < index < count - 1:  # the two at the ends are not typical
                rest = left * sum(array.nbytes for array in chunk.values())
                _require_room(rest + count * written(chunk) if store else rest, store)
                measured = True
            if not timed and done >= workers and seconds >= _TIMING_SECONDS:
                announce_duration(stage.partition("-")[0].lower(), seconds * left / done, " more")
                timed = True
            report_progress(stage, count - left, count)
    return [kept[index] for index in range(count)] if store is None else store


def _usable(workers: int, memory: int) -> int:
    if sys.platform == "win32":
        workers = min(workers, _WINDOWS_WORKERS)
    if (fitting := max(1, machine_bytes() // max(memory, 1))) < workers:
        announce(f"using {fitting} of {workers} workers, as each may need {gigabytes(memory)}")
    return min(workers, fitting)


def _require_room(size: int, store: StoredChunks | None) -> None:
    if store is None and size > (total := machine_bytes()):
        raise InputError(
            f"the results would take {gigabytes(size)} of memory, and this machine has "
            f"{gigabytes(total)}; ask for less, or keep them on disk with "
            "execution=Execution(checkpoint=FOLDER)"
        )
    if store is not None and size > (free := shutil.disk_usage(store.folder).free):
        raise ResourceError(
            f"the rest of this study needs at least {gigabytes(size)} of disk, and "
            f"'{store.folder}' has {gigabytes(free)} free; ask for less, or use --out DIR"
        )


def _store(
    execution: Execution, provenance: Provenance, stage: str, count: int
) -> StoredChunks | None:
    if execution.checkpoint is None:
        return None
    root = Path(execution.checkpoint)
    folder = study_folder(root, provenance)
    if isinstance(execution.checkpoint, Scratch):
        execution.checkpoint.claim(folder)
    if execution.resume and not folder.exists():
        announce(f"no chunk in '{root}' matches this spec, its options and msopt; starting afresh")
    return StoredChunks(folder, stage, count)


def _in_turn(job: Job, indices: Sequence[int]) -> Finished:
    from threadpoolctl import threadpool_limits

    # One BLAS thread, as in a worker, so that even the rounding is the same.
    with threadpool_limits(1):
        for index in indices:
            with listening(None):
                chunk = job(index)
            yield index, chunk
