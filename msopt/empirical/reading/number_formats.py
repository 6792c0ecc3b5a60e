"""Numbers as spreadsheets and statistical offices spell them."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from msopt.arrays import Array
from msopt.empirical.reading.cells import Value
from msopt.errors import InputError, Place

_MISSING = frozenset(
    ["", ".", "..", "...", "-", "--", "–", "—", ":", "na", "n/a", "n.a.", "n.a", "nan", "nd"]
) | {"null", "none", "#n/a", "#na", "#nv", "<na>", "\\n"}
_SIGNS = str.maketrans("−–", "--", "$€£¥%")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def is_missing(value: Value) -> bool:
    return isinstance(value, str) and value.casefold() in _MISSING


def is_number(value: Value) -> bool:
    return isinstance(value, float) or any(_read(value, mark) is not None for mark in ".,")


def proven_mark(values: Iterable[Value]) -> str | None:
    """The decimal mark of most of the cells that can be read in only one way."""
    votes = {".": 0, ",": 0}
    for value in values:
        if isinstance(value, str) and ("." in value or "," in value):
            marks = [mark for mark in votes if _read(value, mark) is not None]
            if len(marks) == 1:
                votes[marks[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def usual_mark(name: str, values: Sequence[Value], places: Sequence[Place], delimiter: str) -> str:
    """The decimal mark of a column in which no cell proves it, such as one of 1.120 and 1.160.

    The mark that goes with the delimiter marks decimals. The other one marks thousands if the
    column also has whole numbers in the hundreds, as with "1,120" and 963.
    """
    texts = [_bare(value).lstrip("+-") if isinstance(value, str) else "" for value in values]
    for text, value, place in zip(texts, values, places, strict=True):
        if not (found := re.fullmatch(r"\d+([.,])\d{3}", text)):
            continue
        mark, usual = found[1], "," if delimiter == ";" else "."
        hundreds = any(re.fullmatch(r"\d{3}", other) for other in texts)
        if mark == usual and (delimiter == "," or not hundreds):
            return mark
        if mark != usual and hundreds:
            return usual
        raise InputError(
            f"'{value}' in the column '{name}' is ambiguous: the '{mark}' may mark decimals or "
            "thousands; give --decimal point or --decimal comma",
            place,
        )
    return "."


def read_column(name: str, values: Sequence[Value], places: Sequence[Place], mark: str) -> Array:
    """A column's numbers, with NaN for those that are missing."""
    numbers = np.full(len(values), np.nan)
    for row, value in enumerate(values):
        if is_missing(value):
            continue
        number = value if isinstance(value, float) else _read(value, mark)
        if number is None or not math.isfinite(number):
            fix = "leave a missing value empty, or write NA"
            if number is None and is_number(value):
                fix = f"the decimal mark of this column is '{mark}'"
            raise InputError(
                f"'{str(value)[:40]}' in the column '{name}' is not a number; {fix}", places[row]
            )
        numbers[row] = number
    return numbers


def _bare(text: str) -> str:
    text = text.translate(_SIGNS).strip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus sign
        return "-" + text[1:-1].strip()
    return "-" + text[:-1] if text.endswith("-") else text


def _read(text: str, mark: str) -> float | None:
    text = _bare(text)
    if not _SPELLINGS[mark].fullmatch(text):
        return None
    return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
