"""A planner's discount, the sign of the objective, and calibrations that follow the instruments."""

import math
from collections.abc import Sequence
from dataclasses import replace

from msopt import limits
from msopt.errors import InputError
from msopt.spec.calculus import degree, derivative
from msopt.spec.document import Scalar
from msopt.spec.dynare.model import Model
from msopt.spec.dynare.program import Program
from msopt.spec.dynare.statements import Statement
from msopt.spec.dynare.term_reader import read_term
from msopt.spec.dynare.terms import Definition, Term, Use, composed, grouped
from msopt.spec.dynare.vocabulary import DISCOUNT
from msopt.spec.expressions import STEADY_STATE, Call, Expr, Name, Number, substitute


def planner_discount(program: Program, command: Statement) -> tuple[Term, list[str]]:
    """The discount, with any remark on it. Dynare keeps it in the parameter `DISCOUNT`.

    The command sets that parameter, unless it is a Ramsey command and the file declares it. A later
    assignment changes it in either case.
    """
    place, scope = command.text.place, program.scopes[command.word]
    option, declared = command.options.get("planner_discount"), DISCOUNT in program.kinds
    ramsey = command.word.startswith("ramsey")
    latest = (program.parameters if declared else program.workspace.variables).get(DISCOUNT)
    latest = latest if isinstance(latest, Definition) else None
    if declared and ramsey and option is not None:
        message = f"the file declares {DISCOUNT}, so planner_discount cannot be given too"
        raise InputError(f"{message}; keep one", place)
    if latest is not None and ((declared and ramsey) or latest is not scope.get(DISCOUNT)):
        return composed(place, Use(latest)), []
    discount = read_term(Scalar(option or "1", place), scope)
    if not declared or latest is None or latest.fault or latest.value == discount.value():
        return discount, []
    return discount, [
        f"as in Dynare, {command.word} replaces the declared {DISCOUNT} of {latest.value:g}, so "
        f"the discount is {discount.value():g}; to keep it, write planner_discount={DISCOUNT}"
    ]


def curvatures(objective: Term, model: Model) -> list[float]:
    """The second derivative by each variable, at the first guesses.

    An objective such as `U`, which an equation `U = ...` defines, has those of that definition.
    """
    definitions = {eq.left.expr: eq.right for eq in model.equations}

    def at_guess(term: Term, expr: Expr) -> float:
        def guess(name: Name) -> Expr:
            known = model.guesses.get(name.name)
            return Number(known.value if known else 0.0) if term.moves(name) else name

        return term.value(expr=substitute(expr, guess))

    def with_rest_fixed(term: Term, expr: Expr) -> Expr:
        if not isinstance(expr, Call):
            return expr
        if expr.op == STEADY_STATE:
            return Number(at_guess(term, expr))
        return Call(expr.op, tuple(with_rest_fixed(term, arg) for arg in expr.args))

    def bends(term: Term, weight: float) -> list[float]:
        expr = with_rest_fixed(term, term.expr)
        slopes = {name: derivative(expr, name) for name in term.names()}
        if degree(expr, term.moves) > 1:
            return [weight * at_guess(term, derivative(slope, n)) for n, slope in slopes.items()]
        defined_here = [(definitions.pop(n), slopes[n]) for n in slopes if n in definitions]
        return [b for inner, s in defined_here for b in bends(inner, weight * at_guess(term, s))]

    return [bend for bend in bends(objective, 1.0) if math.isfinite(bend)]


def following_instruments(
    program: Program, model: Model, objective: Term, instruments: Sequence[str]
) -> tuple[Model, Term]:
    """Write out each parameter that steady_state_model computes from an instrument.

    Dynare runs that block again at each trial of the instruments, so such a parameter ends at its
    value in the Ramsey steady state, and not at the first guess.
    """
    written: dict[Definition, Term | None] = {
        guess: composed(guess.term.place, STEADY_STATE, "(", Name(name), ")")
        for name in instruments
        if (guess := program.rest.initial.get(name))
    }

    def follows(definition: Definition) -> Term | None:
        pending = [definition]
        while pending:  # a chain of definitions can be longer than the stack allows
            if waiting := [each for each in pending[-1].term.uses() if each not in written]:
                pending += waiting
            elif (each := pending.pop()) not in written:
                moves = any(written[used] for used in each.term.uses())
                written[each] = grouped(rewritten(each.term)) if moves else None
        return written[definition]

    def rewritten(term: Term) -> Term:
        parts = [follows(p.definition) or p if isinstance(p, Use) else p for p in term.pieces]
        size = sum(len(part.pieces) if isinstance(part, Term) else 1 for part in parts)
        if size > limits.MOD_EXPRESSION_TOKENS:
            raise InputError(
                "this depends on an instrument through steady_state_model, and is too long to "
                "write out; give the parameters their values outside that block",
                term.place,
            )
        return composed(term.place, *parts) if size > len(parts) else term

    if "steady_state_model" not in program.blocks:
        return model, objective
    equations = tuple(equation.changed(rewritten) for equation in model.equations)
    objective = rewritten(objective)
    fixed = {name: each for name, each in model.parameters.items() if not written.get(each)}
    return replace(model, equations=equations, parameters=fixed), objective
