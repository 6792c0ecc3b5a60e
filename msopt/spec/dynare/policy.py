"""Dynare's three policy problems, as instruments, a loss and perhaps a rule."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from msopt.errors import InputError, Place
from msopt.spec.calculus import degree
from msopt.spec.document import Scalar
from msopt.spec.dynare.model import Model, ModelEquation, moving_names
from msopt.spec.dynare.planner import curvatures, following_instruments, planner_discount
from msopt.spec.dynare.program import Program
from msopt.spec.dynare.statements import Statement, part
from msopt.spec.dynare.term_reader import read_term
from msopt.spec.dynare.terms import Meaning, Term, composed, grouped
from msopt.spec.dynare.vocabulary import POLICY_COMMANDS
from msopt.spec.expressions import STEADY_STATE, ZERO, Call, Expr, Name

RULE = "osr"
_WEIGHT = re.compile(r"(\w+)(?: ?, ?(\w+))?")
_INTEREST_RATE = re.compile(r"i|r|ii|rn|int|nomr|interest|ffr", re.IGNORECASE)


@dataclass(frozen=True)
class DeclaredPolicy:
    """`kind` is 'discretion' or 'commitment', and is empty for a closed model or a rule.

    A planner has a `loss` or a `welfare`. With a `welfare`, `model` replaces the one that was read.
    """

    instruments: Sequence[str] = ()
    kind: str = ""
    loss: Term | None = None
    discount: Term | None = None
    rule: Sequence[ModelEquation] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    needs_steady_state: bool = False
    remarks: Sequence[str] = ()
    welfare: Term | None = None
    model: Model | None = None


def free_parameters(program: Program) -> list[str]:
    """The parameters that `osr` chooses. If the file solves without ever calling it, none."""
    blocks = program.blocks
    if "osr" not in blocks and ("osr_params" not in blocks or program.solving or program.policy):
        return []
    place = (blocks.get("osr") or blocks["osr_params"])[0].text.place
    if program.policy:
        raise InputError(f"osr cannot be combined with {program.policy.word}", place)
    if "osr_params" not in blocks or "optim_weights" not in blocks:
        raise InputError("osr needs both osr_params and an optim_weights block", place)
    if not (free := program.listed(blocks["osr_params"][0].text, "parameter")):
        raise InputError("osr_params names no parameter", place)
    return free


def read_policy(
    program: Program, model: Model, free: Sequence[str], *, logs: bool
) -> DeclaredPolicy:
    spare = len(program.named("variable")) - len(model.equations)
    if program.policy and spare > 0:
        return _planner(program, program.policy, model, spare)
    if program.policy or spare:
        need = f"{program.policy.word} needs fewer" if program.policy else "there must be as many"
        fix = ", or add discretionary_policy or ramsey_model" if spare > 0 else ""
        raise InputError(
            f"the model has {len(model.equations)} equation(s) for "
            f"{len(program.named('variable'))} variable(s), but {need}{fix}",
            program.blocks["model"][0].text.place,
        )
    return _simple_rule(program, model, free, logs) if free else DeclaredPolicy()


def _planner(program: Program, command: Statement, model: Model, spare: int) -> DeclaredPolicy:
    place, kind = command.text.place, POLICY_COMMANDS[command.word]
    if "planner_objective" not in program.blocks:
        raise InputError(f"{command.word} needs a planner_objective", place)
    scope: dict[str, Meaning] = {**model.parameters, **moving_names(program)}
    objective = read_term(program.blocks["planner_objective"][0].text, scope)
    discount, remarks = planner_discount(program, command)
    instruments = program.listed(Scalar(command.options.get("instruments", ""), place), "variable")
    if not instruments:
        instruments = _left_free(program.named("variable"), model.equations)
        remarks.append(f"{command.word} names no instruments, so they are {', '.join(instruments)}")
    if len(instruments) != spare:
        raise InputError(
            f"the model leaves {spare} variable(s) to policy, "
            f"but {len(instruments)} instrument(s) are named",
            place,
        )

    # Dynare solves first-order conditions, which are the same for a welfare and for a loss.
    bends = curvatures(objective, model)
    quadratic = degree(objective.expr, objective.moves) == 2
    linear = all(equation.is_linear for equation in model.equations)
    if quadratic and (linear or kind == "discretion"):
        if sum(bends) < 0:
            objective = _negated(objective)
            remarks.append("the planner_objective is a welfare, so the loss is its negative")
        if not linear:
            remarks.append(
                "as in Dynare, policy is optimal for the linearised equations, around the "
                "instruments' given values; that is right only if the loss is at its minimum there"
            )
        centred = STEADY_STATE in objective.pieces
        return DeclaredPolicy(
            instruments, kind, objective, discount, needs_steady_state=centred, remarks=remarks
        )

    if sum(bends) > 0 and (quadratic or min(bends) >= 0):
        objective = _negated(objective)
        if not quadratic:
            remarks.append("the planner_objective is convex, so it is read as a loss and minimised")
    model, objective = following_instruments(program, model, objective, instruments)
    return DeclaredPolicy(
        instruments,
        kind,
        discount=discount,
        welfare=objective,
        model=model,
        needs_steady_state=True,
        remarks=remarks,
    )


def _negated(term: Term) -> Term:
    return composed(term.place, "-", grouped(term))


def _simple_rule(program: Program, model: Model, free: Sequence[str], logs: bool) -> DeclaredPolicy:
    """The equations that hold the free parameters are the rule.

    Dynare weighs variances, so where means are not zero the loss is in deviations from them.
    """
    chosen = {model.parameters[name] for name in free}
    rule = [eq for eq in model.equations if not chosen.isdisjoint(eq.whole.uses())]
    others = [eq for eq in model.equations if chosen.isdisjoint(eq.whole.uses())]
    place = program.blocks["osr_params"][0].text.place
    for name in free:
        if not any(model.parameters[name] in equation.whole.uses() for equation in rule):
            raise InputError(f"osr cannot choose '{name}', which is in no equation", place)
    if not others:
        raise InputError("the osr_params are in every equation, so none is left as a model", place)
    sides = [side for equation in model.equations for side in (equation.left, equation.right)]
    centred = logs or model.needs_steady_state or any(_has_constant(s.expr, s.moves) for s in sides)
    subjects = [name.name for equation in rule for name in equation.left.names()[:1]]
    remark = f"`--rule {RULE}` chooses the osr_params; without it, policy is optimal discretion"
    return DeclaredPolicy(
        _left_free(program.named("variable"), others, subjects),
        loss=_weighted_variances(program, centred, logs),
        discount=composed(place, "1"),
        rule=rule,
        bounds=_bounds(program, free),
        needs_steady_state=centred,
        remarks=[remark],
    )


def _has_constant(expr: Expr, moves: Callable[[Name], bool]) -> bool:
    """Whether a linear expression has a term with no variable, whatever the parameters' values."""
    if not degree(expr, moves):
        return expr != ZERO
    if not isinstance(expr, Call):
        return False
    parts = expr.args if expr.op == "+" else [arg for arg in expr.args if degree(arg, moves)]
    return any(_has_constant(each, moves) for each in parts)


