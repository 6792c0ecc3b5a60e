"""A rule or an equilibrium as a table of coefficients."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from msopt.analysis.outcome import Responses
from msopt.analysis.terms import Terms, without_zeros
from msopt.errors import listed
from msopt.output.tables import (
    SCREEN_ROWS,
    cut_note,
    labelled,
    regime_headings,
    sentences,
    short_label,
)
from msopt.records import View
from msopt.results import Cell, Table

Coefficients: TypeAlias = dict[str, dict[str, list[float]]]  # [variable][term], by regime
_MOST_COLUMNS = 8


def by_term(responses: Responses, names: Sequence[str], terms: Terms) -> tuple[Coefficients, str]:
    """The coefficients that are not zero, on independent terms, and a note on any left out."""
    found, dropped = {}, []
    for name in names:
        rows = [by_name[name] for by_name in responses.values()]
        values = {term: [row[term] for row in rows] for term in rows[0]}
        found[name] = terms.rewritten(values) or {"const": [0.0] * len(rows)}
        dropped += [term for term in without_zeros(values) if term not in found[name]]
    return found, dropped_note(dropped, terms)


def dropped_note(dropped: Sequence[str], terms: Terms) -> str:
    moves = {term: terms.weights[:, terms.states.index(term)].any() for term in dropped}
    zero = listed(term for term in moves if not moves[term])
    tied = listed(term for term in moves if moves[term])
    return sentences(
        zero and f"Left out as always zero: {zero}.",
        tied and f"Written in the other terms, by the model's identities: {tied}.",
        "The files keep every term." if dropped else "",
    )


def rule_table(
    title: str, found: Coefficients, regimes: Sequence[str], view: View, note: str = ""
) -> Table:
    """One equation under another or, if those would not fit a screen, side by side."""
    every = list(dict.fromkeys(term for terms in found.values() for term in terms))

    def size(term: str) -> float:
        return float(
            max(
                abs(v)
                for each in found.values()
                for v in np.nan_to_num(each.get(term, [0.0])).tolist()
            )
        )

    largest = sorted(every, key=size, reverse=True)[:SCREEN_ROWS]
    terms = [term for term in every if term in largest]
    note = sentences(cut_note(len(terms), len(every), "terms, the largest"), note)
    if len(found) > 1 and sum(map(len, found.values())) > SCREEN_ROWS:
        zeros = [0.0] * len(regimes)
        columns = [f"{n}, {r}" if view.switches else n for n in found for r in regimes]
        rows: list[list[Cell]] = [
            [
                labelled_term(view, term),
                *(v for each in found.values() for v in each.get(term, zeros)),
            ]
            for term in terms
        ]
        key = "; ".join(f"{n}: {short_label(view, n)}" for n in found if n in view.labels)
        return Table(title, ["term", *columns], rows, sentences(key and f"{key}.", note))
    rows = [
        ["" if k else f"{labelled(view, name)} =", labelled_term(view, term), *values[term]]
        for name, values in found.items()
        for k, term in enumerate(term for term in values if term in largest)
    ]
    return Table(title, ["", "term", *regime_headings(view, regimes, "coefficient")], rows, note)


def labelled_term(view: View, term: str) -> str:
    words = short_label(view, term.partition("(")[0])
    return f"{term}: {words}" if words else term


def fitting(found: Mapping[str, Mapping[str, list[float]]], view: View, regimes: int) -> list[str]:
    """The variables of an equilibrium that there is room for, one under another or side by side."""
    names = view.shown(found)
    if sum(len(found[name]) for name in names) <= SCREEN_ROWS:
        return names
    return view.shown(found, max(_MOST_COLUMNS // regimes, 1))
