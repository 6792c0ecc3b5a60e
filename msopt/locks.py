"""Let several runs share a folder."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from msopt.errors import ResourceError
from msopt.progress import announce

_QUIET_SECONDS = 1.0  # a shorter wait is not worth a message
_ATTEMPTS = 10


@contextmanager
def locked(path: Path, waiting_for: str) -> Iterator[None]:
    """Hold the lock file `path`, which the system releases even if the process is killed."""
    from filelock import FileLock, Timeout

    lock = FileLock(path, mode=0o666)  # so that a killed run's file stops no other user
    try:
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                try:
                    lock.acquire(_QUIET_SECONDS)
                except Timeout:
                    announce(f"waiting for {waiting_for}")
                    lock.acquire()
                break
            except (FileNotFoundError, FileExistsError):  # another run has just removed the folder
                if attempt == _ATTEMPTS:
                    raise
            except PermissionError:
                if not path.exists():
                    raise
                raise ResourceError(
                    f"no permission to use the lock file '{path}'; delete it if its owner is not "
                    "running msopt there, or choose another folder with --out"
                ) from None
        yield
    finally:
        if lock.is_locked:
            # Safe while it is held: a waiter that locks the removed file sees that, and retries.
            with suppress(OSError):
                path.unlink()
            lock.release()
