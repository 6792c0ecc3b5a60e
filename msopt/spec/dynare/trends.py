"""Take the trends that `trend_var` and deflators declare out of the equations, as Dynare does."""

import math
import random
from collections.abc import Mapping

from msopt.errors import InputError
from msopt.spec.dynare.declarations import Declarations
from msopt.spec.dynare.term_reader import enclosed, read_term, within_limit
from msopt.spec.dynare.terms import Meaning, Piece, Term, composed
from msopt.spec.expressions import Name


class Trends:
    """Each variable comes to stand for itself over its deflator, with today's trends at one."""

    def __init__(self, names: Declarations, scope: Mapping[str, Meaning]) -> None:
        self.growth = names.growth
        self.trends = set(names.named("trend"))
        self.terms = {name: read_term(each.source, scope) for name, each in self.growth.items()}
        for name, term in self.terms.items():
            allowed = () if name in self.trends else self.trends
            for used in term.names():
                if used.name in self.growth and used.name not in allowed:
                    message = f"the trend of '{name}' cannot use '{used.name}', which has one too"
                    raise InputError(message, term.place)

    def is_in(self, term: Term) -> bool:
        return any(name.name in self.growth for name in term.names())

    def removed(self, term: Term) -> Term:
        if not self.is_in(term):
            return term
        return self._rebased(self._deflated(term), {})

    def is_balanced(self, residual: Term) -> bool:
        """Whether a higher level of the trends only scales the equation, at any point."""
        if not self.is_in(residual):
            return True
        chance = random.Random(0)
        levels = {name: repr(chance.uniform(1.1, 1.5)) for name in sorted(self.trends)}
        high, low = (self._rebased(self._deflated(residual), each) for each in (levels, {}))
        ratios = []
        for _ in range(2):
            point = {name: chance.uniform(0.3, 0.7) for name in low.names() + high.names()}
            divisor = low.value_with(point.__getitem__)
            ratios.append(high.value_with(point.__getitem__) / divisor if divisor else math.nan)
        return not all(map(math.isfinite, ratios)) or math.isclose(*ratios, rel_tol=1e-6)

    def _deflated(self, term: Term) -> Term:
        def deflated(name: Name) -> Piece | Term:
            if name.name not in self.growth or name.name in self.trends:
                return name
            sign = " + " if self.growth[name.name].in_logs else "*"
            deflator = enclosed(self.terms[name.name].shifted(name.shift))
            return composed(term.place, "(", name, sign, deflator, ")")

        return term.substituted(deflated)

    def _rebased(self, term: Term, levels: Mapping[str, str]) -> Term:
        """A trend at another date is today's, times or over the growth in between."""

        def rebased(name: Name) -> Piece | Term:
            if name.name not in self.trends:
                return name
            in_logs = self.growth[name.name].in_logs
            forward, back = (" + ", " - ") if in_logs else ("*", "/")
            level = composed(term.place, levels.get(name.name, "0" if in_logs else "1"))
            for date in range(min(name.shift, 0) + 1, max(name.shift, 0) + 1):
                factor = enclosed(self.terms[name.name].shifted(date))
                sign = forward if name.shift > 0 else back
                level = within_limit(composed(term.place, level, sign, factor))
            return enclosed(level)

        return term.substituted(rebased)
