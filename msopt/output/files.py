"""Write a set of files so that a failure leaves the earlier set whole."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from msopt.errors import InputError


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
    except OSError as error:
        raise InputError(
            f"cannot write to '{folder}': {error.strerror or error}; earlier results are intact"
        ) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    return list(drafts)


def safe_name(text: str) -> str:
    """Users' text as one harmless component of a path."""
    kept = "".join(char if char.isalnum() or char in "._-+ " else "_" for char in text)
    return kept.strip(". ") or "_"
