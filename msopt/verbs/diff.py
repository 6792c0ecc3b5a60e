"""`diff`: whether two results agree, and where they differ most."""

import fnmatch
import hashlib
import heapq
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from msopt import limits
from msopt.errors import InputError, Place, listed, within
from msopt.records import Provenance
from msopt.results import Cell, Result
from msopt.results.diff import Difference, DiffResult, in_full
from msopt.text import read_text
from msopt.verbs.saved import Sheet, parse_csv, parse_json
from msopt.version import __version__

Compared: TypeAlias = str | os.PathLike[str] | Result
_SUFFIXES = (".json", ".csv")
# What a result was made from, its prose, and figures that are only rounding error.
_SETTINGS = ("options", "timing")
_UNCOUNTED = {"version", "spec_hash", "data_hash", "name", "warnings", "notes", *_SETTINGS}
_ERRORS = {"numerical_error", "quadrature_error", "loss_error", "expectation_gap_error"}
_DIAGNOSTICS = {*_ERRORS, "found_by"}
_PLAIN_DIAGNOSTICS = {"residual", "remark"}  # which could also be a user's names
_FIGURES = re.compile(r"-?\d[\d.e+-]*")
_ABSENT: Any = object()


def diff(
    old: Compared,
    new: Compared,
    *,
    rtol: float = 1e-6,
    atol: float = 1e-9,
    ignore: str | Sequence[str] = (),
    top: int = 10,
) -> DiffResult:
    """Compare two results.

    Parameters
    ----------
    old, new : path or Result
        Each a JSON or CSV file, a folder of them, or a result.
    rtol, atol : float
        Numbers agree when |new - old| <= atol + rtol * |old|.
    ignore : str or sequence of str
        Keys or file names to leave out, in which `*` stands for any text.
    top : int
        The number of differences to keep, from the largest.

    Returns
    -------
    DiffResult
    """
    for flag, value in (("--rtol", rtol), ("--atol", atol)):
        if not 0 <= value < math.inf:
            raise InputError(f"{flag} must be a finite number, zero or above, not {value}")
    within(top, 1, limits.STORED_VALUES, "--top")
    patterns = [ignore] if isinstance(ignore, str) else list(ignore)
    walk = _Walk(rtol, atol, patterns)
    found = (each for pair in _pairs(old, new) for each in walk.files(*pair))
    largest = heapq.nlargest(top, found, key=walk.size)
    if not walk.compared:
        raise InputError("nothing is left to compare; check --ignore and the two paths")
    names = [each.command if isinstance(each, Result) else os.fspath(each) for each in (old, new)]
    options = {"old": names[0], "new": names[1], "rtol": rtol, "atol": atol, "ignore": patterns}
    return DiffResult(
        provenance=Provenance("", walk.digest.hexdigest(), options | {"top": top}, source="data"),
        warnings=tuple(walk.warnings),
        notes={"differences": "absolute and relative are null unless both entries are numbers"},
        compared=walk.compared,
        count=walk.count,
        differences=largest,
    )


def _pairs(old: Compared, new: Compared) -> Iterator[tuple[str, Any, Any]]:
    """What is to be compared with what, each under its name within the folders."""
    first, second = (each if isinstance(each, Result) else Path(each) for each in (old, new))
    ours, theirs = _results_in(first), _results_in(second)
    if ours is not None and theirs is not None:
        for name in sorted({*ours, *theirs}):
            yield name, ours.get(name, _ABSENT), theirs.get(name, _ABSENT)
    else:
        yield "", _counterpart(first, second), _counterpart(second, first)


def _results_in(source: Path | Result) -> dict[str, Path] | None:
    """The result files at any depth of a folder, or None for what is no folder."""
    if isinstance(source, Result) or not os.path.isdir(source):
        return None
    found = {}
    for folder, subfolders, files in os.walk(source):
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        for path in (Path(folder, name) for name in files if not name.startswith(".")):
            if path.suffix.lower() in _SUFFIXES and path.stem != DiffResult.command:
                found[path.relative_to(source).as_posix()] = path
    if not found:
        raise InputError("this folder holds no .json or .csv results", Place(str(source)))
    return found


