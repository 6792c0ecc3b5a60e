"""Run chunks in local processes.

Each worker has a pipe of its own, which only the calling thread reads. So any worker can be killed
at any moment. The standard library's pools share one queue, and wait for ever on a half-written
message if a worker is ended while it writes.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any

from threadpoolctl import threadpool_limits

from msopt.errors import MsoptError
from msopt.execution.checkpoints import Chunk
from msopt.progress import listening
from msopt.signals import STOPS

# A forked worker needs no time to import NumPy again, but forking is safe only on Linux.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"


def in_processes(
    job: Callable[[int], Chunk], indices: Sequence[int], workers: int
) -> Generator[tuple[int, Chunk], None, None]:
    """Each chunk as it finishes."""
    context: Any = multiprocessing.get_context(START_METHOD)
    inherited = job if START_METHOD == "fork" else None
    processes: dict[Any, Any] = {}  # by our end of the pipe
    waiting = list(reversed(indices))
    running: dict[Any, int] = {}

    def assign(pipe: Any) -> None:
        if waiting:
            running[pipe] = waiting.pop()
            pipe.send(running[pipe])

    try:
        with threadpool_limits(1):
            for _ in range(workers):
                pipe, far_end = context.Pipe()
                process = context.Process(target=_serve, args=(far_end, inherited), daemon=True)
                with far_end, _stops_held():
                    process.start()
                    processes[pipe] = process
        for pipe, process in processes.items():
            with _explaining_death(process, started=False):
                pipe.recv()
                if inherited is None:
                    pipe.send(job)
                assign(pipe)
        while running:
            ready: list[Any] = wait(list(running))
            for pipe in ready:
                index = running.pop(pipe)
                with _explaining_death(processes[pipe], started=True):
                    answer = pipe.recv()
                    assign(pipe)
                if isinstance(answer, Exception):
                    raise answer
                yield index, answer
    except OSError as error:
        raise MsoptError(
            f"cannot run {workers} worker processes: {error.strerror or error}; ask for fewer"
        ) from error
    finally:
        for process in processes.values():
            process.kill()
        for pipe, process in processes.items():
            process.join()
            pipe.close()


@contextmanager
def _stops_held() -> Iterator[None]:
    """Delay signals until a new worker is on record, and has set its own response to them."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, STOPS)
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _explaining_death(process: Any, *, started: bool) -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError):
        process.join(1)
        if not started and process.exitcode == 1:
            raise MsoptError(
                "a worker process could not start. On this system each worker imports your "
                'script, so put its work under `if __name__ == "__main__":`, or use one worker'
            ) from None
        raise MsoptError(
            "a worker process died, perhaps for lack of memory; add --resume, with fewer --workers"
        ) from None


def _serve(pipe: Any, job: Callable[[int], Chunk] | None) -> None:
    """A worker's life, which the parent ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPS)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    with suppress(EOFError, OSError), listening(None):  # the parent has gone
        pipe.send("ready")
        if job is None:
            job = pipe.recv()
            threadpool_limits(1)
        while True:
            index = pipe.recv()
            try:
                answer: Chunk | Exception = job(index)
            except Exception as error:
                if not isinstance(error, MsoptError):
                    error.add_note(f"In a worker process:\n{traceback.format_exc()}")
                answer = error
            pipe.send(answer)


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
