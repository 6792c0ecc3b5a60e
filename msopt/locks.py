"""Let several runs share a folder."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from msopt.progress import announce

_QUIET_SECONDS = 1.0  # a shorter wait is not worth a message
_ATTEMPTS = 10


@contextmanager
def locked(path: Path, waiting_for: str) -> Iterator[None]:
    """Hold the lock file `path`, which the system releases even if the process is killed."""
    from filelock import FileLock, Timeout

    lock = FileLock(path)
    try:
        for attempt in itertools.count(1):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                try:
                    lock.acquire(_QUIET_SECONDS)
                except Timeout:
                    announce(f"waiting for {waiting_for}")
                    lock.acquire()
                break
            except FileNotFoundError:  # another run has just removed the empty folder
                if attempt == _ATTEMPTS:
                    raise
        yield
    finally:
        if lock.is_locked:
            # Safe while it is held: a waiter that locks the removed file sees that, and retries.
            with suppress(OSError):
                path.unlink()
            lock.release()


def is_held(path: Path) -> bool:
    """Whether a live run holds this lock."""
    from filelock import FileLock, Timeout

    try:
        if path.exists():
            with FileLock(path, timeout=0):
                pass
    except Timeout:
        return True
    return False
