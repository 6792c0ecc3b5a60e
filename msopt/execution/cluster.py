"""Run chunks on a Dask cluster. It needs the extra `cluster`."""

import time
from collections.abc import Callable, Generator, Sequence
from typing import Any

from msopt.errors import MsoptError, ResourceError
from msopt.execution.checkpoints import Chunk, code_hash
from msopt.version import __version__

CONNECT_SECONDS = 5
WORKER_SECONDS = 30  # how long a cluster may go without any worker


def on_cluster(
    job: Callable[[int], Chunk], indices: Sequence[int], address: str
) -> Generator[tuple[int, Chunk], None, None]:
    """Each chunk as it finishes. The scheduler gives a dead worker's chunks to the others."""
    try:
        import distributed
    except ImportError:
        raise ResourceError(
            "--scheduler needs Dask; install the extra with `pip install '.[cluster]'` in a "
            "clone of msopt"
        ) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, KeyError):
        raise ResourceError(
            f"cannot reach a Dask scheduler at '{address}'; "
            "start one with `dask scheduler`, and give its address as tcp://HOST:PORT"
        ) from None
    waiting = list(reversed(indices))
    running: dict[Any, int] = {}
    try:
        threads, last_seen = 0, time.monotonic()
        while waiting or running:
            threads = sum(client.nthreads().values())
            last_seen = time.monotonic() if threads else last_seen
            if time.monotonic() - last_seen > WORKER_SECONDS:
                raise MsoptError(
                    f"the scheduler at '{address}' has had no worker for {WORKER_SECONDS} s; "
                    "start one with `dask worker`, and add --resume"
                )
            while waiting and len(running) < 3 * max(threads, 1):
                index = waiting.pop()
                running[client.submit(_run, job, index, _build(), pure=False)] = index
            if not (done := [future for future in running if future.done()]):
                time.sleep(0.02)
            for future in done:
                yield running.pop(future), future.result()
    except MsoptError:
        raise
    except Exception as error:  # Dask reports a lost scheduler or worker in many ways
        raise MsoptError(
            f"the cluster at '{address}' failed ({type(error).__name__}: {str(error)[:200]}); "
            f"check that it is up, and that the scheduler and every worker have msopt "
            f"{__version__} installed, and add --resume"
        ) from None
    finally:
        client.close(timeout=CONNECT_SECONDS)


def _build() -> str:
    return f"{__version__} (source {code_hash()})"


def _run(job: Callable[[int], Chunk], index: int, build: str) -> Chunk:
    from threadpoolctl import threadpool_limits

    if build != _build():
        raise ResourceError(f"a worker has msopt {_build()}, and this machine has {build}")
    threadpool_limits(1)
    return job(index)
