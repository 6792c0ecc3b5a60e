"""Let long computations report progress without knowing who, if anyone, shows it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

from msopt.errors import printable

LONG_SECONDS = 60
Listener: TypeAlias = Callable[[str, float, float], None]
_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


def report_progress(task: str, done: float, total: float) -> None:
    if listener := _listener.get():
        listener(task, done, total)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send progress inside the block to `listener`; None silences it."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(message: str) -> None:
    """Tell whoever is waiting: on standard error, unless the logger `msopt` is set up otherwise."""
    import logging

    logging.getLogger("msopt").warning("note: %s", printable(message))


def announce_duration(task: str, seconds: float, condition: str = "") -> None:
    """Say how long a task will take, if that is long."""
    if seconds >= LONG_SECONDS:
        announce(f"{task} will take roughly {duration_words(seconds)}{condition}")


def duration_words(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:,.0f} {unit}"
    return "a minute"


def gigabytes(size: int) -> str:
    return f"{size / 1e9:,.1f} GB"
