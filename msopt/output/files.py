"""Write a set of files so that a failure leaves the earlier set whole."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from msopt.errors import InputError

_NAME_BYTES = 150  # of the usual 255, leaving room for the suffixes of a draft


def write_files(folder: Path, contents: Mapping[str, Iterable[bytes]]) -> list[Path]:
    """Write every file beside its destination, and rename them only when all are complete."""
    drafts: dict[Path, Path] = {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, pieces in contents.items():
            if safe_name(name) != name:
                raise ValueError(f"unsafe file name {name!r}")
            draft = folder / f".{name}.{os.getpid()}.part"
            drafts[folder / name] = draft
            with draft.open("wb") as file:
                file.writelines(pieces)
        for path, draft in drafts.items():
            draft.replace(path)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"cannot write to '{folder}': a file is in the way of it") from None
    except OSError as error:
        raise InputError(
            f"cannot write to '{folder}': {error.strerror or error}; earlier results are intact, "
            "and --out DIR writes elsewhere"
        ) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):  # renamed, or never created
                draft.unlink()
    return list(drafts)


def safe_name(text: str) -> str:
    """Users' text as one harmless component of a path."""
    kept = "".join(char if char.isalnum() or char in "._-+ " else "_" for char in text)
    return kept.strip(". ") or "_"


def short_name(text: str) -> str:
    """A safe name that fits any file system, and stays distinct if it had to be cut."""
    raw = safe_name(text).encode()
    if len(raw) <= _NAME_BYTES:
        return raw.decode()
    return f"{raw[:_NAME_BYTES].decode(errors='ignore')}-{zlib.crc32(raw):08x}"
