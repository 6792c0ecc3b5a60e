"""Tell apart the series of a table that stacks them, as those of the OECD and Eurostat do."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from msopt.arrays import Array
from msopt.empirical.reading.cells import as_text
from msopt.empirical.reading.number_formats import is_missing, is_number
from msopt.empirical.reading.table import Table
from msopt.empirical.reading.timeline import kind_of_date

if TYPE_CHECKING:
    import pandas as pd

_VALUE = re.compile(r"(obs[ _.]?)?value(:.*)?", re.IGNORECASE)
_FREQUENCY = re.compile(r"freq\b.*|.*frequency.*", re.IGNORECASE)
_UNIT_OR_KEY = re.compile(r"unit|base.per|(series.)?key", re.IGNORECASE)
# Columns that describe one observation, and so never say which series it belongs to.
_REMARK = re.compile(
    r"last.update|action|time([ _]period)?|conf.status"
    r"|obs(ervation)?[ _.](value|status|flag|conf|comment|pre.break)",
    re.IGNORECASE,
)
_FLAG = re.compile(
    r"(.*[ _.])?(status|flags?|comments?)|flags? .*|symbol|(foot)?notes?|decimals", re.IGNORECASE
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
    if not repeats and (value is None or (numeric == others and not table.turned)):
        return Stacking([whole], [k for k in numeric if names[k] != "TIME PERIOD"])  # the ECB's
    described = [k for k in range(len(names)) if k != value and k not in table.date_columns]
    if not table.turned:
        described = [k for k in described if not _is_remark(table, k, value)]
    texts = cells[described].map(as_text).reset_index(drop=True)
    measures = _measures(table, texts, value, repeats)
    labels = texts.drop(columns=measures, errors="ignore")
    changing = [k for k in labels if labels[k].nunique() > 1 and _may_name_series(table, k, value)]
    keys = _keys(labels[changing], dates, _is_sdmx(table, value))
    groups = _groups(labels, keys) if keys else [replace(whole, labels=_shared(labels))]
    spliced = [k for k in changing if k not in keys and _splices(labels[k], groups)]
    warnings = [
        f"the rows are read as one series, though '{names[k]}' changes between them; "
        "--where picks rows"
        for k in spliced[:1]
    ]
    is_long = bool(keys) or (value is not None and not labels.columns.empty)
    return Stacking(groups, measures, is_long, (*warnings, *_near_twins(groups)))


def _is_remark(table: Table, column: int, value: int | None) -> bool:
    name = table.names[column].partition(":")[0]
    if value is not None and _is_sdmx(table, value) and column < value:
        return not name or bool(_REMARK.fullmatch(name))  # 'Labour force status' is no flag
    return not name or bool(_REMARK.fullmatch(name) or _FLAG.fullmatch(name))


def _is_sdmx(table: Table, value: int | None) -> bool:
    """In this standard, dimensions come before the one column of values, and attributes after."""
    return value is not None and table.names[value].casefold().startswith("obs")


def _measures(table: Table, texts: pd.DataFrame, value: int | None, repeats: bool) -> list[int]:
    """The columns of values, as against those whose numbers are codes."""
    named = [] if value is None else [value]
    if table.turned or _is_sdmx(table, value):
        return named
    numeric = [k for k in texts if _mostly_numbers(texts[k].unique())]
    words = [k for k in texts if k not in numeric and not all(map(is_missing, texts[k]))]
    if named and words:
        series = texts.groupby(words) if repeats else texts
        numeric = [k for k in numeric if np.max(series[k].nunique()) > 1]
    return sorted(named + numeric)


def _mostly_numbers(texts: Sequence[str]) -> bool:
    given = [text for text in texts[:200] if not is_missing(text)]
    return sum(map(is_number, given)) > len(given) / 2


def _may_name_series(table: Table, column: int, value: int | None) -> bool:
    name = table.names[column]
    if _FREQUENCY.fullmatch(name):  # the dates show the frequency
        return False
    if value is not None and _is_sdmx(table, value):
        is_attribute = column > value > max(table.date_columns, default=-1)
        return not is_attribute or bool(_UNIT_OR_KEY.match(name))
    return True


def _keys(labels: pd.DataFrame, dates: pd.Series, is_sdmx: bool) -> list[int]:
    """The labels that tell series apart, though the series need have no date in common."""
    if not isinstance(dates[0], str):
        return []
    kinds = dates.map({date: kind_of_date(date) for date in dates.unique()})

    def tells_apart(texts: pd.Series) -> bool:
        if texts.groupby(dates).nunique().max() > 1:
            return True
        if texts.nunique() == dates.nunique():  # another spelling of the date, such as YR1990
            return False
        return is_sdmx or bool(kinds.groupby(texts).nunique().max() == 1 < kinds.nunique())

    keys = [k for k in labels if tells_apart(labels[k])]
    # A label that some rows lack is a flag, unless their dates would be repeated without it.
    for key in reversed(keys.copy()):
        rest = [k for k in keys if k != key]
        if (labels[key] == "").any() and not labels[rest].assign(date=dates).duplicated().any():
            keys = rest
    return keys


def _splices(texts: pd.Series, groups: Sequence[Group]) -> bool:
    """Whether a label changes within a series, though too seldom to be a spelling of the date."""
    cells = texts.to_numpy()
    return any(1 < len(set(cells[group.rows])) <= len(group.rows) / 2 for group in groups)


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
