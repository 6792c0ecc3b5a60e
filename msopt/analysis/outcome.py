"""The questions that every outcome answers, whichever policy led to it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

from msopt.arrays import Array
from msopt.model.space import Layout
from msopt.records import Provenance, named
from msopt.solvers.solution import VERDICTS, Solution

if TYPE_CHECKING:
    from msopt.analysis.scenario import Scenario
    from msopt.analysis.simulation import Simulation
    from msopt.analysis.terms import Terms

Responses: TypeAlias = Mapping[str, Mapping[str, Mapping[str, float]]]
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Answer:
    """Some fields of a result, with their notes, their warnings and the options they settle."""

    fields: Mapping[str, Any] = field(default_factory=dict)
    notes: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    options: Mapping[str, Any] = field(default_factory=dict)

    def __or__(self, later: Answer) -> Answer:
        return Answer(
            {**self.fields, **later.fields},
            {**self.notes, **later.notes},
            (*self.warnings, *later.warnings),
            {**self.options, **later.options},
        )

    def as_result(self, kind: Callable[..., _Result], made: Provenance) -> _Result:
        made = replace(made, options={**made.options, **self.options})
        return kind(provenance=made, notes=self.notes, warnings=tuple(self.warnings), **self.fields)


class Outcome(ABC):
    """What a policy leads to. Each answer has the fields of the result that is named."""

    @abstractmethod
    def cautions(self) -> list[str]:
        """The warnings that hold for every answer."""

    @abstractmethod
    def solution(self) -> Answer:
        """The rule, the equilibrium and the losses: a SolveResult."""

    @abstractmethod
    def responses(self, scenario: Scenario, shocks: list[int], bands: bool) -> Answer:
        """The responses to some shocks: an IrfResult."""

    @abstractmethod
    def moments(self, lags: int, shares: bool | None) -> Answer:
        """The long-run moments: a MomentsResult."""

    @abstractmethod
    def against_absorbing(self, moments: Answer) -> Answer:
        """Those moments over the ones if each regime lasted for ever: `relative_to_absorbing`."""

    @abstractmethod
    def paths(self, scenario: Scenario, run: Callable[[Simulation], Answer]) -> Answer:
        """A SimulateResult, whose statistics come from giving `run` a simulation."""


@dataclass(frozen=True)
class Stability:
    """`determinacy` is None, and `forward_radius` NaN, under optimal policy with leads.

    So is `first_moment_radius`, which Davig and Leeper's long-run Taylor principle keeps below 1.
    """

    row_keys = (
        "mean_square_stable",
        "radius",
        "determinacy",
        "forward_radius",
        "first_moment_radius",
    )

    mean_square_stable: bool
    radius: float
    determinacy: str | None
    forward_radius: float
    first_moment_radius: float = math.nan

    @classmethod
    def of(cls, solution: Solution) -> Stability:
        from msopt.solvers.equilibrium import first_moment_radius

        radius, forward = float(solution.overall_radius[0]), float(solution.forward_radius[0])
        stable = bool(solution.mean_square_stable[0])
        first_moment = float(first_moment_radius(solution)[0])
        return cls(stable, radius, VERDICTS[solution.verdict[0]], forward, first_moment)


class Law(NamedTuple):
    """w = G[regime] x, which is NaN in a regime that has no solution.

    `forecast` (regimes, nx, nx) and the rest are slow in a large model, so they wait for a call.
    """

    layout: Layout
    G: Array
    forecast: Callable[[], Array]
    stability: Callable[[], Stability]
    terms: Callable[[], Terms]

    def of(self, names: Sequence[str]) -> Responses:
        return responses_of(self.layout, self.G, names)

    def variables(self) -> Responses:
        layout = self.layout
        return named(self.G[:, layout.reported], layout.regimes, layout.variables, layout.states)

    def expected_states(self) -> Responses:
        states = self.layout.states
        return named(self.forecast()[:, :-1], self.layout.regimes, states[:-1], states)


def responses_of(layout: Layout, G: Array, names: Sequence[str]) -> Responses:
    """[regime][name][term] in w = G[regime] x, for the states that are seen."""
    rows, terms = [layout.names.index(n) for n in names], [layout.states[k] for k in layout.seen]
    return named(G[:, rows][..., layout.seen], layout.regimes, names, terms)
