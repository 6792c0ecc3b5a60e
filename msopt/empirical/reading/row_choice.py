"""`--where COLUMN=VALUE`: keep some rows of the tables that have that column."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from msopt.empirical.reading.cells import as_text
from msopt.empirical.reading.table import Table
from msopt.errors import InputError, Place, did_you_mean, listed


def chosen_rows(
    tables: Sequence[Table], where: str | Sequence[str] | Mapping[str, Any]
) -> list[Table]:
    """A row must have one of the values that are given for each column."""
    kept = list(tables)
    for column, given in _conditions(where).items():
        positions = {k: _position(table, column) for k, table in enumerate(kept)}
        texts = {k: kept[k].cells[at].map(as_text) for k, at in positions.items() if at is not None}
        if not texts:
            names = dict.fromkeys(name for table in kept for name in table.names if name)
            raise InputError(f"no column '{column}' for --where{did_you_mean(column, names)}")
        present = dict.fromkeys(text for each in texts.values() for text in each.unique())
        wanted = [found for text in given for found in _values(text, present, column)]
        for k, each in texts.items():
            table, keep = kept[k], each.isin(wanted).to_numpy()
            if not keep.any():
                raise InputError(
                    f"no row of this file has {column}={','.join(wanted)}; "
                    f"it has {listed(each.unique())}",
                    Place(table.file),
                )
            dates = tuple(itertools.compress(table.dates, keep))
            kept[k] = replace(table, cells=table.cells[keep], dates=dates)
    return kept


def _conditions(where: str | Sequence[str] | Mapping[str, Any]) -> dict[str, list[str]]:
    if isinstance(where, Mapping):
        return {
            str(column): [*map(str, value if isinstance(value, list | tuple | set) else [value])]
            for column, value in where.items()
        }
    found: dict[str, list[str]] = {}
    for text in [where] if isinstance(where, str) else where:
        column, equals, value = (part.strip() for part in str(text).partition("="))
        if not (column and equals):
            raise InputError(f"--where needs COLUMN=VALUE, as in geo=FR, but got '{text}'")
        found.setdefault(column, []).append(value)
    return found


def _position(table: Table, column: str) -> int | None:
    found = _spelt(column, table.names)
    if len(found) > 1:
        raise InputError(
            f"'{column}' in --where could be any of the columns {listed(found)}", Place(table.file)
        )
    return table.names.index(found[0]) if found else None


def _values(text: str, present: Collection[str], column: str) -> list[str]:
    """The cells that `text` stands for: itself, or else each part between its commas."""
    if found := _spelt(text, present):
        return found
    if "," in text:
        return [one for part in text.split(",") for one in _values(part.strip(), present, column)]
    raise InputError(f"no row with data has {column}={text}{did_you_mean(text, present)}")


def _spelt(text: str, choices: Collection[str]) -> list[str]:
    """The choices that are `text`, or else are so in any case, or as the code in 'FR: France'."""
    folded = text.casefold()
    return [one for one in choices if one == text] or [
        one for one in choices if folded in (one.casefold(), one.partition(":")[0].casefold())
    ]
