"""Tell apart the series of a table that stacks them, as those of the OECD and Eurostat do."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from msopt.arrays import Array
from msopt.empirical.reading.cells import as_text
from msopt.empirical.reading.number_formats import is_missing, is_number
from msopt.empirical.reading.table import Table

if TYPE_CHECKING:
    import pandas as pd

_VALUE = re.compile(r"(obs[ _.]?)?value(:.*)?", re.IGNORECASE)
_FREQUENCY = re.compile(r"freq\b.*|.*frequency.*", re.IGNORECASE)
_UNIT_OR_KEY = re.compile(r"unit|base.per|(series.)?key", re.IGNORECASE)
# Columns that describe one observation, and so never say which series it belongs to.
_REMARK = re.compile(
    r"(.*[ _.])?(status|flags?|comments?)|flag codes?|symbol|(foot)?notes?|decimals|last.update"
    r"|observation value|action|time([ _]period)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Group:
    """The rows of one country, say, with the `name` and the other `labels` that they share."""

    name: str
    labels: tuple[str, ...]
    rows: Array


@dataclass(frozen=True)
class Stacking:
    """Each group has a series in each column of `measures`.

    In a table that `is_long`, a date that has no row is a missing value.
    """

    groups: list[Group]
    measures: list[int]
    is_long: bool = False
    warnings: tuple[str, ...] = ()


def find_stacking(table: Table) -> Stacking:
    import pandas as pd

    cells, names = table.cells, table.names
    others = [k for k, name in enumerate(names) if k not in table.date_columns and name]
    numeric = [k for k in others if any(map(is_number, cells[k]))]
    value = next((k for k in reversed(numeric) if _VALUE.fullmatch(names[k])), None)
    dates = pd.Series(table.dates or range(len(cells)))
    repeats = bool(dates.duplicated().any())
    whole = Group("", (), np.arange(len(cells)))
    if value is None and not repeats:
        return Stacking([whole], [k for k in numeric if names[k] != "TIME PERIOD"])  # the ECB's
    described = [k for k in range(len(names)) if k != value and k not in table.date_columns]
    if not table.turned:
        described = [
            k for k in described if names[k] and not _REMARK.fullmatch(names[k].partition(":")[0])
        ]
    texts = cells[described].map(as_text).reset_index(drop=True)
    measures = _measures(table, texts, value)
    labels = texts.drop(columns=measures, errors="ignore")
    keys = [k for k in labels if _tells_series_apart(table, labels[k], value, dates, repeats)]
    if keys and repeats:
        groups = _groups(labels, keys)
        return Stacking(groups, measures, True, tuple(_near_twins(groups)))
    warnings = tuple(
        f"the rows are read as one series, though '{names[k]}' changes between them; "
        "--where picks rows"
        for k in keys[:1]
    )
    is_long = value is not None and not labels.columns.empty
    return Stacking([Group("", _shared(labels), whole.rows)], measures, is_long, warnings)


def _is_sdmx(table: Table, value: int | None) -> bool:
    """In this standard, dimensions come before the one column of values, and attributes after."""
    return value is not None and table.names[value].casefold().startswith("obs")


def _measures(table: Table, texts: pd.DataFrame, value: int | None) -> list[int]:
    """The columns of values, as against those whose numbers are codes."""
    named = [] if value is None else [value]
    if table.turned or _is_sdmx(table, value):
        return named
    numeric = [k for k in texts if _mostly_numbers(texts[k].unique())]
    words = [k for k in texts if k not in numeric and not all(map(is_missing, texts[k]))]
    if named and words:
        numeric = [k for k in numeric if texts.groupby(words)[k].nunique().max() > 1]
    return sorted(named + numeric)


def _mostly_numbers(texts: Sequence[str]) -> bool:
    given = [text for text in texts[:200] if not is_missing(text)]
    return sum(map(is_number, given)) > len(given) / 2


def _tells_series_apart(
    table: Table, texts: pd.Series, value: int | None, dates: pd.Series, repeats: bool
) -> bool:
    column = texts.name
    name = table.names[column]
    if texts.nunique() == 1 or _FREQUENCY.fullmatch(name):  # the dates show the frequency
        return False
    if value is not None and _is_sdmx(table, value):
        is_attribute = column > value > max(table.date_columns, default=-1)
        if is_attribute and not _UNIT_OR_KEY.match(name):
            return False
    # Another spelling of the date, such as YR1990, has one value for each date.
    if repeats:
        return bool(texts.groupby(dates).nunique().max() > 1)
    return bool(texts.nunique() <= len(texts) / 2)


def _groups(labels: pd.DataFrame, keys: list[int]) -> list[Group]:
    """A group is named by the first keys that tell it apart, as a code precedes its long label."""
    distinct = labels[keys].drop_duplicates()
    naming: list[int] = []
    count = 1
    for key in keys:
        if (finer := len(distinct.drop_duplicates([*naming, key]))) > count:
            naming, count = [*naming, key], finer
    return [
        Group("_".join(filter(None, name)) or "unnamed", _shared(rows), rows.index.to_numpy())
        for name, rows in labels.groupby(naming, sort=False)
    ]


def _near_twins(groups: Sequence[Group]) -> Iterator[str]:
    """A label that is typed in two ways splits its series."""
    seen: dict[str, str] = {}
    for group in groups:
        bare = unicodedata.normalize("NFKC", group.name).casefold().strip(".,; ")
        if seen.setdefault(bare, group.name) != group.name:
            yield f"'{seen[bare]}' and '{group.name}' are read as two series"


def _shared(labels: pd.DataFrame) -> tuple[str, ...]:
    """The labels that all of these rows have, less single letters and numbers, which say little."""
    texts = labels.to_numpy()
    shared = texts[0, (texts == texts[0]).all(axis=0)]
    return tuple(text for text in shared if len(text) > 1 and not is_number(text))
