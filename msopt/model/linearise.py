"""Expand a nonlinear spec to first order around a steady state.

By default that is each regime's own, as in equation (3.2) of Svensson and Williams (2007). The
result is a linear spec whose coefficients are expressions in the steady state, which enters as
further parameters.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from msopt.errors import InputError
from msopt.model.expansion import Expansion, centre_name, change_name, shock_lead, steady_name
from msopt.model.forms import quadratic_form
from msopt.model.logarithms import in_logs, with_real_logs
from msopt.model.partition import Partition
from msopt.model.ramsey import DISCOUNT, Ramsey, ramsey_problem
from msopt.model.steady import SteadyState, steady_state
from msopt.model.values import Values
from msopt.model.welfare import SWITCHES, welfare_loss
from msopt.spec.calculus import NEEDS_QUADRATIC_LOSS
from msopt.spec.document import Scalar
from msopt.spec.expressions import ZERO, Expr, add, names_in, negate, shifted
from msopt.spec.types import Equation, Formula, Loss, Parameter, Spec


@dataclass(frozen=True)
class Linearisation:
    """`exact` has the nonlinear residuals, a rule's last, in the names and units of `spec`.

    `steady` has every equation, a rule's too. Under `welfare` it is `ramsey` that finds the steady
    state, and a rule has no part in that.
    """

    spec: Spec
    steady: SteadyState
    exact: tuple[Expr, ...]
    ramsey: Ramsey | None = None
    partition: Partition | None = None

    def add_to(self, values: Values) -> None:
        """Enter the parameters that the linear spec adds to the user's."""
        if self.partition:
            self.partition.add_means(values)
        (self.ramsey or self.steady).add_to(values)
        if self.partition:
            self.partition.add_changes(values, self.steady)


def linearise(spec: Spec, rule: str | None) -> Linearisation:
    _check_welfare(spec)
    partition = Partition(spec) if spec.expansion == "partition" and spec.switching else None
    changes = map(change_name, spec.switching if partition else ())
    variables, own = spec.variables + spec.instruments, len(spec.equations)
    expansion = Expansion(frozenset(variables), frozenset([*spec.shocks, *changes]))
    typed = [*spec.equations, *(spec.rules[rule].equations if rule else ())]
    dates = [_date_of_steady_state(equation, spec) for equation in typed]

    def prepared(equations: Iterable[Equation]) -> list[Equation]:
        return [_prepared(*each, spec, expansion) for each in zip(equations, dates, strict=True)]

    equations = exact = prepared(typed)
    centred = spec
    if partition:
        equations = prepared(_each_side(equation, partition.split) for equation in typed)
        guesses = {n: _changed(f, partition.centred) for n, f in (spec.linearize or {}).items()}
        centred = replace(spec, linearize=guesses)
    steady = steady_state(centred, equations)
    linear = [_expanded(*each, spec, expansion) for each in zip(equations, dates, strict=True)]

    inputs = [each.residual for each in (typed[:own] if spec.welfare else typed)]
    inputs += [*(spec.linearize or {}).values(), *filter(None, [spec.welfare])]
    switching = any(name.name in spec.switching for f in inputs for name in names_in(f.expr))
    holders = dict.fromkeys(map(steady_name, variables), switching and not partition)
    for name in spec.switching if partition else ():
        holders |= {centre_name(name): True, change_name(name): True}
    ramsey, loss, added = None, spec.loss, list[Equation]()
    if spec.welfare:
        utility = _changed(spec.welfare, partition.split) if partition else spec.welfare
        held = steady_state(centred, equations[:own]) if rule else steady
        ramsey = _ramsey(_converted(utility, spec, expansion), held, expansion)
        loss, added = welfare_loss(ramsey, expansion, spec, switching=switching)
        holders |= dict.fromkeys(ramsey.multipliers, switching and not partition)
        holders[DISCOUNT] = False

    expanded = replace(
        spec,
        variables=spec.variables + ((SWITCHES,) if added else ()),
        parameters={**spec.parameters, **{n: _holder(spec, s) for n, s in holders.items()}},
        equations=(*linear[:own], *added),
        rules={rule: replace(spec.rules[rule], equations=tuple(linear[own:]))} if rule else {},
    )
    expanded = replace(
        expanded,
        loss=loss if ramsey or not loss else _quadratic_loss(loss, expanded, expansion),
        scores={n: _quadratic_loss(score, expanded, expansion) for n, score in spec.scores.items()},
    )
    residuals = tuple(equation.residual.expr for equation in exact)
    return Linearisation(expanded, steady, residuals, ramsey, partition)


def _holder(spec: Spec, switches: bool) -> Parameter:
    """Only whether it switches matters to the structure; `add_to` supplies the values."""
    blank = Formula(ZERO, Scalar("0", spec.place("linearize")), "the steady state")
    return Parameter((blank,) * (len(spec.regimes) if switches else 1))


