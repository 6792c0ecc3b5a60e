"""A model as the user typed it, parsed and checked but not yet compiled."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from msopt.errors import InputError, Place
from msopt.spec.document import Scalar
from msopt.spec.expressions import Call, Expr, Name, names_in, negate

POLICIES = ("discretion", "commitment")
TIMINGS = ("current", "averaged")
LEARNING = ("none", "adaptive", "bayesian")
EXPANSIONS = ("own", "partition")
STEADY_STATES = ("guessed", "stated", "imposed")
CONST = "const"


@dataclass(frozen=True)
class Formula:
    """An expression with the text that it came from. `label` names it in messages."""

    expr: Expr
    source: Scalar
    label: str

    def error(self, message: str, at: Name | None = None) -> InputError:
        place = self.source.place if at is None else self.source.place_of(at.offset, len(at.name))
        return InputError(message, place)


@dataclass(frozen=True)
class Equation:
    """`imaginary_parts` are expressions that must be zero for the two sides to be real."""

    left: Expr
    right: Expr
    source: Scalar
    label: str
    imaginary_parts: tuple[Expr, ...] = ()

    @cached_property
    def residual(self) -> Formula:
        """Right minus left, which the equation sets to zero."""
        return Formula(Call("+", (negate(self.left), self.right)), self.source, self.label)


@dataclass(frozen=True)
class Chain:
    """One Markov chain. Rows of `transition` are today, and columns tomorrow."""

    name: str
    regimes: tuple[str, ...]
    transition: tuple[tuple[Formula, ...], ...]
    place: Place


@dataclass(frozen=True)
class Parameter:
    """One formula, or one for each regime of the product of the chains if it is set by regime."""

    formulas: tuple[Formula, ...]


@dataclass(frozen=True)
class Loss:
    """The sum of weight * target^2 over `targets`, or else one quadratic `expression`."""

    expression: Formula | None = None
    targets: tuple[tuple[Formula, Formula], ...] = ()

    def formulas(self) -> Iterator[Formula]:
        if self.expression is not None:
            yield self.expression
        yield from itertools.chain.from_iterable(self.targets)


@dataclass(frozen=True)
class Rule:
    """A simple rule. `free` holds the first guess of each coefficient."""

    name: str
    equations: tuple[Equation, ...]
    free: Mapping[str, Formula]
    bounds: Mapping[str, tuple[float, float]]
    per_regime: tuple[str, ...]


@dataclass(frozen=True)
class Spec:
    """A parsed spec. docs/spec.md gives the meaning of each field under the key of that name.

    `hash` identifies the contents, whatever the comments, layout and encoding of the file, and
    whatever `show` and `labels` say.
    `shocks` maps each shock to its standard deviation. With `welfare`, `loss` is its negative.
    """

    file: str
    hash: str
    name: str
    description: str
    variables: tuple[str, ...]
    instruments: tuple[str, ...]
    shocks: Mapping[str, Parameter]
    correlations: Mapping[tuple[str, str], Formula]
    parameters: Mapping[str, Parameter]
    chains: tuple[Chain, ...]
    equations: tuple[Equation, ...]
    loss: Loss | None
    scores: Mapping[str, Loss]
    discount: Formula | None
    policy: str
    timing: str
    start: str | None
    rules: Mapping[str, Rule]
    hidden_shocks: tuple[str, ...]
    learning: str | None
    linearize: Mapping[str, Formula] | None
    logs: tuple[str, ...]
    places: Mapping[str, Place] = field(repr=False)  # of each top-level key that was given
    warnings: tuple[str, ...] = ()
    welfare: Formula | None = None
    expansion: str = EXPANSIONS[0]
    steady_state: str = STEADY_STATES[0]
    values_file: str | None = None  # the results of Dynare's that it was read with
    drops_future_shocks: bool = False  # as a Dynare file may, whose e(+1) is read as zero
    show: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def regimes(self) -> tuple[str, ...]:
        return regime_names(self.chains)

    @cached_property
    def parameter_order(self) -> tuple[str, ...]:
        """The parameters, each after those that it uses."""
        import graphlib

        uses = {
            name: [used.name for f in parameter.formulas for used in names_in(f.expr)]
            for name, parameter in self.parameters.items()
        }
        try:
            return tuple(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            raise (
                self.parameters[cycle[0]]
                .formulas[0]
                .error(f"parameters are defined in a circle: {' -> '.join(cycle)}")
            ) from None

    @cached_property
    def switching(self) -> frozenset[str]:
        """The parameters that are set by regime, or that use one that is."""
        found: set[str] = set()
        for name in self.parameter_order:
            first, *others = self.parameters[name].formulas
            if others or any(used.name in found for used in names_in(first.expr)):
                found.add(name)
        return frozenset(found)

    def place(self, key: str) -> Place:
        return self.places.get(key, Place(self.file))


def regime_names(chains: tuple[Chain, ...]) -> tuple[str, ...]:
    """The regimes of the product of the chains; the last chain varies fastest."""
    return tuple(map("/".join, itertools.product(*(chain.regimes for chain in chains))))
