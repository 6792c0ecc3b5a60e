"""Decide the states and forward-looking variables. Only the text of the spec matters here."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from msopt import limits
from msopt.errors import InputError, Place
from msopt.model.equations import Row, check_forward, require_determined, row_of, split_laws
from msopt.model.forms import INTERCEPT, Linear, Quadratic, quadratic_form
from msopt.model.space import POLICYMAKER, Layout
from msopt.spec.expressions import ONE, Call, Expr, Name, Number, add, names_in
from msopt.spec.types import Loss, Spec


@dataclass(frozen=True)
class Structure:
    """The rows of a model, and the term that each entry of w stands for.

    The first `own_rows` of `rows` are the model's, and the rest are a rule's. A lead in a row is
    next period's value of the entry `last_period(term)`.
    """

    layout: Layout
    terms: tuple[Name, ...]
    laws: tuple[Row, ...]
    rows: tuple[Row, ...]
    own_rows: int
    loss: Quadratic | None
    scores: Mapping[str, Quadratic]

    @cached_property
    def position(self) -> dict[Name, int]:
        return {term: k for k, term in enumerate(self.terms)}


def build_structure(spec: Spec, rule: str | None, hidden_regime: bool) -> Structure:
    predetermined, laws, own = split_laws([row_of(eq, spec) for eq in spec.equations], spec)
    added = [row_of(eq, spec) for eq in spec.rules[rule].equations] if rule else []
    for row in added:
        check_forward(row, spec)
    if hidden_regime and spec.timing == "current":
        own = [_with_common_expectations(row, spec) for row in own]
    loss = None if spec.loss is None else _loss_form(spec.loss, spec)
    scores = {name: _loss_form(score, spec) for name, score in spec.scores.items()}

    own_expectations = _expectation_rows(own, {})
    all_expectations = _expectation_rows(added, own_expectations)
    rows = [*own, *all_expectations.values(), *added]
    forward = [Name(name) for name in spec.variables if name not in predetermined]
    forward += all_expectations
    losses = [term for form in [loss or [], *scores.values()] for term in form]
    needed = [term for row in rows for term in row.terms]
    needed += [term for _, first, second in losses for term in (*first, *second)]
    needed += [term.later(1) for row in laws for term in row.terms if term.shift < 0]
    states = [*map(Name, predetermined), *_memory(needed, spec), INTERCEPT]
    terms = (*states, *forward, *map(Name, spec.instruments))
    _check_size(len(terms), spec)

    position = {term: k for k, term in enumerate(terms)}
    ahead = [[position[term] for term in entries_ahead(row)] for row in rows]
    if not hidden_regime or spec.timing == "averaged":
        # The expectation of a state is known from its law of motion, and is substituted.
        ahead = [[k for k in columns if k >= len(states)] for columns in ahead]
    layout = Layout(
        regimes=spec.regimes,
        states=tuple(map(str, states)),
        forward=tuple(map(str, forward)),
        instruments=spec.instruments,
        shocks=tuple(spec.shocks),
        variables=spec.variables + spec.instruments,
        leads=tuple(sorted({k for columns in ahead for k in columns})),
        equations=tuple(row.description for row in rows),
        tags=_tags(rows),
        lead_rows=tuple(k for k, columns in enumerate(ahead) if columns),
        hidden=_hidden_states(spec, laws, position),
        owners=(POLICYMAKER,) * len(spec.instruments),
        start=None if spec.start is None else spec.regimes.index(spec.start),
    )
    _check_determined(rows, terms[len(states) : len(states) + len(rows)], predetermined)
    own_rows = len(own) + len(own_expectations)
    return Structure(layout, terms, tuple(laws), tuple(rows), own_rows, loss, scores)


def last_period(term: Name) -> Name:
    """The entry of w whose value next period is `term`."""
    if term.shift > 1:
        return expectation(term.name, term.shift - 1)
    return term.later(-1)


def entries_ahead(row: Row) -> list[Name]:
    """The entries of w whose next values a row holds."""
    return [last_period(term) for term in row.terms if term.shift > 0]


def expectation(name: str, periods: int) -> Name:
    """The auxiliary variable that holds today's expectation of a lead."""
    return Name(f"E[{Name(name, periods)}]")


def _expectation_rows(rows: Iterable[Row], known: Mapping[Name, Row]) -> dict[Name, Row]:
    """`known`, and a defining row for each further auxiliary expectation that `rows` need."""
    found = dict(known)
    for row in rows:
        wanted = [term.later(-1) for term in row.terms if term.shift > 1]
        for lead in wanted + list(row.expected):
            for periods in range(1, lead.shift + 1):
                holder, ahead = expectation(lead.name, periods), Name(lead.name, periods)
                origin = replace(row.origin, label=f"the lead {ahead} in {row.origin.label}")
                terms: Linear = {holder: Number(-1.0), ahead: ONE}
                found.setdefault(holder, Row(terms, origin, holder.name))
        if len(found) > limits.VARIABLES:
            raise row.origin.error(f"the leads pass the limit of {limits.VARIABLES:,} variables")
    return found


