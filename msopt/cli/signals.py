"""End a command tidily, and soon, on Ctrl-C or a request to terminate."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

GRACE_SECONDS = 3.0


def stoppable(command: Callable[[], int]) -> int:
    """A command's exit status. Either signal reaches it as one KeyboardInterrupt."""
    received: list[int] = []

    def stop(number: int, _frame: object) -> None:
        if received:  # a second signal must not cut the tidying short
            return
        received.append(number)
        # Python drops an exception raised in a finaliser, and tidying can block on a full pipe.
        timer = threading.Timer(GRACE_SECONDS, os._exit, [128 + number])
        timer.daemon = True
        timer.start()
        raise KeyboardInterrupt

    def report_dropped(dropped: Any) -> None:
        if not received:
            sys.__unraisablehook__(dropped)

    sys.unraisablehook = report_dropped
    # A shell starts a background job with Ctrl-C ignored, and means it.
    heeded = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) != signal.SIG_IGN]
    try:
        for number in heeded:
            signal.signal(number, stop)
        status = command()
        for number in heeded:
            signal.signal(number, signal.SIG_DFL)
    except BaseException:  # an interrupted import or library may raise anything
        if not received:
            raise
    if not received:
        return status
    if received[0] == signal.SIGTERM and sys.platform != "win32":
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)  # so that the caller sees what ended it
    return 128 + received[0]
