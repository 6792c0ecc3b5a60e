"""One date, in any of the spellings that data files use."""

import datetime
import functools
import re
from typing import NamedTuple

_MONTH_NAMES = (
    "january januar janvier janv jän",
    "february februar février févr",
    "march märz mrz mars",
    "april avril",
    "may mai",
    "june juni juin",
    "july juli juillet",
    "august août",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember décembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_PER_YEAR = {"q": 4, "t": 4, "k": 4, "m": 12, "h": 2, "s": 2}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_CLOCK = re.compile(r"[t ]\d\d?:\d\d(:\d\d(\.\d+)?)? ?(am|pm)? ?(z|utc|[-+]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_WORD = re.compile(r"\d+|[^\W\d_]+")


class Stamp(NamedTuple):
    """A year, a `part` of a year of `per_year` parts, or with a `day`, that day of month `part`.

    `per_year` is 0 for a spelling such as 1999:1, which leaves it open. A year below 100 was
    written with two digits.
    """

    year: int
    part: int = 1
    per_year: int = 1
    day: int | None = None


@functools.lru_cache(maxsize=4096)  # a long table repeats each date for every series
def read_stamp(text: str, day_first: bool) -> Stamp | None:
    """The date that `text` spells, if any. `day_first` settles spellings such as 01/02/1999."""
    if len(text) > 50 or not re.fullmatch(r"\w[\w\s.,:/'+-]*", text):
        return None
    text = _WEEKDAY.sub("", _CLOCK.sub("", text.strip().casefold()))
    words = _WORD.findall(re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if not all(word.isascii() for word in words if word[0].isnumeric()):
        return None
    digits = [word for word in words if word.isdigit()]
    letters = [word for word in words if not word.isdigit()]
    if len(letters) > 1 or not digits:
        return None
    stamp = _lettered(letters[0], digits, words) if letters else _numeric(digits, day_first)
    return stamp if stamp is not None and _exists(stamp) else None


def _lettered(letters: str, digits: list[str], words: list[str]) -> Stamp | None:
    sizes = [len(word) for word in digits]
    if letters in _MONTHS:
        if sizes in ([2], [4]):
            return Stamp(int(digits[0]), _MONTHS[letters], 12)
        if len(digits) == 2 and max(sizes) > 1:
            year, day = digits if sizes[0] == 4 else digits[::-1]
            return Stamp(int(year), _MONTHS[letters], 12, int(day))
    elif letters in _ROMAN and sizes == [4]:
        return Stamp(int(digits[0]), _ROMAN[letters], 4)
    elif len(digits) == 2:
        # 1999Q1 and 99Q1 start with the year; Q1 1999 and 1Q99 end with it.
        year, part = digits if words[0].isdigit() and sizes[0] > 1 else digits[::-1]
        if len(year) in (2, 4) and len(part) <= 2:
            if letters in _PER_YEAR:
                return Stamp(int(year), int(part), _PER_YEAR[letters])
            if letters == "w":
                return _week(int(year), int(part))
    return None


def _week(year: int, week: int) -> Stamp | None:
    try:
        friday = datetime.date.fromisocalendar(year, week, 5)
    except ValueError:
        return None
    return Stamp(friday.year, friday.month, 12, friday.day)


def _numeric(digits: list[str], day_first: bool) -> Stamp | None:
    if len(digits) == 1 and len(digits[0]) in (6, 8):
        digits = list(filter(None, [digits[0][:4], digits[0][4:6], digits[0][6:]]))
    numbers = [int(word) for word in digits]
    match [len(word) for word in digits]:
        case [4]:
            return Stamp(numbers[0])
        case [4, 1 | 2]:
            return Stamp(numbers[0], numbers[1], 0)
        case [1 | 2, 4]:
            return Stamp(numbers[1], numbers[0], 0)
        case [4, 1 | 2, 1 | 2]:
            return Stamp(numbers[0], numbers[1], 12, numbers[2])
        case [1 | 2, 1 | 2, 2 | 4]:
            day, month = numbers[:2] if day_first else numbers[1::-1]
            return Stamp(numbers[2], month, 12, day)
    return None


def _exists(stamp: Stamp) -> bool:
    if not (stamp.year < 100 or 1000 <= stamp.year <= 9998):
        return False
    if stamp.day is None:
        return 1 <= stamp.part <= (stamp.per_year or 12)
    try:
        datetime.date(stamp.year if stamp.year >= 100 else 2000 + stamp.year, stamp.part, stamp.day)
    except (ValueError, OverflowError):
        return False
    return True
