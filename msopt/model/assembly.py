"""Fill the matrices of a structure from parameter values."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from msopt.arrays import Array
from msopt.errors import InputError, listed
from msopt.model.equations import Row
from msopt.model.forms import INTERCEPT, Linear, Quadratic
from msopt.model.structure import Structure, last_period
from msopt.model.values import Index, Values, not_finite
from msopt.numerics.batch import dependent_rows, join, mm, nearly_singular
from msopt.numerics.graphs import solve_keeping_zeros
from msopt.spec.expressions import Name
from msopt.spec.types import Formula

Column = Callable[[Name], int | None]


def coefficients(
    forms: Sequence[tuple[Linear, Formula]],
    column: Column,
    width: int,
    values: Values,
    today: int | None,
) -> Array:
    """The matrix (points, N, N, forms, width) of the terms to which `column` gives a place."""
    entries = [
        (row, place, values.by_pair(value, today))
        for row, (form, _) in enumerate(forms)
        for term, value in form.items()
        if (place := column(term)) is not None
    ]
    shapes = {value.shape for _, _, value in entries if isinstance(value, np.ndarray)}
    matrix = np.zeros((*np.broadcast_shapes((1, 1, 1), *shapes), len(forms), width))
    for row, place, value in entries:
        matrix[..., row, place] = value

    def error(index: Index) -> InputError:
        origin = forms[index[3]][1]
        return not_finite(origin, f"a coefficient in {origin.label}")

    return values.finite(matrix, error)


def laws_of_motion(structure: Structure, values: Values, loadings: Array) -> tuple[Array, Array]:
    """T and C. A law is typed for today, so here its undated parameters are tomorrow's."""
    layout, position = structure.layout, structure.position
    count, width = len(structure.laws), len(layout.names)
    shock = {Name(name): k for k, name in enumerate(layout.shocks)}
    block = {term: k for k, term in enumerate(structure.terms[:count])}

    def known(term: Name) -> int | None:
        if term == INTERCEPT:
            return position[term]
        return position[term.later(1)] if term.shift else None

    def fill(column: Column, columns: int) -> Array:
        return coefficients(_forms(structure.laws), column, columns, values, today=-1)

    current = -fill(block.get, count)
    current = require_regular(current, structure.laws, values, "the laws of motion are singular")
    memory = structure.terms[count : len(layout.states)]
    carried = np.zeros((1, 1, 1, len(memory), width))
    drawn = np.zeros((1, 1, 1, len(memory), len(shock)))
    for row, term in enumerate(memory):
        if term in shock:
            drawn[..., row, shock[term]] = 1.0
        else:
            carried[..., row, known(term)] = 1.0
    T = join([solve_keeping_zeros(current, fill(known, width)), carried], -2)
    impact = join([solve_keeping_zeros(current, fill(shock.get, len(shock))), drawn], -2)
    return T, mm(impact, loadings[:, None])


def forward_rows(
    structure: Structure, rows: Sequence[Row], values: Values, today: int | None = 0
) -> tuple[Array, Array]:
    """(ahead, now) by pair of regimes, such that the rows say E(ahead w') = E(now w)."""
    position, width = structure.position, len(structure.terms)

    def lead(term: Name) -> int | None:
        return position[last_period(term)] if term.shift > 0 else None

    forms = _forms(rows)
    ahead = coefficients(forms, lead, width, values, today)
    return ahead, -coefficients(forms, position.get, width, values, today)


def loss_matrix(structure: Structure, terms: Quadratic, origin: Formula, values: Values) -> Array:
    """The symmetric W (points, N, nw, nw) of a quadratic form."""

    def fill(forms: Sequence[Linear], places: Mapping[Name, int]) -> Array:
        labelled = [(form, origin) for form in forms]
        return coefficients(labelled, places.get, len(places), values, today=0)[:, :, 0]

    weights = fill([{INTERCEPT: weight} for weight, _, _ in terms], {INTERCEPT: 0})
    first = fill([form for _, form, _ in terms], structure.position)
    second = fill([form for _, _, form in terms], structure.position)
    with np.errstate(all="ignore"):
        W = mm((weights * first).mT, second)
        return values.finite((W + W.mT) / 2, lambda _: not_finite(origin, origin.label))


def require_regular(
    matrix: Array, rows: Sequence[Row], values: Values, problem: str, fix: str = ""
) -> Array:
    """Demand a regular matrix by pair of regimes, and put the identity where it is not."""
    singular = nearly_singular(matrix)

    def error(index: Index) -> InputError:
        involved = [rows[k] for k in dependent_rows(matrix[index])]
        axis = 2 if matrix.shape[2] > 1 else 1
        where = values.spec.regimes[index[axis]]
        regime = f" in regime '{where}'" if matrix.shape[axis] > 1 else ""
        advice = fix or "look for a redundant equation or a coefficient of zero"
        return involved[-1].origin.error(
            f"{problem}{regime}, in {listed(row.description for row in involved)}; {advice}"
        )

    values.require(~singular, error)
    return np.where(singular[..., None, None], np.eye(len(rows)), matrix)


def _forms(rows: Sequence[Row]) -> list[tuple[Linear, Formula]]:
    return [(row.terms, row.origin) for row in rows]
