"""The values of a spec's parameters over a batch of points."""

from collections.abc import Callable, Mapping

import numpy as np

from msopt.arrays import Array
from msopt.errors import InputError
from msopt.spec.expressions import Expr, Name, evaluate
from msopt.spec.overrides import DISCOUNT, address
from msopt.spec.types import Formula, Parameter, Spec

Index = tuple[int, ...]


class Values:
    """Parameter values, each of shape (points or 1, regimes or 1).

    `given` maps NAME or REGIME.NAME to one value a point, or to (points, regimes). If `strict`, a
    point that defines no model raises an error; otherwise it is marked False in `valid`.
    """

    def __init__(self, spec: Spec, given: Mapping[str, Array], *, strict: bool) -> None:
        self.spec, self.strict = spec, strict
        self.valid = np.ones(max(map(len, given.values()), default=1), bool)
        self._given: dict[str, list[tuple[tuple[int, ...] | None, Array]]] = {}
        for key in sorted(given, key=lambda key: "." in key):
            target = address(spec, key)
            values = np.asarray(given[key], float)
            self._given.setdefault(target.name, []).append(
                (target.regimes, values.reshape(len(values), -1))
            )
        self.table: dict[str, Array] = {}
        for name in spec.parameter_order:
            self.table[name] = self.of(name, spec.parameters[name])

    def of(self, name: str | None, parameter: Parameter) -> Array:
        """The value of a parameter, shock size or discount, with any given values put in."""
        count = len(self.spec.regimes)
        parts = [self.by_regime(formula.expr) for formula in parameter.formulas]
        value = parts[0]
        if len(parts) > 1:
            own = (part[:, k % part.shape[1]] for k, part in enumerate(parts))
            value = np.stack(np.broadcast_arrays(*own), axis=1)
        for regimes, given in self._given.get(name or "", []):
            every = np.ones(value.shape[1], bool)
            value = np.where(np.isin(np.arange(count), regimes) if regimes else every, given, value)

        def error(index: Index) -> InputError:
            formula = parameter.formulas[index[1] % len(parameter.formulas)]
            return not_finite(formula, formula.label + self.in_regime(value, index))

        return self.finite(value, error)

    def is_given(self, name: str) -> bool:
        return name in self._given

    def by_regime(self, expr: Expr) -> Array:
        return np.atleast_2d(evaluate(expr, lambda name: self.table[name.name]))

    def by_pair(self, expr: Expr, today: int | None) -> Array | float:
        """A value over (points, today's regime, tomorrow's), where the shift `today` is today.

        With `today` None, every date takes the second of the two regimes.
        """

        def value_of(name: Name) -> Array:
            value = self.table[name.name]
            return value[:, :, None] if name.shift == today else value[:, None, :]

        return evaluate(expr, value_of)

    def require(self, holds: Array, error: Callable[[Index], InputError]) -> None:
        """Demand a condition, whose first axis is the batch, at every point."""
        if holds.all():
            return
        if self.strict:
            raise error(tuple(np.argwhere(~holds)[0].tolist()))
        self.valid &= holds.reshape(len(holds), -1).all(axis=1)

    def finite(self, array: Array, error: Callable[[Index], InputError]) -> Array:
        """Demand finite values, and blank the others so that later steps can go on."""
        holds = np.isfinite(array)
        self.require(holds, error)
        return array if holds.all() else np.where(holds, array, 0.0)

    def in_regime(self, array: Array, index: Index) -> str:
        return f" in regime '{self.spec.regimes[index[1]]}'" if array.shape[1] > 1 else ""


def discount_factor(values: Values) -> Array:
    spec = values.spec
    if (formula := spec.discount) is None:
        return np.ones(1)
    shadowed = DISCOUNT in spec.parameters or DISCOUNT in spec.shocks
    discount = values.of(None if shadowed else DISCOUNT, Parameter((formula,)))[:, 0]
    values.require(
        (discount > 0) & (discount <= 1),
        lambda index: formula.error(
            f"the discount is {discount[index]:.10g}, but must lie in (0, 1]"
        ),
    )
    return np.clip(discount, 1e-300, 1.0)


def not_finite(formula: Formula, what: str) -> InputError:
    return formula.error(
        f"{what} is not a finite number; "
        "look for a division by zero, or a log or root of a negative number"
    )
