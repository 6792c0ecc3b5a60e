"""The Ramsey steady state: where a committed planner would rest, with the multipliers there.

The Lagrangian is the discounted sum of utility + multiplier * residual. A variable that an equation
holds k periods ahead meets that equation's multiplier of k periods ago, divided by discount^k.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from msopt.arrays import Array
from msopt.errors import UnsupportedPolicyError
from msopt.model.expansion import Expansion, steady_name
from msopt.model.steady import Search, SteadyState, first_guesses, system_at_rest
from msopt.model.values import Index, Values, discount_factor
from msopt.spec.expressions import ONE, ZERO, Call, Expr, Name, Number, add, multiply, names_in
from msopt.spec.types import Equation, Formula

DISCOUNT = "discount()"  # no user's name can equal it
_UNDISTORTED = 1e-7  # a multiplier's share in the planner's conditions that counts as zero


def multiplier_name(row: int) -> str:
    return f"multiplier({row + 1})"


def held_name(variable: str) -> str:
    """The parameter that holds a steady state with the instruments at their first guesses."""
    return f"held({variable})"


def discounted(periods: int) -> Expr:
    return Call("^", (Name(DISCOUNT), Number(float(periods)))) if periods else ONE


@dataclass(frozen=True)
class Ramsey:
    """`constraints` has the residual of each equation that can bind the planner, by its number.

    `held` is the model alone, and `optimal` adds a first-order condition for each of `chosen`.
    """

    utility: Formula
    constraints: Mapping[int, Expr]
    chosen: tuple[str, ...]
    held: SteadyState
    optimal: SteadyState
    _last: dict[bytes, tuple[Search, Search]] = field(default_factory=dict, compare=False)

    @property
    def multipliers(self) -> list[str]:
        return [multiplier_name(row) for row in self.constraints]

    @property
    def lagrangian(self) -> list[tuple[Expr, Expr]]:
        """One period's terms, each with its multiplier."""
        weighted = zip(map(Name, self.multipliers), self.constraints.values(), strict=True)
        return [(ONE, self.utility.expr), *weighted]

    def add_to(self, values: Values) -> None:
        """Enter the steady state and its multipliers among the parameters."""
        values.table[DISCOUNT] = discount_factor(values)[:, None]
        guesses = first_guesses(self.held.spec, values)
        table = values.table | guesses
        # A search for a rule's coefficients asks for the same steady state at every trial.
        inputs = [*guesses.values(), *(table[name.name] for name in self.optimal.system.others)]
        key = b"".join(repr(array.shape).encode() + array.tobytes() for array in inputs)
        if (found := self._last.get(key)) is None:
            self._last.clear()
            found = self._last[key] = self._search(table)
        held, optimal = found
        self.optimal.require_found(optimal, values)
        values.table |= {held_name(name): level for name, level in (guesses | held.levels).items()}
        values.table |= {steady_name(name): optimal.levels[name] for name in guesses}
        values.table |= {name: optimal.levels[name] for name in self.multipliers}

    def _search(self, table: dict[str, Array]) -> tuple[Search, Search]:
        """Start where the model rests at the instruments' guesses, if it does.

        The conditions are linear in the multipliers, which start at their best fit.
        """
        held = self.held.search(table)
        table = table | held.levels | dict.fromkeys(self.multipliers, np.zeros((1, 1)))
        start, rows = self.optimal.posed(table), len(self.held.equations)
        first = len(start.unknowns) - len(self.constraints)
        with np.errstate(all="ignore"):
            net, gross = (slopes[:, rows:, first:] for slopes in start.slopes)
            down = 1 / np.maximum(gross.max(axis=2, keepdims=True, initial=0.0), 1e-8)
            across = 1 / np.maximum((gross * down).max(axis=1, keepdims=True), 1e-100)
            matrix, wanted = net * down * across, -start.residuals[:, rows:, None] * down
            matrix, wanted = (np.where(np.isfinite(a), a, 0.0) for a in (matrix, wanted))
            fit = (np.linalg.pinv(matrix, 1e-12) @ wanted)[..., 0] * across[:, 0]
        fitted = {name: fit[:, k].reshape(start.shape) for k, name in enumerate(self.multipliers)}
        start = self.optimal.posed(table | fitted)
        x, found = start.system.solve(start.guess, start.known)
        return held, replace(start, x=x, found=found)

    def require_undistorted(self, values: Values, predetermined: Collection[str]) -> None:
        """Discretion needs a steady state at which the planner has no promise to break."""
        spec, rest = self.held.spec, self.optimal.at_rest(values.table)
        choices = {*spec.variables, *spec.instruments}

        def is_promised(name: Name) -> bool:
            return name.name in choices and name.shift > (1 if name.name in predetermined else 0)

        promises = [any(map(is_promised, names_in(expr))) for expr in self.constraints.values()]
        rows, first = len(self.held.equations), len(choices)
        units = np.maximum(np.abs(rest.x[:, :first]), 1.0)
        chosen = [rest.unknowns.index(name) for name in self.chosen]
        sizes = np.hstack([units, np.abs(rest.x[:, first:])])
        with np.errstate(all="ignore"):
            terms = (units[:, chosen, None] * rest.slopes[1][:, rows:]).sum(axis=1) * sizes
            binding = (terms[:, first:] > _UNDISTORTED * terms.sum(axis=1)[:, None]) & promises
        binding = binding.reshape(*rest.shape, -1)

        def error(index: Index) -> UnsupportedPolicyError:
            equation = self.held.equations[list(self.constraints)[index[2]]]
            return UnsupportedPolicyError(
                f"discretion cannot be scored on 'welfare' here, because the steady state is "
                f"distorted{values.in_regime(binding, index)}: the planner gains by promises "
                f"about the lead in {equation.label}. Without commitment the economy would rest "
                "elsewhere, at a point that this approximation cannot find. Use commitment or a "
                "rule, or remove the distortion, as with a subsidy",
                equation.source.place,
            )

        values.require(~binding, error)