def _counterpart(source: Path | Result, other: Path | Result) -> Path | Result:
    """Against one result, a folder stands for its file of the same name."""
    if isinstance(source, Result) or not os.path.isdir(source):
        return source
    return source / (f"{other.command}.json" if isinstance(other, Result) else other.name)


class _Walk:
    """One comparison, which keeps its tallies as the differences stream out."""

    def __init__(self, rtol: float, atol: float, patterns: list[str]) -> None:
        self.rtol, self.atol, self.patterns = rtol, atol, patterns
        # A pattern matches whole parts of a key. Brackets are part of keys, so they match as text.
        parts = (fnmatch.translate(p.replace("[", "[[]"))[:-2] for p in patterns)
        self.ignored = re.compile(
            rf"(?:^|[.:/])(?:{'|'.join(parts) or '(?!)'})(?:$|[.:/\[])"
        ).search
        self.compared = self.count = 0
        self.warnings: list[str] = []
        self.digest = hashlib.sha256()

    def size(self, found: Difference) -> tuple[bool, float]:
        """Changes of kind come first, then numbers by how far they pass the tolerance."""
        if found.absolute is None or not isinstance(found.old, float):
            return True, float(found.kind == "changed")
        return False, found.absolute / (self.atol + self.rtol * abs(found.old) or 1.0)

    def read(self, source: Path | Result) -> dict[str, Any] | Sheet:
        if isinstance(source, Result):
            self.digest.update(source.provenance.hash.encode())
            return source.to_dict()
        if source.suffix.lower() not in _SUFFIXES and os.path.exists(source):
            raise InputError("a result is a .json or .csv file, or a folder", Place(str(source)))
        text = read_text(source, limits.RESULT_BYTES)
        self.digest.update(text.encode())
        return (parse_csv if source.suffix.lower() == ".csv" else parse_json)(text, str(source))

    def files(self, name: str, old: Any, new: Any) -> Iterator[Difference]:
        if name and self.ignored(name):
            return
        if old is _ABSENT or new is _ABSENT:
            old, new = (each if each is _ABSENT else "a file" for each in (old, new))
            yield from self.entries(name, old, new, None)
            return
        versions = _version(old), _version(new)
        old, new, where = self.read(old), self.read(new), f"{name}: " if name else ""
        if isinstance(old, Sheet) and isinstance(new, Sheet):
            old, new = _keyed_sheets(old, new)
        elif isinstance(old, Sheet) or isinstance(new, Sheet):
            raise InputError("one result is JSON and the other CSV; compare two of the same kind")
        elif (command := old.get("command")) and new.get("command", command) != command:
            raise InputError(
                f"{where}the old result is from `{command}` and the new one from "
                f"`{new['command']}`; compare results of the same command"
            )
        elif changed := [k for k in _SETTINGS if k in old and k in new and old[k] != new[k]]:
            self.warnings.append(f"{where}the two were run with different {listed(changed)}")
        added: set[str] | None = set() if all(versions) and len({*versions}) > 1 else None
        yield from self.entries(f"{name}:" if name else "", old, new, added)
        if added:
            only = f"only msopt {versions[1]} wrote {listed(sorted(added))}"
            self.warnings.append(f"{where}{only}, which is no difference from {versions[0]}")

    def entries(
        self, root: str, old: Any, new: Any, added: set[str] | None
    ) -> Iterator[Difference]:
        """The differences. New keys are instead noted in `added`, if that is given."""
        pending = [(root, old, new)]  # not recursion, as a file may nest deeply
        while pending:
            key, old, new = pending.pop()
            if self.patterns and key and self.ignored(key):
                continue
            if isinstance(old, dict | list) and type(old) is type(new):
                ours, theirs = _children(old), _children(new)
                if added is not None and isinstance(old, dict):
                    added.update(fresh := _new_keys(ours, theirs))
                    theirs = {k: item for k, item in theirs.items() if k not in fresh}
                dot = "." if key and not key.endswith(":") else ""
                for k in reversed(ours | theirs):
                    path = key + (k if k[:1] == "[" else dot + k)
                    pending.append((path, ours.get(k, _ABSENT), theirs.get(k, _ABSENT)))
                continue
            self.compared += 1
            if found := self.leaves(key, old, new):
                self.count += 1
                yield found

    def leaves(self, key: str, old: Any, new: Any) -> Difference | None:
        if type(old) in (int, float) and type(new) in (int, float):
            gap = float(abs(new - old))
            if gap <= self.atol + self.rtol * abs(old):
                return None
            share = gap / abs(old) if old else None
            return Difference(key, "number", float(old), float(new), gap, share)
        if type(old) is type(new) and old == new:
            return None
        kind = "added" if old is _ABSENT else "missing" if new is _ABSENT else "changed"
        return Difference(key, kind, _brief(old), _brief(new))


