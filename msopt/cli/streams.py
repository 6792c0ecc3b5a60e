"""Standard output and error that a command can write to whatever is at the other end."""

import errno
import io
import os
import sys
from typing import Any


class Redirected(io.FileIO):
    """A pipe or file that drops what it cannot take, and keeps the reason in `failure`.

    A reader that leaves early, as `head` does, is no failure. The command must still clean up,
    print its warnings and give its own exit status.
    """

    failure: str | None = None

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            closed = sys.platform == "win32" and error.errno == errno.EINVAL  # its broken pipe
            if not (closed or isinstance(error, BrokenPipeError)):
                self.failure = error.strerror
            return len(data)


def harden(name: str) -> Redirected | None:
    """Prepare `sys.stdout` or `sys.stderr`, and return what lies under it if it is redirected."""
    stream = getattr(sys, name)
    if stream is None:  # the shell closed it
        stream = io.TextIOWrapper(io.FileIO(os.devnull, "w"), "utf-8", "backslashreplace")
        setattr(sys, name, stream)
        return None
    if not isinstance(stream, io.TextIOWrapper):
        return None
    stream.reconfigure(errors="backslashreplace")  # a Greek name on an ASCII terminal
    if stream.isatty():
        return None
    raw = Redirected(stream.fileno(), "w", closefd=False)
    text = io.TextIOWrapper(
        io.BufferedWriter(raw), stream.encoding, stream.errors, line_buffering=name == "stderr"
    )
    setattr(sys, name, text)
    return raw
