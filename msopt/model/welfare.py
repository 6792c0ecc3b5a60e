"""Welfare to second order, as a quadratic loss (Benigno and Woodford 2012).

Along any path that obeys the equations, utility equals the Lagrangian in expectation. At the Ramsey
steady state the Lagrangian's linear terms cancel over time, so its Hessian gives welfare to second
order from a path that is right only to first order. A loss holds no lead, so each term with a lead
is counted in the period of that lead, which is the timeless perspective.

When regimes switch, the linear terms no longer cancel, and a term that is counted later is measured
from another regime's steady state. Both are put right by terms that are linear in the variables.
Those with a lead make up one auxiliary variable, `SWITCHES`, whose equation carries them.
"""

from collections.abc import Iterator
from dataclasses import replace

from msopt.model.expansion import Expansion
from msopt.model.ramsey import Ramsey, discounted
from msopt.spec.calculus import derivative
from msopt.spec.expressions import ONE, ZERO, Expr, Name, Number, add, multiply, names_in, negate
from msopt.spec.types import Equation, Loss, Spec

SWITCHES = "welfare[switches]"


def welfare_loss(
    ramsey: Ramsey, expansion: Expansion, spec: Spec, *, switching: bool
) -> tuple[Loss, list[Equation]]:
    """The utility lost against resting at the steady state, and any equation for `SWITCHES`."""
    terms = _Terms(expansion, spec)
    for (first, second), weight in _hessian(ramsey, expansion).items():
        terms.add_product(weight, first, second, switching)
    if switching:
        for name, slope in expansion.slopes(ramsey.utility.expr).items():
            terms.today.append(multiply([expansion.settled(slope, 0), expansion.gap(name, 0)]))
        for multiplier, expr in ramsey.lagrangian:
            for name, slope in expansion.slopes(expr).items():
                if name.name in expansion.variables and name.shift > 0:
                    terms.add_promise(multiply([multiplier, slope]), name)
    utility, equations = ramsey.utility, []
    if terms.ahead:
        label = "the effect of switches on welfare"
        equations.append(Equation(Name(SWITCHES), add(terms.ahead), utility.source, label))
        terms.today.append(Name(SWITCHES))
    return Loss(replace(utility, expr=negate(add(terms.today)))), equations


def _hessian(ramsey: Ramsey, expansion: Expansion) -> dict[tuple[Name, Name], Expr]:
    """The weight on each product of two dated names in one period's Lagrangian."""
    parts: dict[tuple[Name, Name], list[Expr]] = {}
    for multiplier, expr in ramsey.lagrangian:
        slopes = expansion.slopes(expr)
        names = sorted(slopes, key=lambda name: (name.name, name.shift))
        for k, first in enumerate(names):
            present = set(names_in(slopes[first]))
            for second in filter(present.__contains__, names[k:]):
                half = Number(0.5) if first == second else ONE
                bend = expansion.settled(derivative(slopes[first], second), 0)
                parts.setdefault((first, second), []).append(multiply([half, multiplier, bend]))
    return {pair: add(weights) for pair, weights in parts.items()}


class _Terms:
    """One period's welfare: the sum of `today` and of the expectation of `ahead`."""

    def __init__(self, expansion: Expansion, spec: Spec) -> None:
        self.expansion, self.shocks = expansion, spec.shocks
        self.today: list[Expr] = []
        self.ahead: list[Expr] = []

    def add_product(self, weight: Expr, first: Name, second: Name, switching: bool) -> None:
        if changes := [name for name in (first, second) if self.is_change(name)]:
            self.add_linear(weight, first, second, max(0, *(-name.shift for name in changes)))
            return
        gap, lead = self.expansion.gap, max(0, first.shift, second.shift)
        moved = [gap(name.later(-lead), 0) for name in (first, second)]
        self.today.append(multiply([discounted(-lead), weight, *moved]))
        for back in range(lead) if switching else ():
            remainders = self.recentred(first.later(-back), second.later(-back))
            self.ahead += [multiply([discounted(-back), weight, each]) for each in remainders]

    def is_change(self, name: Name) -> bool:
        """Whether a name is a parameter's change from its mean, under the partition method."""
        return name.name in self.expansion.disturbances and name.name not in self.shocks

    def add_linear(self, weight: Expr, first: Name, second: Name, earlier: int) -> None:
        """A product with a parameter's change. If that is last period's, it is counted then."""
        names = [first.later(earlier), second.later(earlier)]
        leads = [name for name in names if name.shift > 0]
        if not any(name.name in self.shocks for name in leads):
            gaps = [self.expansion.gap(name, 0) for name in names]
            terms = self.ahead if leads else self.today
            terms.append(multiply([discounted(earlier), weight, *gaps]))

    def recentred(self, first: Name, second: Name) -> Iterator[Expr]:
        """A product of gaps from today's steady state, less that from next period's."""
        gap, at_rest = self.expansion.gap, self.expansion.at_rest
        for name, other in ((first, gap(second, 0)), (second, gap(first, 1))):
            if at_rest(name, 0) != ZERO:
                yield multiply([add([at_rest(name, 1), negate(at_rest(name, 0))]), other])

    def add_promise(self, value: Expr, lead: Name) -> None:
        """Terms that cancel over time, but for the value of what was promised before date 0."""

        def worth(date: int, shift: int) -> Expr:
            gap = self.expansion.gap(replace(lead, shift=shift), date)
            return multiply([self.expansion.settled(value, date), gap])

        for shift in range(1, lead.shift + 1):
            owed = multiply([discounted(shift - lead.shift - 1), worth(0, shift - 1)])
            (self.ahead if shift > 1 else self.today).append(owed)
            self.ahead.append(negate(multiply([discounted(shift - lead.shift), worth(1, shift)])))
