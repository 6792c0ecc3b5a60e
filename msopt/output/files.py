"""Write a set of files so that a failure leaves the earlier set whole."""

import os
import re
import shutil
import unicodedata
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from msopt.errors import ResourceError, listed
from msopt.locks import locked
from msopt.signals import tidying

_NAME_BYTES = 150  # of the usual 255, leaving room for the suffixes of a draft
_DRAFT, _EARLIER = "new", "old"
_LEFTOVER = re.compile(rf"\..+\.({_DRAFT}|{_EARLIER}|\d+)\.part")  # 0.1.0 numbers its drafts


@tidying()
def write_files(folder: Path, contents: Mapping[str, Iterable[bytes]]) -> list[Path]:
    """Replace all of these files or none of them. Runs that share the folder take turns."""
    for name in contents:
        if safe_name(name) != name:
            raise ValueError(f"unsafe file name {name!r}")
    paths = [folder / name for name in contents]
    failing, stuck = folder, []
    try:
        with locked(folder / ".msopt-lock", f"another run, which is writing to '{folder}'"):
            try:
                _remove_leftovers(folder)  # of a run that was killed
                for failing, pieces in zip(paths, contents.values(), strict=True):
                    with _beside(failing, _DRAFT).open("wb") as file:
                        file.writelines(pieces)
                    _keep_earlier(failing)
                try:
                    for failing in paths:
                        _beside(failing, _DRAFT).replace(failing)
                except BaseException:
                    if stuck := [path for path in paths if not _put_back(path)]:
                        raise _half_written(stuck) from None
                    raise
            finally:
                _remove_leftovers(folder, spared=[_beside(path, _EARLIER) for path in stuck])
    except (FileExistsError, NotADirectoryError):
        raise ResourceError(f"cannot write to '{folder}': a file is in the way of it") from None
    except OSError as error:
        hint = ""
        if isinstance(error, PermissionError) and failing.is_file():
            hint = " (is it open in another program?)"
        raise ResourceError(
            f"cannot write to '{failing}': {error.strerror or error}{hint}; earlier results are "
            "intact, and --out DIR writes elsewhere"
        ) from None
    return paths


def _beside(path: Path, kind: str) -> Path:
    return path.with_name(f".{path.name}.{kind}.part")


def _keep_earlier(path: Path) -> None:
    """Give the file a second name, so that a reader never finds the first one missing."""
    if os.path.lexists(path):
        try:
            os.link(path, _beside(path, _EARLIER), follow_symlinks=False)
        except (OSError, NotImplementedError):  # some disks have no links
            shutil.copy2(path, _beside(path, _EARLIER), follow_symlinks=False)


def _put_back(path: Path) -> bool:
    """Undo the replacement of a file if its draft has gone, and say whether it is as it was."""
    try:
        if _beside(path, _DRAFT).exists():
            return True
        if os.path.lexists(earlier := _beside(path, _EARLIER)):
            earlier.replace(path)
        else:
            path.unlink()
    except OSError:
        return False
    return True


def _half_written(stuck: Sequence[Path]) -> ResourceError:
    kept = listed(old.name for path in stuck if (old := _beside(path, _EARLIER)).exists())
    return ResourceError(
        f"cannot finish writing to '{stuck[0].parent}', nor undo it: "
        f"{listed(path.name for path in stuck)} came from this run and the other files did not; "
        "run the command again"
        + (f". The earlier results are in {kept}, until the next run there" if kept else "")
    )


def _remove_leftovers(folder: Path, spared: Sequence[Path] = ()) -> None:
    for path in folder.glob(".*.part"):
        if _LEFTOVER.fullmatch(path.name) and path not in spared:
            with suppress(OSError):
                path.unlink()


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


def unused_name(stem: str, suffix: str, taken: Iterable[str]) -> str:
    """`stem.suffix`, numbered if a disk that ignores case would confuse it with one `taken`."""
    folded = set(map(_folded, taken))
    name, number = f"{stem}.{suffix}", 1
    while _folded(name) in folded:
        number += 1
        name = f"{stem}-{number}.{suffix}"
    return name


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()
