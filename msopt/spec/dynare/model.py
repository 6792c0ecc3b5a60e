"""The `steady_state_model` and `model` blocks, read with the parameters' final values."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from msopt import limits
from msopt.errors import InputError, Place
from msopt.spec.calculus import degree
from msopt.spec.document import Scalar
from msopt.spec.dynare.program import Program, assignment
from msopt.spec.dynare.statements import bracketed, part
from msopt.spec.dynare.terms import Definition, Meaning, Term, composed, defined, read_term
from msopt.spec.expressions import STEADY_STATE, Name

_CHANGING_TAGS = ("static", "dynamic", "mcp", "bind", "relax")


@dataclass(frozen=True)
class ModelEquation:
    left: Term
    right: Term
    tag: str

    @property
    def whole(self) -> Term:
        return composed(self.left.place, self.left, " = ", self.right)

    @property
    def is_linear(self) -> bool:
        return all(degree(side.expr, side.moves) <= 1 for side in (self.left, self.right))


@dataclass(frozen=True)
class Model:
    """`parameters` has the value that the equations see of each; `guesses` are of steady states."""

    equations: tuple[ModelEquation, ...]
    parameters: Mapping[str, Definition]
    guesses: Mapping[str, Definition]
    future_shocks: tuple[Place, ...]

    @property
    def needs_steady_state(self) -> bool:
        return any(not eq.is_linear or STEADY_STATE in eq.whole.pieces for eq in self.equations)


def read_model(program: Program, file: str, free: Collection[str]) -> Model:
    """`free` names the parameters that `osr` chooses, and so that no parameter may depend on."""
    if "model" not in program.blocks:
        raise InputError("this file has no 'model; ... end;' block", Place(file))
    parameters, guesses = _after_steady_state_model(program, free)
    chosen = {parameters[name] for name in free}
    scope: dict[str, Meaning] = {**parameters, **moving_names(program)}
    scope |= {name: Name(name, -1) for name in program.predetermined}
    shocks = set(program.named("shock"))
    equations, future, size = [], [], 0
    for block in program.blocks["model"]:
        for entry in block.body:
            if entry.text.startswith("#"):
                name, value = assignment(part(entry, 1))
                if name in scope:
                    raise InputError(f"the local '{name}' already names something", entry.place)
                term = read_term(value, scope)
                # A local made of parameters alone is one more parameter.
                fixed = not term.names() and chosen.isdisjoint(term.uses())
                scope[name] = defined(name, term) if fixed else term
            else:
                equation = _equation(entry, scope)
                if "linear" in block.options and not equation.is_linear:
                    message = "this equation is not linear, though the block is model(linear)"
                    raise InputError(message, entry.place)
                term = equation.whole
                if any(name.shift > 0 and name.name in shocks for name in term.names()):
                    future.append(entry.place)
                    equation = _without_future_shocks(equation, shocks)
                equations.append(equation)
            if (size := size + len(term.pieces)) > limits.MOD_TOKENS:
                raise InputError(
                    f"with its locals, the model passes the limit of {limits.MOD_TOKENS:,} "
                    "names, numbers and signs",
                    entry.place,
                )
    return Model(tuple(equations), parameters, guesses, tuple(future))


def moving_names(program: Program) -> dict[str, Name]:
    return {name: Name(name) for name, kind in program.kinds.items() if kind != "parameter"}


def _after_steady_state_model(
    program: Program, free: Collection[str]
) -> tuple[dict[str, Definition], dict[str, Definition]]:
    """The parameters, which that block may set too, and the guesses of the steady state."""
    parameters = {name: program.values[name] for name in program.named("parameter")}
    guesses, scope = dict(program.guesses), program.with_guesses().new_child()
    following = {parameters[name] for name in free}
    for block in program.blocks.get("steady_state_model", []):
        for entry in block.body:
            name, value = assignment(entry)
            kind = program.kinds.get(name)
            if kind == "shock":
                raise InputError(f"the shock '{name}' cannot be given a value here", entry.place)
            label = f"{name}_ss" if kind == "variable" else name
            scope[name] = definition = defined(label, read_term(value, scope))
            if not following.isdisjoint(definition.term.uses()):
                following.add(definition)
            if kind == "parameter" and (name in free or definition in following):
                raise InputError(
                    f"'{name}' would change as osr searches; make it a '#' local of the model",
                    entry.place,
                )
            if kind:
                (parameters if kind == "parameter" else guesses)[name] = definition
    return parameters, guesses


def _equation(entry: Scalar, scope: Mapping[str, Meaning]) -> ModelEquation:
    tags: dict[str, str] = {}
    if entry.text.startswith("["):
        tags, entry = bracketed(entry)
    for tag in _CHANGING_TAGS:
        if tag in tags:
            message = f"the equation tag '{tag}' changes the model, and is not supported"
            raise InputError(message, entry.place)
    cut = entry.text.find("=")
    if cut < 0 or entry.text[cut - 1 : cut] in ("<", ">", "!"):
        left, right = read_term(entry, scope), composed(entry.place, "0")
    elif "=" in entry.text[cut + 1 :] and not set("<>") & set(entry.text):
        raise InputError("this equation has more than one '='; is a ';' missing?", entry.place)
    else:
        left, right = read_term(part(entry, 0, cut), scope), read_term(part(entry, cut + 1), scope)
    return ModelEquation(left, right, tags.get("name", "")[1:-1])


def _without_future_shocks(equation: ModelEquation, shocks: Collection[str]) -> ModelEquation:
    """In Dynare a future shock stands under the expectation, which to first order is zero."""

    def zeroed(side: Term) -> Term:
        pieces = (
            "0" if isinstance(piece, Name) and piece.shift > 0 and piece.name in shocks else piece
            for piece in side.pieces
        )
        return composed(side.place, *pieces)

    return replace(equation, left=zeroed(equation.left), right=zeroed(equation.right))