def _changed(formula: Formula, change: Callable[[Expr], Expr]) -> Formula:
    return replace(formula, expr=change(formula.expr))


def _each_side(equation: Equation, change: Callable[[Expr], Expr]) -> Equation:
    return replace(equation, left=change(equation.left), right=change(equation.right))


def _date_of_steady_state(equation: Equation, spec: Spec) -> int:
    """Today, or last period in a law of motion whose switching parameters are all last period's.

    Welfare is measured from today's steady state, so under it every equation is expanded there.
    """
    residual = equation.residual.expr
    today = shock_lead(residual, spec)
    dates = {name.shift for name in names_in(residual) if name.name in spec.switching}
    return today - 1 if dates == {today - 1} and not spec.welfare else today


def _prepared(equation: Equation, date: int, spec: Spec, expansion: Expansion) -> Equation:
    """The exact equation in the units of the results, with steady_state() as parameters."""
    logged = _each_side(equation, lambda side: in_logs(side, spec.logs))
    constants = {*spec.parameters, *map(centre_name, spec.switching)}
    constants |= set(map(change_name, spec.switching))
    left, right, parts = with_real_logs(logged.left, logged.right, constants)
    left, right, *resolved = (expansion.with_steady_states(e, date) for e in (left, right, *parts))
    return replace(equation, left=left, right=right, imaginary_parts=tuple(resolved))


def _expanded(equation: Equation, date: int, spec: Spec, expansion: Expansion) -> Equation:
    linear = _each_side(equation, lambda side: expansion.first_order(side, date))
    if spec.steady_state == "guessed" or spec.welfare:
        return linear
    # A stated or imposed point need not be an exact root, and the model is to rest there.
    unmet = expansion.settled(equation.residual.expr, date)
    return replace(linear, right=add([linear.right, negate(unmet)]))


def _converted(formula: Formula, spec: Spec, expansion: Expansion) -> Formula:
    return _changed(formula, lambda e: expansion.with_steady_states(in_logs(e, spec.logs), 0))


def _ramsey(utility: Formula, held: SteadyState, expansion: Expansion) -> Ramsey:
    residuals = [equation.residual.expr for equation in held.equations]
    dated = [shifted(expr, -shock_lead(expr, held.spec)) for expr in residuals]
    return ramsey_problem(utility, dated, held, expansion)


def _check_welfare(spec: Spec) -> None:
    if (welfare := spec.welfare) is None:
        return
    names = list(names_in(welfare.expr))
    for name in names:
        if name.name in spec.switching and name.shift:
            raise welfare.error(f"the welfare takes today's regime, so not {name}", name)
        if name.shift > 0 and name.name not in spec.parameters:
            raise welfare.error(
                f"the welfare is one period's utility, so it cannot hold the lead {name}; "
                "msopt adds up the discounted periods itself",
                name,
            )
    if not any(name.name in spec.variables + spec.instruments for name in names):
        raise welfare.error("the welfare holds no variable, so policy cannot change it")
    obstacles = {
        "needs an instrument, since it is expanded at the steady state that a planner would "
        "choose; list one under 'instruments', and move its equation to 'rules'": (
            not spec.instruments
        ),
        "cannot be used with a hidden regime: its weights come from a planner who sees the "
        "regime; add --learning observed, or give a quadratic 'loss'": spec.learning is not None,
        "cannot be used with 'timing: averaged', which changes the linearised equations so that "
        "they no longer match the multipliers; use 'timing: current'": spec.timing == "averaged",
        "cannot be used with 'steady_state: imposed', since the approximation holds only at the "
        "planner's own steady state; leave that key out": spec.steady_state == "imposed",
    }
    for reason, applies in obstacles.items():
        if applies:
            raise welfare.error(f"'welfare' {reason}")


def _quadratic_loss(loss: Loss, spec: Spec, expansion: Expansion) -> Loss:
    """The loss in the units of the results. It is never expanded."""
    changed = Loss(
        loss.expression and _converted(loss.expression, spec, expansion),
        tuple((_converted(target, spec, expansion), weight) for target, weight in loss.targets),
    )
    try:
        quadratic_form(changed, spec.parameters)
    except InputError as error:
        label = next(loss.formulas()).label
        other = ", or give the utility function as 'welfare'" if loss is spec.loss else ""
        raise InputError(
            f"{label} is not quadratic{_logs_hint(changed.formulas(), spec)}; "
            f"{NEEDS_QUADRATIC_LOSS}{other}",
            error.place,
        ) from None
    return changed


def _logs_hint(formulas: Iterable[Formula], spec: Spec) -> str:
    for name in (name.name for f in formulas for name in names_in(f.expr)):
        if name in spec.logs:
            return f" in the variables as linearised (write log({name}), as '{name}' is in logs)"
    return ""
