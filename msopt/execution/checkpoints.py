"""Keep a study's finished chunks on disk, so that it can stream them and resume."""

import functools
import hashlib
import io
import os
import shutil
import threading
import zlib
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import orjson

from msopt.arrays import Array
from msopt.errors import InputError, NoSolutionError, ResourceError
from msopt.locks import locked
from msopt.records import Provenance, plain
from msopt.signals import tidying

Chunk: TypeAlias = Mapping[str, Array]
_PACKAGE = Path(__file__).parent.parent


@functools.cache
def code_hash() -> str:
    """A hash of msopt's source, which can change while its version does not."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def study_folder(root: Path, provenance: Provenance) -> Path:
    """A folder of its own for each state of the code, spec and set of options."""
    code = [code_hash(), np.__version__]
    identity = [code, provenance.hash, provenance.timing, plain(provenance.options)]
    return root / hashlib.sha256(orjson.dumps(identity)).hexdigest()[:16]


class Scratch(os.PathLike[str]):
    """A checkpoint folder whose chunks outlast the `with` block only if resuming could help.

    Equal studies have the same chunks, so each holds a lock on them until then.
    """

    def __init__(self, root: Path) -> None:
        self.root = root
        self._claimed: set[Path] = set()
        self._locks = ExitStack()

    def __fspath__(self) -> str:
        return str(self.root)

    def __enter__(self) -> Self:
        return self

    def claim(self, folder: Path) -> None:
        if folder not in self._claimed:
            other = f"another run of the same study in '{self.root.parent}'"
            try:
                self._locks.enter_context(locked(folder.with_suffix(".lock"), other))
            except OSError as error:
                raise _unwritable(self.root, error) from None
            self._claimed.add(folder)

    def __exit__(self, kind: type | None, *_: object) -> None:
        with self._locks:
            if kind in (None, InputError, NoSolutionError):
                for folder in self._claimed:
                    shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):  # it holds chunks, or other runs' locks
            self.root.rmdir()


class StoredChunks(Sequence[Chunk]):
    """One stage of a study.

    Each chunk is a file: four bytes of checksum, a line of JSON that lists the arrays, and their
    bytes. The checksum covers the file's name too.
    """

    def __init__(self, folder: Path, stage: str, count: int) -> None:
        self.folder, self.stage, self.size = folder, stage, count

    def __len__(self) -> int:
        return self.size

    def path(self, index: int) -> Path:
        return self.folder / f"{self.stage}-{self.size}-{range(self.size)[index]}.chunk"

    def __getitem__(self, index: Any) -> Any:
        if (body := self._verified(index)) is None:
            raise ResourceError(f"'{self.path(index)}' is missing or damaged; add --resume")
        file = io.BytesIO(body)
        return {
            name: np.frombuffer(file.read(length), kind).reshape(shape)
            for name, (kind, shape, length) in orjson.loads(file.readline()).items()
        }

    def has(self, index: int) -> bool:
        return self._verified(index) is not None

    def _verified(self, index: int) -> bytes | None:
        path = self.path(index)
        try:
            with path.open("rb") as file:
                checksum, body = file.read(4), file.read()
        except OSError:
            return None
        return body if body and checksum == _checksum(path, body) else None

    @tidying()
    def put(self, index: int, chunk: Chunk) -> None:
        path = self.path(index)
        draft = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}.part")
        head = {name: (a.dtype.str, a.shape, a.nbytes) for name, a in chunk.items()}
        body = b"".join([orjson.dumps(head), b"\n", *(a.tobytes() for a in chunk.values())])
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.writelines([_checksum(path, body), body])
            draft.replace(path)
        except OSError as error:
            raise _unwritable(self.folder, error) from None
        finally:
            with suppress(OSError):  # renamed, or never created
                draft.unlink()


def _checksum(path: Path, body: bytes) -> bytes:
    return zlib.crc32(body, zlib.crc32(path.name.encode())).to_bytes(4)


def _unwritable(folder: Path, error: OSError) -> ResourceError:
    return ResourceError(
        f"cannot write to '{folder}': {error.strerror or error}; earlier results and finished "
        "chunks are intact, so fix that and add --resume, or choose another folder with --out"
    )
