"""Compile a spec once, then turn any batch of parameter values into matrices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from msopt.arrays import Array
from msopt.model.assembly import laws_of_motion, loss_matrix
from msopt.model.expansion import steady_name
from msopt.model.forms import Quadratic
from msopt.model.randomness import shock_loadings, transition_matrix
from msopt.model.space import Layout, StateSpace
from msopt.model.structure import Structure, build_structure
from msopt.model.timing import averaged_layout, averaged_rows, current_rows, hidden_impact
from msopt.model.values import Values, discount_factor
from msopt.spec.types import Loss, Spec

if TYPE_CHECKING:
    from msopt.model.linearise import Linearisation


class CompiledModel:
    """Not a dataclass, since results hold one and `asdict` cannot take its dated names apart."""

    def __init__(
        self, spec: Spec, structure: Structure, layout: Layout, linearisation: Linearisation | None
    ) -> None:
        self.spec, self.structure, self.layout = spec, structure, layout
        self.linearisation = linearisation

    def values(self, given: Mapping[str, Array] | None = None, *, strict: bool = True) -> Values:
        values = Values(self.spec, given or {}, strict=strict)
        if self.linearisation is not None:
            self.linearisation.add_to(values)
        return values

    def space(
        self,
        given: Mapping[str, Array] | None = None,
        *,
        strict: bool = True,
        absorbing: bool = False,
    ) -> StateSpace:
        """The matrices at each point of `given` (see `Values`). `absorbing` rules out switches."""
        spec, structure = self.spec, self.structure
        values = self.values(given, strict=strict)

        def weights(terms: Quadratic, loss: Loss) -> Array:
            return loss_matrix(structure, terms, next(loss.formulas()), values)

        with np.errstate(all="ignore"):
            P = np.eye(len(spec.regimes))[None] if absorbing else transition_matrix(values)
            T, C = laws_of_motion(structure, values, shock_loadings(values))
            if spec.timing == "averaged":
                H, S = averaged_rows(structure, values, P, T)
            else:
                H, S = current_rows(structure, structure.rows, values, P, T)
        W = weights(structure.loss, spec.loss) if structure.loss and spec.loss else None
        scores = {name: weights(structure.scores[name], s) for name, s in spec.scores.items()}
        D = hidden_impact(structure, values, P, S) if self.layout.hidden else None
        discount, origin = discount_factor(values), None
        if self.linearisation and (ramsey := self.linearisation.ramsey):
            if spec.policy != "commitment" and not self.layout.closed:
                ramsey.require_undistorted(values, self.layout.states)
            origin = self.steady_states(values)
        return StateSpace(self.layout, P, T, C, H, S, W, discount, values.valid, scores, D, origin)

    def notes(self, given: Mapping[str, Array] | None = None) -> dict[str, str]:
        """What a nonlinear model's `steady_state` is and, under `welfare`, what its `loss` is."""
        if self.linearisation is None:
            return {}
        from msopt.model.remarks import approximation_notes

        return approximation_notes(self.linearisation, self.values(given, strict=False))

    def warnings(self, given: Mapping[str, Array] | None = None) -> tuple[str, ...]:
        """The doubts about a nonlinear model's approximation, at any point of `given`."""
        if self.linearisation is None:
            return ()
        from msopt.model.remarks import approximation_warnings

        return tuple(approximation_warnings(self.linearisation, self.values(given, strict=False)))

    def steady_states(self, values: Values) -> Array:
        """Each state but `const` at rest, (points, N, states, 1)."""
        zero = np.zeros((1, 1))
        terms = self.structure.terms[: len(self.layout.states)]
        levels = [values.table.get(steady_name(term.name), zero) for term in terms]
        return np.stack(np.broadcast_arrays(*levels), axis=-1)[..., :-1, None]


def compile_spec(
    spec: Spec, rule: str | None = None, *, hidden_regime: bool = False
) -> CompiledModel:
    """Compile a spec, closed by `rule` if one is named.

    The rule's free coefficients must already be parameters (`overrides.with_coefficients`).
    """
    linearisation = None
    if spec.linearize is not None:
        from msopt.model.linearise import linearise

        linearisation = linearise(spec, rule)
    structure = build_structure(linearisation.spec if linearisation else spec, rule, hidden_regime)
    layout = averaged_layout(structure) if spec.timing == "averaged" else structure.layout
    layout = replace(layout, variables=spec.variables + spec.instruments)  # and no auxiliary one
    return CompiledModel(spec, structure, layout, linearisation)
