"""End a command at once on Ctrl-C or a request to terminate, or as soon as it has tidied up.

Python runs no handler, and no thread, during a LAPACK call, which can take minutes. So the signals
keep their default effect except inside `tidying`, where no such call belongs.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

STOPS = (signal.SIGINT, signal.SIGTERM)
_GRACE_SECONDS = 3.0
_heeded: list[int] = []  # none in a program that imports msopt, whose signals are its own
_received: list[int] = []


def _stop(number: int, _frame: object) -> None:
    if not _received:  # a second signal must not cut the tidying short
        _received.append(number)
        # Python drops an exception raised in a finaliser, and tidying can block on a full pipe.
        sys.unraisablehook = lambda _: None
        threading.Timer(_GRACE_SECONDS, os._exit, [128 + number]).start()
        raise KeyboardInterrupt


@contextmanager
def tidying() -> Iterator[None]:
    """Let either signal reach a command as one KeyboardInterrupt."""
    before = {number: signal.signal(number, _stop) for number in _heeded}
    try:
        yield
    finally:
        for number in () if _received else before:
            signal.signal(number, before[number])


def stoppable(command: Callable[[], int]) -> int:
    """A command's exit status, unless a signal ends the process."""
    # A shell starts a background job with Ctrl-C ignored, and means it.
    _heeded[:] = [number for number in STOPS if signal.getsignal(number) != signal.SIG_IGN]
    for number in _heeded:  # the default does nothing to a container's first process
        signal.signal(number, _stop if os.getpid() == 1 else signal.SIG_DFL)
    try:
        return command()
    finally:
        for number in _received:
            if sys.platform != "win32":  # a shell leaves a loop only if the signal ended the job
                signal.signal(number, signal.SIG_DFL)
                signal.raise_signal(number)
            os._exit(128 + number)