def _weighted_variances(program: Program, centred: bool, logs: bool) -> Term:
    block = program.blocks["optim_weights"][0]

    def deviation(name: str) -> Term:
        place = block.text.place
        value = composed(place, Name(name))
        mean = composed(place, STEADY_STATE, "(", value, ")")
        if logs:
            return composed(place, "log(", value, "/", mean, ")")
        return composed(place, "(", value, " - ", mean, ")") if centred else value

    parts: list[str | Term] = []
    for entry in block.body:
        if not (found := _WEIGHT.match(entry.text)):
            raise InputError("optim_weights takes 'y WEIGHT;' and 'y, pi WEIGHT;'", entry.place)
        first, *other = map(deviation, program.listed(part(entry, 0, found.end()), "variable"))
        weight = read_term(part(entry, found.end()), program.scopes["optim_weights"])
        parts += [" + "] if weight.pieces == ("1",) else [" + ", grouped(weight), "*"]
        parts += [first, "*", *other] if other else [first, "^2"]
    if not parts:
        raise InputError("optim_weights gives no weight", block.text.place)
    return composed(block.text.place, *parts[1:])


def _bounds(program: Program, free: Sequence[str]) -> dict[str, tuple[float, float]]:
    def end(text: str, place: Place) -> float:
        if re.fullmatch(r"[-+]? ?inf", text, re.IGNORECASE):
            return -math.inf if text[0] == "-" else math.inf
        value = read_term(Scalar(text, place), program.scopes["osr_params_bounds"]).value()
        if not math.isfinite(value):
            raise InputError("a bound must be a number, Inf or -Inf", place)
        return value

    bounds = {}
    for block in program.blocks.get("osr_params_bounds", []):
        for entry in block.body:
            name, *ends = (text.strip() for text in entry.text.split(","))
            if name not in free or len(ends) != 2:
                message = "a bound reads 'name, LOW, HIGH;', for one of the osr_params"
                raise InputError(message, entry.place)
            bounds[name] = end(ends[0], entry.place), end(ends[1], entry.place)
    return bounds


def _left_free(
    variables: Sequence[str], equations: Sequence[ModelEquation], likely: Sequence[str] = ()
) -> list[str]:
    """The variables that are left once each equation has taken the one that it best explains.

    The choice does not affect the outcome, only which variable the rule is reported for.
    """
    import numpy as np
    from scipy.optimize import linear_sum_assignment

    column = {name: k for k, name in enumerate(variables)}
    cost = np.full((len(equations), len(variables)), 1e6)
    for row, equation in enumerate(equations):
        for name in filter(lambda name: name.name in column, equation.whole.names()):
            price = 1e3 if name.shift < 0 else 0 if name in equation.left.names()[:1] else 2
            cost[row, column[name.name]] = min(cost[row, column[name.name]], price)
    cost += [10 if name in likely else 0 for name in variables]
    cost += [3 if _INTEREST_RATE.fullmatch(name) else 0 for name in variables]
    taken = set(linear_sum_assignment(cost)[1].tolist())
    return [name for k, name in enumerate(variables) if k not in taken]