def _version(source: Path | Result) -> str | None:
    """Which msopt made a result. For a CSV file, the JSON of that name beside it says."""
    if isinstance(source, Result):
        return __version__
    with suppress(OSError, ValueError), source.with_suffix(".json").open("rb") as file:
        if found := re.search(rb'"version": *"([ -~]+?)"', file.read(1000)):
            return found[1].decode()
    return None


def _new_keys(old: Mapping[str, Any], new: Mapping[str, Any]) -> set[str]:
    """The keys of `new` alone, but for rows that are old ones at another grid point or date."""
    added = new.keys() - old.keys()
    rows = {_FIGURES.sub("", key) for key in old if key[:1] == "["} if added else set()
    return {key for key in added if _FIGURES.sub("", key) not in rows}


def _brief(value: Any) -> Cell:
    if isinstance(value, dict | list):
        return f"{len(value):,} entries"
    return None if value is _ABSENT else value


def _children(node: dict[str, Any] | list[Any]) -> dict[str, Any]:
    """The entries that count. A plain word is dropped only where it is a result's own key."""
    if isinstance(node, list):
        return {f"[{k}]": item for k, item in enumerate(node)}
    dropped = _DIAGNOSTICS
    if isinstance(node.get("command"), str):
        rows, options = node.get("rows"), node.get("options")
        grid = options.get("grid") if isinstance(options, dict) else None
        dropped = _DIAGNOSTICS | _PLAIN_DIAGNOSTICS | _UNCOUNTED
        if isinstance(rows, list) and isinstance(grid, dict) and all(type(r) is dict for r in rows):
            labels = _labels(grid, ([row.get(axis) for axis in grid] for row in rows))
            node = node | {"rows": dict(zip(labels, rows, strict=True))}
    elif isinstance(node.get("stability"), dict) or isinstance(node.get("status"), str):
        dropped = _DIAGNOSTICS | _PLAIN_DIAGNOSTICS
    return {key: item for key, item in node.items() if key not in dropped}


def _labels(names: Iterable[str], rows: Iterable[Sequence[Cell]]) -> list[str]:
    """A key for each row, as [p=0.1, q=0.5] or [rule, low, i, y]. A repeat gets a number."""
    seen: Counter[str] = Counter()
    labels = []
    for row in rows:
        label = ", ".join(
            cell if isinstance(cell, str) else f"{name}={in_full(cell)}"
            for name, cell in zip(names, row, strict=True)
            if cell is not None
        )
        seen[label] += 1
        labels.append(f"[{label}]" if seen[label] == 1 else f"[{label} #{seen[label]}]")
    return labels


def _keyed_sheets(old: Sheet, new: Sheet) -> tuple[dict[str, Any], dict[str, Any]]:
    """Rows by label, so that one row more does not set all those below it out of step.

    The label is the fewest leading columns that tell the rows apart, and else the row's number.
    """
    shared = [name for name in old.columns if name in new.columns]

    def distinct(sheet: Sheet, names: list[str]) -> bool:
        rows = set(zip(*(sheet.columns[name] for name in names), strict=True))
        return len(rows) == len(sheet.columns[names[0]])

    leading = (shared[:count] for count in range(1, min(len(shared), 9)))
    keys = next((names for names in leading if distinct(old, names) and distinct(new, names)), [])

    def keyed(sheet: Sheet) -> dict[str, Any]:
        others = {name: cells for name, cells in sheet.columns.items() if name not in keys}
        rows = [dict(zip(others, row, strict=True)) for row in zip(*others.values(), strict=True)]
        labels = _labels(keys, zip(*(sheet.columns[name] for name in keys), strict=True))
        return dict(zip(labels, rows, strict=True)) if keys else _children(rows)

    return keyed(old), keyed(new)