def ramsey_problem(
    utility: Formula, residuals: Sequence[Expr], held: SteadyState, expansion: Expansion
) -> Ramsey:
    """`residuals` are those of `held`, dated so that no shock lies in the future."""
    spec = held.spec
    constraints, free = _without_definitions(utility.expr, residuals, expansion.variables)
    everything = spec.variables + spec.instruments
    parts: dict[str, list[Expr]] = {name: [] for name in everything if name not in free}
    for row, expr in [(None, utility.expr), *constraints.items()]:
        for name, slope in expansion.slopes(expr).items():
            if name.name in parts:
                multiplier = ONE if row is None else Name(multiplier_name(row), -name.shift)
                parts[name.name].append(multiply([discounted(-name.shift), multiplier, slope]))
    untyped = replace(utility.source, text="")
    conditions = [
        Equation(ZERO, add(terms), untyped, f"the planner's condition for '{name}'")
        for name, terms in parts.items()
    ]
    unknowns = (*everything, *map(multiplier_name, constraints))
    optimal = system_at_rest(spec, [*held.equations, *conditions], unknowns)
    return Ramsey(utility, constraints, tuple(parts), held, optimal)


def _without_definitions(
    utility: Expr, residuals: Sequence[Expr], variables: Collection[str]
) -> tuple[dict[int, Expr], set[str]]:
    """The equations that can bind, and the variable that each of the others merely defines.

    Such a variable is in no other equation that binds, and has no lag. Its multiplier is zero. The
    conditions do not say so for v = u + discount*v(+1), where -1 would cancel the utility itself.
    """
    held = [{name for name in names_in(expr) if name.name in variables} for expr in residuals]
    needed = {name.name for name in names_in(utility)}
    binding, free = dict(enumerate(residuals)), set[str]()
    while True:
        uses = Counter(each for row in binding for each in {name.name for name in held[row]})
        stocks = {name.name for row in binding for name in held[row] if name.shift < 0}
        loose = {name for name, count in uses.items() if count == 1} - needed - stocks
        if not loose:
            return binding, free
        for row in list(binding):
            if defined := loose.intersection(name.name for name in held[row]):
                del binding[row]
                free.add(min(defined))
