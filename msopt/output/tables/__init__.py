"""The tables of each result, and what they share."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from msopt.records import View
from msopt.results import Table

SCREEN_ROWS = 36  # of figures, which leaves room for the headings and notes
_LABEL_WIDTH = 36


def labelled(view: View, name: str) -> str:
    """A label with the name that flags and files use, or the name alone."""
    if name not in view.labels:
        return name
    return f"{short_label(view, name)} ({name})"


def short_label(view: View, name: str) -> str:
    words = view.labels.get(name, "")
    return words if len(words) <= _LABEL_WIDTH else textwrap.wrap(words, _LABEL_WIDTH)[0] + "..."


def regime_headings(view: View, regimes: Sequence[str], alone: str = "value") -> list[str]:
    """The only regime of a model needs no name."""
    return list(regimes) if view.switches else [alone]


def timing_words(view: View, timing: str | None) -> str:
    return f" ({timing} timing)" if view.switches else ""


def cut_note(shown: int, total: int, things: str, choice: str = "") -> str:
    """A sentence on what a table leaves out, if anything. `choice` says how to pick others."""
    if shown == total:
        return ""
    how = f", and {choice}" if choice else ""
    return f"Showing {shown:,} of {total:,} {things}; the files have them all{how}."


def variables_note(shown: int, total: int) -> str:
    return cut_note(shown, total, "variables", "--variables or the spec's 'show' chooses")


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def coefficient_table(
    title: str, values: Mapping[str, Any], regimes: list[str], view: View, note: str = ""
) -> Table:
    """A simple rule's coefficients, each of which is one number or one for each regime."""
    rows = [
        [labelled(view, name), *(each[r] if isinstance(each, Mapping) else each for r in regimes)]
        for name, each in values.items()
    ]
    return Table(title, ["", *regime_headings(view, regimes)], rows, note)