def _with_common_expectations(row: Row, spec: Spec) -> Row:
    """With the regime hidden, today's coefficient stands outside the common expectation."""

    def dates(value: Expr) -> set[int]:
        return {name.shift for name in names_in(value) if name.name in spec.switching}

    terms: Linear = {}
    expected = []
    for term, value in row.terms.items():
        parts = value.args if isinstance(value, Call) and value.op == "+" else (value,)
        if any(1 in dates(part) and (term.shift < 1 or 0 in dates(part)) for part in parts):
            raise row.origin.error(
                f"with a hidden regime, next period's parameters in {row.origin.label} can "
                "multiply only a lead, and not together with today's switching parameters",
                term,
            )
        outside = [part for part in parts if term.shift > 0 and 0 in dates(part)]
        if outside:
            terms[expectation(term.name, term.shift)] = add(outside)
            expected.append(term)
        if inside := [part for part in parts if part not in outside]:
            terms[term] = add(inside)
    return replace(row, terms=terms, expected=tuple(expected))


def _loss_form(loss: Loss, spec: Spec) -> Quadratic:
    for formula in loss.formulas():
        for name in names_in(formula.expr):
            is_parameter = name.name in spec.parameters
            if name.name in spec.switching and name.shift:
                raise formula.error(f"{formula.label} takes today's regime, so not {name}", name)
            if name.shift > 0 and not is_parameter:
                raise formula.error(
                    f"{formula.label} cannot hold the lead {name}; "
                    f"to penalise the forecast, add a variable with the equation z = {name}",
                    name,
                )
    return quadratic_form(loss, spec.parameters)


def _memory(needed: Iterable[Name], spec: Spec) -> list[Name]:
    """The lags and shocks that must be states for `needed` to be in w."""
    depth: dict[str, int] = {}
    for term in needed:
        depth[term.name] = max(depth.get(term.name, 0), -term.shift)
    lags = [
        Name(name, -lag)
        for name in spec.variables + spec.instruments
        for lag in range(1, depth.get(name, 0) + 1)
    ]
    return lags + [
        Name(name, -lag) for name in spec.shocks for lag in range(depth.get(name, -1) + 1)
    ]


def _hidden_states(
    spec: Spec, laws: Sequence[Row], position: Mapping[Name, int]
) -> tuple[int, ...]:
    hidden = []
    for shock in map(Name, spec.hidden_shocks):
        if shock not in position:
            continue
        for law in laws:
            if shock in law.terms:
                raise law.origin.error(
                    f"the hidden shock '{shock}' drives a state in {law.origin.label}, which "
                    "reveals it, and is also used with a lag or outside the laws of motion; "
                    "take it out of 'hidden_shocks', or use two shocks"
                )
        hidden.append(position[shock])
    for pair, formula in spec.correlations.items():
        if len({position.get(Name(shock)) in hidden for shock in pair}) > 1:
            raise formula.error("a hidden shock cannot be correlated with one that is seen")
    return tuple(sorted(hidden))


def _tags(rows: Sequence[Row]) -> tuple[str, ...]:
    uses = Counter(row.subject for row in rows)
    return tuple(
        row.subject if row.subject and uses[row.subject] == 1 else row.origin.label for row in rows
    )


def _check_determined(rows: Sequence[Row], unknowns: Sequence[Name], states: Sequence[str]) -> None:
    """Each forward-looking equation needs its own unknown. A state's lead can bring in any."""
    names = [term.name for term in unknowns]
    allowed = set(names)
    held = [
        names
        if any(term.shift > 0 and term.name in states for term in row.terms)
        else [term.name for term in [*row.terms, *entries_ahead(row)] if term.name in allowed]
        for row in rows
    ]
    require_determined(rows, held, names, "unknowns")


def _check_size(width: int, spec: Spec) -> None:
    place = Place(spec.file)
    if width > limits.VARIABLES:
        raise InputError(
            f"with its leads and lags the model has {width:,} variables, "
            f"beyond the limit of {limits.VARIABLES:,}",
            place,
        )
    if (len(spec.regimes) * width) ** 2 > limits.MATRIX_ENTRIES:
        raise InputError(
            f"{len(spec.regimes)} regimes times {width:,} variables is beyond the limit of "
            f"{int(limits.MATRIX_ENTRIES**0.5):,}",
            place,
        )
