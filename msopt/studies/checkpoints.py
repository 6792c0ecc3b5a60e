"""Keep a study's finished chunks on disk, so that it can stream them and resume."""

from __future__ import annotations

import contextlib
import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import orjson

from msopt.arrays import Array
from msopt.errors import InputError
from msopt.results import Provenance, plain
from msopt.version import __version__

Chunk: TypeAlias = Mapping[str, Array]


def study_folder(root: Path, provenance: Provenance) -> Path:
    """A folder of its own for each version, spec and set of options."""
    identity = [__version__, provenance.hash, provenance.timing, plain(provenance.options)]
    return root / hashlib.sha256(orjson.dumps(identity)).hexdigest()[:16]


def discard(root: Path, provenance: Provenance) -> None:
    folder = study_folder(root, provenance)
    with contextlib.suppress(OSError):
        for path in folder.iterdir():
            path.unlink()
        folder.rmdir()
        root.rmdir()


class StoredChunks(Sequence[Chunk]):
    """One stage of a study. Each chunk is a file that appears whole or not at all."""

    def __init__(self, folder: Path, stage: str, count: int) -> None:
        self.folder, self.stage, self.size = folder, stage, count

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Chunk]:
        return map(self.__getitem__, range(self.size))

    def path(self, index: int) -> Path:
        return self.folder / f"{self.stage}-{self.size}-{range(self.size)[index]}.chunk"

    def __getitem__(self, index: Any) -> Any:
        path = self.path(index)
        try:
            with path.open("rb") as file:
                head = orjson.loads(file.readline())
                return {
                    name: np.frombuffer(file.read(length), kind).reshape(shape)
                    for name, (kind, shape, length) in head.items()
                }
        except (OSError, ValueError, TypeError, AttributeError):
            raise InputError(f"'{path}' is missing or damaged; run again to rebuild it") from None

    def has(self, index: int) -> bool:
        try:
            self[index]
        except InputError:
            return False
        return True

    def put(self, index: int, chunk: Chunk) -> None:
        draft = self.path(index).with_suffix(f".{os.getpid()}.part")
        head = {name: (a.dtype.str, a.shape, a.nbytes) for name, a in chunk.items()}
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.write(orjson.dumps(head) + b"\n")
                file.writelines(array.tobytes() for array in chunk.values())
            draft.replace(self.path(index))
        except OSError as error:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise InputError(
                f"cannot write to '{self.folder}': {error.strerror or error}; earlier results "
                "and finished chunks are intact, so fix that and add --resume, or choose "
                "another folder with --out"
            ) from None
