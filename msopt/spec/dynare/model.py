"""The `model` block, read with the parameters' final values."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Self

from msopt import limits
from msopt.errors import InputError, Place
from msopt.spec.calculus import degree
from msopt.spec.document import Scalar
from msopt.spec.dynare.program import Program
from msopt.spec.dynare.statements import (
    Statement,
    assignment,
    bracketed,
    part,
    sides,
    without_marks,
)
from msopt.spec.dynare.term_reader import filled, read_term
from msopt.spec.dynare.terms import Definition, Meaning, Piece, Term, Use, composed, defined
from msopt.spec.dynare.trends import Trends
from msopt.spec.expressions import STEADY_STATE, Name


@dataclass(frozen=True)
class ModelEquation:
    left: Term
    right: Term
    tag: str

    @property
    def whole(self) -> Term:
        return composed(self.left.place, self.left, " = ", self.right)

    @property
    def residual(self) -> Term:
        return composed(self.left.place, self.left, " - ", "(", self.right, ")")

    @property
    def is_linear(self) -> bool:
        return all(degree(side.expr, side.moves) <= 1 for side in (self.left, self.right))

    def changed(self, change: Callable[[Term], Term]) -> Self:
        return replace(self, left=change(self.left), right=change(self.right))


@dataclass(frozen=True)
class Model:
    """`parameters` has the value that the equations see of each; `guesses` are of steady states.

    `noted` has, under a word for each, the equations that a warning is to speak of.
    """

    equations: tuple[ModelEquation, ...]
    parameters: Mapping[str, Definition]
    guesses: Mapping[str, Definition]
    noted: Mapping[str, list[Place]]

    @property
    def needs_steady_state(self) -> bool:
        return any(not eq.is_linear or STEADY_STATE in eq.whole.pieces for eq in self.equations)


def read_model(program: Program, file: str, free: Collection[str]) -> Model:
    """`free` names the parameters that `osr` chooses, and so that no parameter may depend on."""
    if "model" not in program.blocks:
        raise InputError("this file has no 'model; ... end;' block", Place(file))
    _refuse_following(program, free)
    parameters = {name: program.parameters[name] for name in program.named("parameter")}
    for name in program.named("deterministic shock"):  # which stays where it rests
        parameters[name] = program.rest.means.get(name) or defined(name, program.rest.zeros[name])
    reader = _Reader(program, parameters, free)
    for block in program.blocks["model"]:
        for entry in block.body:
            reader.take(without_marks(entry), block)
    equations = reader.finished()
    if not program.strict:
        used = {name.name for equation in equations for name in equation.whole.names()}
        for name in set(program.named("variable")) - used:
            del program.kinds[name]
    return Model(equations, parameters, program.rest.guesses, reader.noted)


def moving_names(program: Program) -> dict[str, Name]:
    moving = ("variable", "shock")
    return {name: Name(name) for name, kind in program.kinds.items() if kind in moving}


def _refuse_following(program: Program, free: Collection[str]) -> None:
    following = {program.parameters[name] for name in free}
    for name, definition in program.rest.stated:
        if not following.isdisjoint(definition.term.uses()):
            following.add(definition)
        if name in program.parameters and definition in following:
            raise InputError(
                f"'{name}' would change as osr searches; make it a '#' local of the model",
                definition.term.place,
            )


class _Reader:
    def __init__(
        self, program: Program, parameters: Mapping[str, Definition], free: Collection[str]
    ) -> None:
        self.program, self.chosen = program, {parameters[name] for name in free}
        self.scope: dict[str, Meaning] = {**parameters, **moving_names(program)}
        self.scope |= {name: Name(name) for name in program.named("trend")}
        self.trends = Trends(program, self.scope)
        self.scope |= {name: Name(name, -1) for name in program.predetermined}
        self.equations: list[ModelEquation] = []
        self.static: list[ModelEquation] = []
        self.dynamic: list[int] = []
        self.holders: dict[tuple[Piece, ...], str] = {}  # the variable added for each term
        self.added: list[ModelEquation] = []
        self.noted: dict[str, list[Place]] = {}
        self.size = 0

    def note(self, word: str, place: Place) -> None:
        self.noted.setdefault(word, []).append(place)

    def count(self, term: Term) -> Term:
        self.size += len(term.pieces)
        if self.size > limits.MOD_TOKENS:
            raise InputError(
                f"with its locals, the model passes the limit of {limits.MOD_TOKENS:,} "
                "names, numbers and signs",
                term.place,
            )
        return term

    def read(self, source: Scalar) -> Term:
        return self.count(read_term(source, self.scope, self.expectation))

    def take(self, entry: Scalar, block: Statement) -> None:
        if entry.text.startswith("#"):
            name, value = assignment(part(entry, 1))
            if name in self.scope:
                raise InputError(f"the local '{name}' already names something", entry.place)
            term = self.read(value)
            # A local made of undated parameters alone is one more parameter.
            dated = any(isinstance(piece, Use) and piece.shift for piece in term.pieces)
            fixed = not term.names() and not dated and self.chosen.isdisjoint(term.uses())
            self.scope[name] = defined(name, term) if fixed else term
            return
        tags: dict[str, str] = {}
        if entry.text.startswith("["):
            tags, entry = bracketed(entry)
        if "bind" in tags or "mcp" in tags:
            self.note("bound", entry.place)
        if "bind" in tags:
            return
        left, *others = sides(entry)
        if len(others) > 1:
            raise InputError("this equation has more than one '='; is a ';' missing?", entry.place)
        right = self.read(others[0]) if others else composed(entry.place, "0")
        equation = ModelEquation(self.read(left), right, tags.get("name", "")[1:-1])
        if "linear" in block.options and not equation.is_linear:
            message = "this equation is not linear, though the block is model(linear)"
            raise InputError(message, entry.place)
        if not self.trends.is_balanced(equation.residual):
            self.note("unbalanced", entry.place)
        if self.trends.is_in(equation.whole):
            equation = equation.changed(lambda side: self.count(self.trends.removed(side)))
        if "dynamic" in tags:
            self.dynamic.append(len(self.equations))
        (self.static if "static" in tags else self.equations).append(equation)

    def is_shock(self, name: Name) -> bool:
        return self.program.kinds[name.name] == "shock"

    def expectation(self, periods: int, term: Term) -> Term:
        """EXPECTATION(-k)(x) is the lag k of a further variable, which equals x(+k)."""
        place = term.place
        if self.trends.is_in(term):
            raise InputError("EXPECTATION cannot hold a trend; write it in deflated terms", place)
        ahead = self.count(Term(term.pieces[1:-1], place).shifted(-periods))
        return composed(place, Name(self.variable_for(ahead, "expected"), periods))

    def variable_for(self, term: Term, prefix: str) -> str:
        """A further variable that equals the term."""
        program, place = self.program, term.place
        if term.pieces not in self.holders:
            subject = "_".join([prefix, *(name.name for name in term.names()[:1])])
            name = self.holders[term.pieces] = program.add(subject[:80], "variable", place)
            self.added.append(ModelEquation(composed(place, Name(name)), term, ""))
            program.rest.set(name, term.substituted(self.at_rest))
        return self.holders[term.pieces]

    def with_future_shocks_held(self, side: Term) -> Term:
        """A planner cares how a future shock covaries with a lead, so it cannot be set to zero."""

        def held(name: Name) -> Name:
            if name.shift <= 0 or not self.is_shock(name):
                return name
            shock = composed(side.place, Name(name.name))
            return Name(self.variable_for(shock, "realised"), name.shift)

        return side.substituted(held)

    def at_rest(self, name: Name) -> Piece:
        rest = self.program.rest
        value = rest.guesses.get(name.name) or rest.means.get(name.name)
        return Use(value) if value else "0"

    def about_mean(self, side: Term) -> Term:
        """A shock as its mean and a surprise. To first order, a future surprise is zero."""

        def written(name: Name) -> Piece | Term:
            if not self.is_shock(name):
                return name
            mean = self.program.rest.means.get(name.name)
            if not mean or (mean.value == 0 and not any(mean.term.uses())):
                return name if name.shift <= 0 else "0"
            surprise = (" + ", name) if name.shift <= 0 else ()
            return composed(side.place, "(", Use(mean), *surprise, ")")

        return side.substituted(written)

    def finished(self) -> tuple[ModelEquation, ...]:
        if len(self.static) != len(self.dynamic) or (self.static and self.program.policy):
            raise InputError(
                "[static] and [dynamic] equations must be equal in number, and cannot be used "
                "with optimal policy",
                (self.static or [self.equations[self.dynamic[0]]])[0].left.place,
            )
        # At rest such a pair leaves the static equation, and around it the dynamic one.
        for k, static in zip(self.dynamic, self.static, strict=True):
            moving = self.equations[k]
            template = f"A + {STEADY_STATE}(B - C)"
            right = filled(template, [moving.right, moving.residual, static.residual])
            self.equations[k] = replace(moving, right=right)
            self.note("static", static.left.place)
        for group in (self.equations, self.added) if self.program.policy else ():
            for k, each in enumerate(group):
                group[k] = each if each.is_linear else each.changed(self.with_future_shocks_held)
        equations = self.equations + self.added
        for each in equations:
            if any(name.shift > 0 and self.is_shock(name) for name in each.whole.names()):
                self.note("future shock", each.left.place)
        return tuple(each.changed(self.about_mean) for each in equations)
