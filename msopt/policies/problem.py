"""A model together with the settings that say how it is to be solved."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from msopt.arrays import Array
from msopt.errors import InputError, listed
from msopt.model.compiler import CompiledModel
from msopt.model.space import Layout, StateSpace
from msopt.policies.demands import require_solvable, solving_bytes
from msopt.records import Provenance
from msopt.settings import OBJECTIVES
from msopt.solvers.optimal import commitment, discretion
from msopt.solvers.solution import Solution

ParameterBatch: TypeAlias = Mapping[str, Array]


@dataclass(frozen=True)
class Solved:
    """A batch of models with their solutions.

    `coefficients` holds a rule's, each (B or 1, N or 1), and `remarks` has a word on each point's
    search for them, or is empty.
    """

    space: StateSpace
    solution: Solution
    coefficients: ParameterBatch = field(default_factory=dict)
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class Problem:
    """`policy` is 'discretion', 'commitment', 'rule' or, with no instruments, 'closed'.

    `fixed` has the keys that `set` or a grid gives a value, so that they are not optimised.
    """

    model: CompiledModel | StateSpace
    policy: str
    provenance: Provenance
    rule: str | None = None
    objective: str = OBJECTIVES[0]
    learning: str | None = None
    beliefs: tuple[float, ...] | None = None
    fixed: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        scored = self.model.spec if isinstance(self.model, CompiledModel) else self.model
        require_solvable(self.layout, self.policy, len(scored.scores))

    @property
    def memory(self) -> int:
        """The bytes that a process may need to solve it."""
        return solving_bytes(self.layout, self.policy)

    @property
    def layout(self) -> Layout:
        return self.model.layout

    @property
    def compiled(self) -> CompiledModel:
        if isinstance(self.model, StateSpace):
            raise InputError("this needs a spec, because a model from matrices has no parameters")
        return self.model

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        return tuple(self.compiled.spec.rules[self.rule].free) if self.rule else ()

    @property
    def optimises_rule(self) -> bool:
        """Whether some of a rule's free coefficients are left to choose."""
        return not self.fixed.issuperset(self.coefficient_names)

    @property
    def linearised(self) -> bool:
        return isinstance(self.model, CompiledModel) and self.model.linearisation is not None

    def with_options(self, **options: Any) -> Provenance:
        """The provenance of a result, with a verb's own options added."""
        return replace(self.provenance, options={**self.provenance.options, **options})

    def space(
        self, given: ParameterBatch | None = None, *, strict: bool = True, absorbing: bool = False
    ) -> StateSpace:
        if isinstance(self.model, CompiledModel) or given:
            return self.compiled.space(given, strict=strict, absorbing=absorbing)
        never = np.eye(len(self.layout.regimes))[None]
        return replace(self.model, P=never) if absorbing else self.model

    def solve_space(self, space: StateSpace) -> Solution:
        """Solve matrices of this model as they stand, with the regime observed."""
        if space.layout.closed:
            from msopt.solvers.equilibrium import equilibrium

            return equilibrium(space)
        if space.W is None:
            raise self.lacks_loss()
        return commitment(space) if self.policy == "commitment" else discretion(space)

    def lacks_loss(self) -> InputError:
        if isinstance(self.model, StateSpace):
            return InputError("optimal policy needs a loss: give Q or R, and a discount")
        spec = self.model.spec
        rules = f", or choose a rule ({listed(spec.rules)}) with --rule" if spec.rules else ""
        return InputError(
            f"optimal policy needs a 'loss' and a 'discount'; add them{rules}",
            spec.place("instruments"),
        )

    def solve(self, given: ParameterBatch | None = None, *, strict: bool = True) -> Solved:
        """Solve at each point of `given`, first optimising a rule's free coefficients."""
        if self.optimises_rule:
            from msopt.studies.rules.optimise import optimise_rule

            return optimise_rule(self, given or {}, strict=strict)
        space = self.space(given, strict=strict)
        table = self.compiled.values(given, strict=False).table if self.coefficient_names else {}
        coefficients = {name: table[name] for name in self.coefficient_names}
        return Solved(space, self.solve_space(space), coefficients)

    def solve_one(self) -> Solved:
        """The solution at the spec's own values, or the error that says why there is none."""
        solved = self.solve()
        if not solved.solution.ok[0]:
            from msopt.solvers.failures import failure

            raise failure(solved.space, solved.solution)
        return solved

    def solve_absorbing(self, solved: Solved) -> Solution:
        """A batch of N solutions, in each of which one regime lasts for ever."""
        space = self.space(solved.coefficients, absorbing=True)
        return self.solve_space(space.each_regime_alone())
