"""The numbers, text, cells and structures in a MATLAB data file of format 5 (`save -v6`, `-v7`).

SciPy's reader is not used, because one wrong byte in a file can crash the process inside it.
Every size here is checked against the bytes that are present, and objects are never opened.
"""

import math
import struct
import zlib
from collections.abc import Container, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.errors import InputError, Place

# A real matrix, a line of text, a list of cells or of lines, a structure, or None for all else.
Stored: TypeAlias = "Array | str | list[Stored] | dict[str, Stored] | None"
_Element: TypeAlias = tuple[int, memoryview]

_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}  # the last three hold text
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCTURE, _TEXT, _DOUBLE, _SINGLE = 1, 2, 4, 6, 7
_COMPLEX, _LOGICAL = 0x800, 0x200
_HEADER = 128
_DEEPEST = 8


@dataclass
class Budget:
    """What has been unpacked so far, from one file or from several."""

    bytes: int = 0
    entries: int = 0

    def spend(self, *, size: int = 0, entries: int = 0) -> None:
        self.bytes += size
        self.entries += entries
        if self.bytes > limits.MAT_BYTES or self.entries > limits.MAT_ENTRIES:
            raise OverflowError


def is_mat(raw: bytes) -> bool:
    return raw[_HEADER - 2 : _HEADER] in (b"IM", b"MI")


def read_mat(
    raw: bytes, path: Path, budget: Budget, wanted: Container[str] | None = None
) -> dict[str, Stored]:
    """The file's variables. `wanted` picks some of them, and of their fields, by name."""
    place, order = Place(str(path)), "<" if raw[_HEADER - 2 : _HEADER] == b"IM" else ">"
    if not is_mat(raw) or raw[_HEADER - 4 : _HEADER - 2] != struct.pack(f"{order}H", 0x100):
        raise InputError(
            "this is not a MATLAB data file of version 6 or 7; "
            "load it in MATLAB or Octave, and save it again with the option -v7",
            place,
        )
    try:
        budget.spend(size=len(raw))
        return dict(_Reader(order, wanted, budget).variables(memoryview(raw)[_HEADER:]))
    except OverflowError:
        raise InputError(
            f"unpacked, this file passes the limit of {limits.MAT_BYTES:,} bytes or that of "
            f"{limits.MAT_ENTRIES:,} entries; save only what the model needs",
            place,
        ) from None
    except (ValueError, LookupError, struct.error, zlib.error):
        raise InputError("this MATLAB data file is damaged or cut short", place) from None


class _Reader:
    def __init__(self, order: str, wanted: Container[str] | None, budget: Budget) -> None:
        self.order, self.wanted, self.budget = order, wanted, budget

    def wants(self, name: str) -> bool:
        return self.wanted is None or name in self.wanted

    def elements(self, data: memoryview) -> Iterator[_Element]:
        """Each has a tag of eight bytes with its type and size, or of four if it fits the rest."""
        position = 0
        while position < len(data):
            self.budget.spend(entries=1)
            kind, size = struct.unpack_from(f"{self.order}II", data, position)
            if kind >> 16:
                kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            else:
                start = position + 8
                end = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(end, len(data)):
                raise ValueError(size)
            yield kind, data[start : start + size]
            position = end

    def variables(self, data: memoryview) -> Iterator[tuple[str, Stored]]:
        for kind, content in self.elements(data):
            if kind == _COMPRESSED:
                stream = zlib.decompressobj()
                unpacked = stream.decompress(content, limits.MAT_BYTES - self.budget.bytes + 1)
                self.budget.spend(size=len(unpacked))
                if not stream.eof:
                    raise ValueError(kind)
                kind, content = next(self.elements(memoryview(unpacked)), (0, content))
            if kind != _MATRIX:
                raise ValueError(kind)
            parts = list(self.elements(content))
            # An object of a class has no dimensions, so its name comes one place earlier.
            name = bytes(parts[1 if parts[1][0] == 1 else 2][1]).decode("latin-1")
            if name and self.wants(name):
                yield name, self.value(parts, 0)

    def numbers(self, element: _Element) -> Array:
        return np.frombuffer(element[1], self.order + _NUMBERS[element[0]])

    def inner(self, element: _Element, depth: int) -> Stored:
        return self.value(list(self.elements(element[1])), depth + 1)

    def value(self, parts: list[_Element], depth: int) -> Stored:
        if not parts or depth > _DEEPEST:
            return None
        (flags,) = struct.unpack_from(f"{self.order}I", parts[0][1])
        kind = flags & 0xFF
        # Whole-number classes are left out, since MATLAB rounds all arithmetic on them.
        real = (kind in (_DOUBLE, _SINGLE) or flags & _LOGICAL) and not flags & _COMPLEX
        if not real and kind not in (_CELL, _STRUCTURE, _TEXT):
            return None
        if len(parts[1][1]) != 8 or len(parts) < 4:  # beyond two dimensions, or empty
            return None
        shape = struct.unpack(f"{self.order}II", parts[1][1])
        if kind == _CELL:
            return [self.inner(cell, depth) for cell in parts[3:]]
        if kind == _STRUCTURE:
            return self.structure(parts[3:], depth) if shape == (1, 1) else None
        if kind == _TEXT:
            return self.text(parts[3], shape)
        if len(parts) > 4 or (flags & _LOGICAL and shape != (1, 1)):  # sparse, or a mask
            return None
        self.budget.spend(size=8 * math.prod(shape))
        with np.errstate(invalid="ignore"):
            return self.numbers(parts[3]).astype(float).reshape(shape, order="F")

    def structure(self, parts: list[_Element], depth: int) -> dict[str, Stored]:
        (width,), names = struct.unpack(f"{self.order}I", parts[0][1]), bytes(parts[1][1])
        fields = (
            names[start : start + width].partition(b"\0")[0].decode("latin-1")
            for start in range(0, len(names), width or 1)
        )
        pairs = zip(fields, parts[2:], strict=True)
        return {name: self.inner(part, depth) for name, part in pairs if self.wants(name)}

    def text(self, element: _Element, shape: tuple[int, ...]) -> Stored:
        """One line, or the lines of a matrix of characters without their padding."""
        kind, data = element
        width = np.dtype(_NUMBERS[kind]).itemsize
        ending = "le" if self.order == "<" else "be"
        encoding = {1: "utf-8" if kind == _UTF8 else "latin-1", 2: f"utf-16-{ending}"}
        letters = bytes(data).decode(encoding.get(width, f"utf-32-{ending}"), "replace")
        if shape[0] <= 1 or not letters:
            return letters
        if len(letters) != math.prod(shape):
            return None
        self.budget.spend(entries=shape[0])
        return [letters[row :: shape[0]].rstrip() for row in range(shape[0])]
