"""The zero pattern of a structural VAR's A0, and whether it identifies the shocks."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from msopt import limits
from msopt.arrays import Array
from msopt.errors import InputError, Place, listed
from msopt.spec.document import Node, Scalar, as_fields, as_items, as_scalar, parse_yaml
from msopt.spec.parser import NAME
from msopt.text import read_text

_FREE = ("free", "x", ".", "?", "*", "na", "nan", "e")


@dataclass(frozen=True)
class Pattern:
    """`free` (equations, variables) marks the entries of A0 that are not zero, with its diagonal.

    `variables` and `shocks` are empty when the pattern does not give them.
    """

    free: Array
    variables: tuple[str, ...] = ()
    shocks: tuple[str, ...] = ()
    place: Place | None = None


@dataclass(frozen=True)
class Identification:
    """`unknowns` counts the free entries and the variances, and `moments` the covariances.

    `globally` is the sufficient condition of Rubio-Ramirez, Waggoner and Zha (2010). A pattern that
    fails it is identified near an estimate, but a distant one may fit as well.
    """

    unknowns: int
    moments: int
    globally: bool


def read_pattern(given: Any) -> Pattern:
    """From a YAML file, or from an array in which an entry that is not zero is free."""
    if isinstance(given, str | os.PathLike):
        return _from_file(Path(given))
    try:
        entries = np.array(given, dtype=float)
    except (TypeError, ValueError):
        entries = np.zeros(0)
    if entries.ndim != 2 or len(entries) != entries.shape[1] or not np.diag(entries).all():
        raise InputError(
            "the pattern must be a path, or a square matrix with no zero on its diagonal"
        )
    return Pattern(entries != 0)


def _from_file(path: Path) -> Pattern:
    root = parse_yaml(read_text(path, limits.SPEC_BYTES), str(path))
    fields = as_fields(root, "the pattern", ("variables", "shocks", "A0"))
    if "A0" not in fields:
        raise InputError("'A0' is missing; give one row for each equation", Place(str(path)))
    rows = as_items(fields["A0"], "'A0'")
    if not 1 <= len(rows) <= limits.DATA_SERIES:
        raise InputError(f"'A0' must have from 1 to {limits.DATA_SERIES} rows", fields["A0"].place)
    free = np.zeros((len(rows), len(rows)), dtype=bool)
    names: set[str] = set()
    for equation, row in enumerate(rows):
        entries = as_items(row, f"row {equation + 1} of A0")
        if len(entries) != len(rows):
            raise InputError(
                f"row {equation + 1} of A0 has {len(entries)} entries, but there are "
                f"{len(rows)} rows, and A0 must be square",
                row.place,
            )
        for variable, entry in enumerate(entries):
            scalar = as_scalar(entry, "an entry of A0")
            free[equation, variable] = _is_free(scalar, equation == variable, names)
    variables, shocks = (_names(fields.get(key), key, len(rows)) for key in ("variables", "shocks"))
    return Pattern(free, variables, shocks, Place(str(path), fields["A0"].place.line))


def _is_free(entry: Scalar, diagonal: bool, names: set[str]) -> bool:
    if diagonal:
        if not re.fullmatch(r"1(\.0*)?", entry.text):
            raise InputError(
                "the diagonal of A0 must be 1; the shocks' sizes are free", entry.place
            )
        return True
    if re.fullmatch(r"0(\.0*)?", entry.text):
        return False
    if entry.text.casefold() in _FREE:
        return True
    name = entry.text.removeprefix("-")
    if not NAME.fullmatch(name) or name.casefold() in ("no", "false", "null", "none", "zero", "o"):
        raise InputError(
            "off the diagonal, an entry of A0 is 0, or else 'free' or a name such as a21",
            entry.place,
        )
    if name in names:
        raise InputError(
            f"'{name}' names two entries, but entries cannot be tied together; "
            "write 'free', or give each its own name",
            entry.place,
        )
    names.add(name)
    return True


def _names(node: Node | None, key: str, count: int) -> tuple[str, ...]:
    if node is None:
        return ()
    names = tuple(
        as_scalar(item, f"an entry of '{key}'").text for item in as_items(node, f"'{key}'")
    )
    if len(names) != count or len(set(names)) != count:
        raise InputError(f"'{key}' needs {count} different entries, one for each row", node.place)
    return names


def identify(pattern: Pattern, variables: Sequence[str]) -> Identification:
    """Check the order and rank conditions, and refuse a pattern that fails either.

    A rank that holds at one random A0 holds at almost all of them.
    """
    free, count = pattern.free, len(pattern.free)
    unknowns, moments = int(free.sum()), count * (count + 1) // 2
    if unknowns > moments:
        raise InputError(
            f"A0 is not identified: it has {unknowns - count} free entries, and {count} variables "
            f"allow at most {moments - count}; set {unknowns - moments} more to 0",
            pattern.place,
        )
    point = free * np.random.default_rng(0).normal(size=free.shape) + 2 * np.eye(count)
    equations, columns = np.nonzero(free)
    # The data reveal only B'B, so no change of the free entries may leave it as it is.
    changes = np.einsum("ki,kj->kij", np.eye(count)[columns], point[equations])
    jacobian = (changes + changes.mT).reshape(unknowns, -1)
    directions, sizes, _ = np.linalg.svd(jacobian, full_matrices=False)
    if (flat := sizes < 1e-11 * sizes[0]).any():
        loose = np.unique(equations[np.abs(directions[:, flat]).max(axis=1) > 1e-7])
        raise InputError(
            "A0 is not identified: the data cannot tell the equations of "
            f"{listed(variables[k] for k in loose)} apart (the rank condition fails); "
            "add a zero that one of them has and the others lack",
            pattern.place,
        )
    return Identification(unknowns, moments, _globally_identified(free, point))


def _globally_identified(free: Array, point: Array) -> bool:
    """Whether the equations can be pinned down one after another, each by its own zeros."""
    pending = list(range(len(free)))
    while pending:
        for equation in pending:
            rivals = [other for other in pending if other != equation]
            excluded = point[rivals][:, ~free[equation]]
            if not rivals or (excluded.size and np.linalg.matrix_rank(excluded) == len(rivals)):
                pending.remove(equation)
                break
        else:
            return False
    return True
