"""How far a linearised backward-looking model strays from its own nonlinear equations."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from msopt.analysis.draws import by_pair, by_regime
from msopt.analysis.simulation import Draw
from msopt.arrays import Array
from msopt.model.compiler import CompiledModel
from msopt.model.expansion import shock_lead, steady_name
from msopt.model.forms import INTERCEPT
from msopt.model.nonlinear import system_of
from msopt.model.randomness import shock_loadings
from msopt.solvers.solution import Solution
from msopt.spec.expressions import ONE, Expr, Name, add, multiply, names_in, negate, shifted


@dataclass(frozen=True, eq=False)
class Gaps:
    """The mean square gap (variables, paths), and which paths the nonlinear model completed."""

    mean_square: Array
    completed: Array


def obstacle(model: CompiledModel) -> str | None:
    """Why the nonlinear equations cannot be simulated one period at a time, if they cannot."""
    spec = model.spec
    dated = {*spec.variables, *spec.instruments, *spec.switching}
    names = (name for expr in _equations(model) for name in names_in(expr))
    if any(name.shift > 0 and name.name in dated for name in names):
        return "the model looks forward, so it has no exact nonlinear simulation"
    if model.layout.hidden:
        return "the nonlinear simulation does not cover hidden shocks"
    if spec.timing == "averaged" and model.layout.forward:
        return "'timing: averaged' has no nonlinear counterpart"
    return None


def gaps(
    model: CompiledModel,
    given: Mapping[str, Array],
    solution: Solution,
    draws: Iterable[Draw],
    burn_in: int,
) -> Gaps:
    """Feed both models the same regimes and shocks, from the steady state of the regime before.

    Under optimal policy both follow the same linear rule, each on its own states.
    """
    space, layout, terms = solution.space, model.layout, model.structure.terms
    values, count = model.values(given), len(layout.regimes)
    table = {name: np.broadcast_to(value[0], count) for name, value in values.table.items()}
    rules, coefficients = _linear_policy(model, solution)
    table |= coefficients
    column = {Name(name): k for k, name in enumerate(layout.variables)}
    system = system_of([*_equations(model), *rules], column.get)
    row = {name: k for k, name in enumerate(layout.variables + layout.shocks)}
    rest = np.zeros((len(row), count))
    rest[: len(column)] = [table[steady_name(name)] for name in layout.variables]
    depth = max([1, *(-name.shift for name in system.others)])
    loadings = shock_loadings(values)[0]

    past: deque[Array] = deque(maxlen=depth)  # the variables and shocks, latest first
    periods = -burn_in
    with np.errstate(all="ignore"):
        for before, now, normals in draws:
            if not past:
                past.extend([rest[:, before]] * depth)
                ones = np.ones(len(now))
                w = np.array([past[0][row[t.name]] if t.name in row else ones for t in terms])
                total, completed = np.zeros((len(column), len(now))), ones > 0
            x = by_pair(space.T[0], before, now, w) + by_pair(space.C[0], before, now, normals)
            w = by_regime(solution.G[0], now, x)
            linear, shocks = w[layout.reported], by_regime(loadings, now, normals)
            dates = [np.concatenate([linear, shocks]), *past]
            known = {
                name: dates[-name.shift][row[name.name]]
                if name.name in row
                else table[name.name][before if name.shift else now]
                for name in system.others
            }
            exact, found = system.solve(np.where(completed, linear, np.nan).T, known)
            completed &= found
            past.appendleft(np.concatenate([exact.T, shocks]))
            if (periods := periods + 1) > 0:
                total += (exact.T - linear) ** 2
    return Gaps(total / periods, completed)


def _equations(model: CompiledModel) -> list[Expr]:
    assert model.linearisation is not None
    return [shifted(expr, -shock_lead(expr, model.spec)) for expr in model.linearisation.exact]


def _linear_policy(model: CompiledModel, solution: Solution) -> tuple[list[Expr], dict[str, Array]]:
    """An equation for each instrument that no rule sets, and its coefficients by regime."""
    layout = model.layout
    equations, coefficients = [], {}
    for instrument in () if layout.closed else layout.instruments:
        parts = [negate(Name(instrument))]
        for k, term in enumerate(model.structure.terms[: len(layout.states)]):
            key = f"{instrument} on {term}"
            coefficients[key] = solution.G[0, :, layout.names.index(instrument), k]
            parts.append(multiply([Name(key), ONE if term == INTERCEPT else term]))
        equations.append(add(parts))
    return equations, coefficients
