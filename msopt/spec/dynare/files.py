"""The files that a Dynare file's MATLAB lines name: where they are, and what they hold."""

import os
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.errors import InputError, Place
from msopt.spec.dynare.mat_file import Budget, Stored, is_mat, read_mat
from msopt.spec.dynare.terms import LimitError, UnknownValueError
from msopt.text import decode_code, read_bytes

_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[ed][-+]?[0-9]+)?|inf|nan)", re.I)
_COMMENT = re.compile(r"(?:%|#(?![A-Z])).*")  # a spreadsheet's #DIV/0! is not one
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+(?:e[-+]?[0-9]+)?", re.I)


class Files:
    """MATLAB's search path. `lost` means that it has changed in a way that cannot be followed."""

    def __init__(self, file: str) -> None:
        self.folders = [Path(file).parent]  # the first is the current one
        self.lost = False
        self.writes: list[str] = []  # the commands so far that may have written to a file
        self._listings: dict[Path, dict[str, list[str]]] = {}
        self._opened = self._text = 0
        self._unpacked = Budget()

    def follow(self, command: str, folders: list[str] | None, place: Place) -> None:
        """Take in a `cd` or an `addpath`. `folders` is None if they are computed."""
        self._count(place)
        paths = [self.folders[0] / name.replace("\\", "/") for name in folders or []]
        if not paths or len(self.folders) + len(paths) > limits.MATLAB_FILES:
            self.lost = True
            self.folders = self.folders if command == "addpath" else [Path(os.devnull)]
        elif command == "addpath":
            self.folders[1:1] = paths
            self.lost |= not all(map(os.path.isdir, paths))
        else:
            self.folders[0] = paths[0]

    def find(self, name: str, *, any_case: bool = False) -> Path | None:
        """A plain file, and never a device or a pipe, which could block."""
        for folder in self.folders:
            path = folder / name.replace("\\", "/")
            names = self._listing(path.parent).get(path.name.lower(), [])
            if any_case and len(names) == 1:  # as on Windows, where many files were written
                path = path.with_name(names[0])
            if path.name in names and os.path.isfile(path):
                return path
        return None

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._listings:
            listing = self._listings[folder] = {}
            with suppress(OSError, ValueError):
                for name in os.listdir(folder):
                    listing.setdefault(name.lower(), []).append(name)
        return self._listings[folder]

    def _count(self, place: Place) -> None:
        self._opened += 1
        spent = self._unpacked.bytes > limits.MAT_BYTES or self._text > limits.SPEC_BYTES
        if spent or self._opened > limits.MATLAB_FILES:
            raise LimitError("the files that are opened pass the limit on number or size", place)

    def code(self, path: Path, place: Place) -> str:
        self._count(place)
        return decode_code(read_bytes(path, limits.MOD_CHARACTERS), str(path))

    def load(self, name: str, place: Place) -> tuple[Path, dict[str, Stored] | Array]:
        """What MATLAB's `load` finds: the variables of a .mat file, or a text file's matrix."""
        self._count(place)
        stem = re.escape(Path(name).stem)
        if any(re.search(rf"\b{stem}\b", command) for command in self.writes):
            raise UnknownValueError(f"'{name[:200]}' is written by an earlier line", place)
        tried = (name,) if Path(name).suffix else (f"{name}.mat", name)
        if not (path := next(filter(None, (self.find(n, any_case=True) for n in tried)), None)):
            raise UnknownValueError(f"there is no file '{tried[0][:200]}' to load", place)
        raw = read_bytes(path, limits.MAT_BYTES)
        if is_mat(raw) or path.suffix.lower() == ".mat":
            return path, read_mat(raw, path, self._unpacked)
        self._text += len(raw)
        if self._text > limits.SPEC_BYTES:
            limit = f"the limit of {limits.SPEC_BYTES:,} bytes"
            raise InputError(f"the text files that are loaded pass {limit}", place)
        return path, _matrix(decode_code(raw, str(path)), str(path))


def _matrix(text: str, file: str) -> Array:
    """Rows of numbers, apart by spaces, commas or semicolons, with '%' before a comment."""
    rows: list[list[float]] = []
    has_points = re.search(r"\.[0-9]", _COMMENT.sub("", text))
    for count, line in enumerate(text.split("\n"), 1):
        content = _COMMENT.sub("", line).strip().rstrip(" \t,;")
        if not content:
            continue
        place = Place(file, count, line.replace("\t", " "))
        if not has_points and any(map(_DECIMAL_COMMA.fullmatch, re.split(r"[\s;]+", content))):
            raise InputError(
                "MATLAB would read a decimal comma as two numbers; "
                "write decimals with a point, or put a space after each comma",
                place,
            )
        cells = re.split(r"\s*+[,;]\s*+|\s++", content)
        if wrong := [cell for cell in cells if not _NUMBER.fullmatch(cell)]:
            message = f"'{wrong[0][:20]}' is not a number; start a line of words with '%'"
            raise InputError(message, place)
        if rows and len(cells) != len(rows[0]):
            message = f"this row has {len(cells)} number(s), and the first has {len(rows[0])}"
            raise InputError(message, place)
        rows.append([float(cell.lower().replace("d", "e")) for cell in cells])
    if not rows:
        raise InputError("this file holds no numbers", Place(file))
    return np.array(rows)
