"""The partition method of Foerster, Rubio-Ramirez, Waggoner and Zha (2016).

All regimes share one steady state. A switching parameter that would move it is set to its long-run
mean, and its change from that mean is a disturbance, like a shock. The others keep each regime's
value, and so switch the slopes. Both kinds are written as centre + change, so that which is which
can be settled by the numbers at each point.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from msopt.arrays import Array
from msopt.model.expansion import centre_name, change_name
from msopt.model.randomness import long_run_shares
from msopt.model.steady import SteadyState
from msopt.model.values import Values
from msopt.spec.calculus import derivative
from msopt.spec.expressions import Expr, Name, add, multiply, names_in, substitute
from msopt.spec.types import Spec

_UNMOVED = 1e-10  # of an equation's residual, relative to its terms


@dataclass(frozen=True)
class Partition:
    spec: Spec

    @cached_property
    def switching(self) -> tuple[str, ...]:
        return tuple(name for name in self.spec.parameter_order if name in self.spec.switching)

    @cached_property
    def primitives(self) -> tuple[str, ...]:
        """The parameters that are set by regime, in the order of the spec."""
        return tuple(name for name, each in self.spec.parameters.items() if len(each.formulas) > 1)

    def centred(self, expr: Expr) -> Expr:
        return substitute(
            expr, lambda n: replace(n, name=centre_name(n.name)) if self._switches(n) else n
        )

    def split(self, expr: Expr) -> Expr:
        def parts(name: Name) -> Expr:
            if not self._switches(name):
                return name
            return add([self.centred(name), replace(name, name=change_name(name.name))])

        return substitute(expr, parts)

    def add_means(self, values: Values) -> None:
        """Centre every parameter at its mean, at which the steady state is then found."""
        self._centre(values, self._means(values), {})

    def add_changes(self, values: Values, steady: SteadyState) -> None:
        """Give back their own values to as many parameters as leave the steady state alone."""
        means = self._means(values)
        base = steady.residuals_by_pair(values.table)
        allowed = _UNMOVED * steady.at_rest(values.table).sizes[:, None, None]
        unperturbed = dict.fromkeys(means, np.zeros((1, 1), bool))
        # All at once comes first, since two parameters may offset each other.
        for group in [tuple(means), *((name,) for name in means)]:
            self._centre(values, means, unperturbed | dict.fromkeys(group, np.ones((1, 1), bool)))
            with np.errstate(invalid="ignore"):
                moved = np.abs(steady.residuals_by_pair(values.table) - base)
                unmoved = (moved <= allowed).all(axis=(1, 2, 3))[:, None]
            unperturbed |= {name: unperturbed[name] | unmoved for name in group}
        self._centre(values, means, unperturbed)
        for name in self.switching:
            if name in means:
                change = values.table[name] - values.table[centre_name(name)]
            else:
                change = values.by_regime(self._tangents[name])
            values.table[change_name(name)] = change

    def perturbed(self, values: Values) -> list[str]:
        """The parameters set by regime that, at some point, were taken at their mean."""
        return [name for name in self.primitives if values.table[change_name(name)].any()]

    def _switches(self, name: Name) -> bool:
        return name.name in self.spec.switching

    def _means(self, values: Values) -> dict[str, Array]:
        shares = long_run_shares(values)
        # A derived parameter that is given a value no longer follows its formula.
        own: Collection[str] = [*self.primitives, *filter(values.is_given, self.switching)]
        return {name: (values.table[name] * shares).sum(axis=1, keepdims=True) for name in own}

    def _centre(
        self, values: Values, means: dict[str, Array], unperturbed: dict[str, Array]
    ) -> None:
        for name in self.switching:
            if name not in means:
                centre = values.by_regime(self.centred(self.spec.parameters[name].formulas[0].expr))
            elif name in unperturbed and unperturbed[name].any():
                centre = np.where(unperturbed[name], values.table[name], means[name])
            else:
                centre = means[name]
            values.table[centre_name(name)] = centre

    @cached_property
    def _tangents(self) -> dict[str, Expr]:
        """The change in each derived parameter, to first order in the changes of the others."""

        def tangent(expr: Expr) -> Expr:
            used = dict.fromkeys(filter(self._switches, names_in(expr)))
            return add(
                multiply([self.centred(derivative(expr, name)), Name(change_name(name.name))])
                for name in used
            )

        derived = (name for name in self.switching if name not in self.primitives)
        return {name: tangent(self.spec.parameters[name].formulas[0].expr) for name in derived}
