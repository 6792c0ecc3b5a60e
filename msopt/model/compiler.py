"""Compile a spec once, then turn any batch of parameter values into matrices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from msopt.arrays import Array
from msopt.model.assembly import laws_of_motion, loss_matrix
from msopt.model.forms import Quadratic
from msopt.model.randomness import shock_loadings, transition_matrix
from msopt.model.space import Layout, StateSpace
from msopt.model.structure import Structure, build_structure
from msopt.model.timing import averaged_layout, averaged_rows, current_rows, hidden_impact
from msopt.model.values import Values
from msopt.spec.overrides import DISCOUNT
from msopt.spec.types import Loss, Parameter, Spec

if TYPE_CHECKING:
    from msopt.model.linearise import Linearisation


@dataclass(frozen=True)
class CompiledModel:
    spec: Spec
    structure: Structure
    layout: Layout
    linearisation: Linearisation | None = None

    def values(self, given: Mapping[str, Array] | None = None, *, strict: bool = True) -> Values:
        values = Values(self.spec, given or {}, strict=strict)
        if self.linearisation is not None:
            self.linearisation.steady.add_to(values)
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
        discount = _discount(values)
        return StateSpace(self.layout, P, T, C, H, S, W, discount, values.valid, scores, D)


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
    return CompiledModel(spec, structure, layout, linearisation)


def _discount(values: Values) -> Array:
    spec = values.spec
    if (formula := spec.discount) is None:
        return np.ones(1)
    shadowed = DISCOUNT in spec.parameters or DISCOUNT in spec.shocks
    discount = values.of(None if shadowed else DISCOUNT, Parameter((formula,)))[:, 0]
    values.require(
        (discount > 0) & (discount <= 1),
        lambda index: formula.error(
            f"the discount is {discount[index]:.10g}, but must lie in (0, 1]"
        ),
    )
    return np.clip(discount, 1e-300, 1.0)
