"""Equations as linear rows, sorted into laws of motion and forward-looking equations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from msopt.errors import InputError, listed
from msopt.model.forms import INTERCEPT, Linear, linear_form
from msopt.numerics.graphs import matching, overdetermined
from msopt.spec.expressions import Name, names_in, shifted
from msopt.spec.types import Equation, Formula, Spec


@dataclass(frozen=True)
class Row:
    """An equation as 0 = sum of coefficient * term."""

    terms: Linear
    origin: Formula
    subject: str | None = None  # the variable that stands alone on the left, if one does
    moved_back: bool = False  # it was typed with a future shock
    expected: tuple[Name, ...] = ()  # leads that `terms` holds as auxiliary variables

    @property
    def description(self) -> str:
        line = self.origin.source.place.line
        return self.origin.label + ("" if line is None else f" (line {line})")

    def dated_parameters(self, spec: Spec) -> list[Name]:
        """The switching parameters in the coefficients."""
        names = (name for value in self.terms.values() for name in names_in(value))
        return [name for name in names if name.name in spec.switching]


def row_of(equation: Equation, spec: Spec) -> Row:
    """An equation's row. One that holds a future shock is the same equation that much earlier."""
    terms = linear_form(equation.residual, spec.parameters)
    back = max([0, *(term.shift for term in terms if term.name in spec.shocks)])
    if back:
        terms = {
            term if term == INTERCEPT else term.later(-back): shifted(c, -back)
            for term, c in terms.items()
        }
    left = equation.left
    subject = left.name if isinstance(left, Name) and left.name not in spec.parameters else None
    return Row(terms, equation.residual, subject, bool(back))


def split_laws(rows: Sequence[Row], spec: Spec) -> tuple[list[str], list[Row], list[Row]]:
    """The predetermined variables, their laws of motion, and the forward-looking equations.

    The laws are the largest square block with no lead, no current instrument and no current
    variable from outside the block.
    """
    variables = set(spec.variables)
    held = [[term.name for term in row.terms if term.name in variables] for row in rows]
    require_determined(rows, held, spec.variables, "variables")
    candidates = [k for k, row in enumerate(rows) if _could_be_law(row, spec)]
    current = [
        [term.name for term in rows[k].terms if not term.shift and term.name in variables]
        for k in candidates
    ]
    owner = matching(current)
    if surplus := [rows[candidates[k]] for k in overdetermined(current, owner)]:
        for row in filter(lambda row: row.moved_back, surplus):
            check_forward(row, spec)
        raise _redundant(surplus, "only the past and too few current variables")
    while outside := [
        name for name, k in owner.items() if any(other not in owner for other in current[k])
    ]:
        for name in outside:
            del owner[name]
    laws = {name: candidates[owner[name]] for name in spec.variables if name in owner}
    taken = set(laws.values())
    forward = [row for k, row in enumerate(rows) if k not in taken]
    for k in laws.values():
        _check_dates(rows[k], spec, (-1, 0), "a law of motion")
    for row in forward:
        check_forward(row, spec)
    return list(laws), [rows[k] for k in laws.values()], forward


def check_forward(row: Row, spec: Spec) -> None:
    if row.moved_back:
        raise row.origin.error(
            f"{row.origin.label} holds a future shock, so it must be a law of motion, but one "
            "period earlier it still has a lead, an instrument or a forward-looking variable; "
            "drop the shock, whose expectation is zero, or date it today"
        )
    _check_dates(row, spec, (0, 1), "a forward-looking equation")


def _redundant(rows: Sequence[Row], holds: str) -> InputError:
    names = listed(row.description for row in rows)
    verb = "holds" if len(rows) == 1 else "between them hold"
    return rows[-1].origin.error(
        f"the system is singular: {names} {verb} {holds}; "
        "look for a redundant equation or a wrong date"
    )


def require_determined(
    rows: Sequence[Row], held: Sequence[Sequence[str]], names: Sequence[str], kind: str
) -> None:
    """Each row needs one of `names` to itself, from among those that it holds."""
    owner = matching(held)
    if surplus := [rows[k] for k in overdetermined(held, owner)]:
        loose = listed(f"'{name}'" for name in names if name not in owner)
        raise _redundant(surplus, f"too few {kind}, and nothing determines {loose}")


def _could_be_law(row: Row, spec: Spec) -> bool:
    return not any(
        name.shift > 0 or (not name.shift and name.name in spec.instruments)
        for name in [*row.terms, *row.dated_parameters(spec)]
    )


def _check_dates(row: Row, spec: Spec, allowed: tuple[int, int], kind: str) -> None:
    for name in row.dated_parameters(spec):
        if name.shift not in allowed:
            options = " or ".join(str(replace(name, shift=shift)) for shift in allowed)
            moved = ", once moved back to date its shock today," if row.moved_back else ""
            raise row.origin.error(
                f"{row.origin.label}{moved} is {kind}, where the switching parameter "
                f"'{name.name}' can be {options}, but not {name}",
                name,
            )
