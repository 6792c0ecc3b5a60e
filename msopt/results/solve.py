"""The result of `solve`."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from msopt.analysis.outcome import Law, Responses, Stability
from msopt.records import internal, key
from msopt.results import Result, Table

if TYPE_CHECKING:
    from msopt.policies.learning.losses import Figure, LearningLosses
    from msopt.policies.learning.slices import Slices


@dataclass(frozen=True, kw_only=True)
class SolveResult(Result):
    """A solved model. A figure that does not exist is NaN or infinite.

    Attributes
    ----------
    rule, solution, multipliers, forecast : dict
        [regime][name][term]: each instrument, variable, multiplier or expected next state is the
        sum of coefficient * term.
    loss, scores, mean_loss, unconditional_loss
        By the regime at date 0, on average over `start`, and from the long-run distribution.
    stability : Stability
        The radii, and the verdict on determinacy.
    coefficients, steady_state, solutions
        Those of a simple rule, of a linearised model, and of a search with `all`.
    beliefs, losses, value_of, solution_by_regime, slices
        With a hidden regime, whose one key above is 'hidden': the loss under each kind of learning,
        what each is worth, what happens in each true regime, and the policy across beliefs.
    """

    command = "solve"
    row_columns = ("quantity", "regime", "variable", "term", "value")
    row_keys = (
        *("rule", "solution", "multipliers", "loss", "scores", "steady_state", "coefficients"),
        *("mean_loss", "unconditional_loss", "stability", "solutions"),
        *("beliefs", "losses", "value_of", "expectation_gap"),
    )

    rule: Responses = key(
        "regime variable term", derive=lambda r: r.law.of(r.law.layout.instruments)
    )
    loss: Mapping[str, float] = key("regime")
    mean_loss: float
    stability: Stability = key(label="", derive=lambda r: r.law.stability())
    start: Mapping[str, float]
    solution: Responses = key("regime variable term", derive=lambda r: r.law.variables())
    forecast: Responses = key(derive=lambda r: r.law.expected_states())
    residual: float
    numerical_error: Mapping[str, Any] | None = key(optional=True)
    found_by: str | None = key(optional=True)
    unconditional_loss: float | None = key(optional=True)
    multipliers: Responses = key(
        "regime variable term",
        derive=lambda r: r.law.of(r.law.layout.multipliers),
        when=lambda r: r.law.layout.multipliers,
    )
    steady_state: Mapping[str, Mapping[str, float]] | None = key("regime variable", optional=True)
    scores: Mapping[str, Mapping[str, float]] = key("variable regime", label="score", optional=True)
    coefficients: Mapping[str, float | Mapping[str, float]] = key(
        "variable regime",
        label="coefficient",
        when=lambda r: r.provenance.options["policy"] == "rule",
        default_factory=dict,
    )
    solutions: Sequence[SolveResult] | None = key("n", label="solutions.{n}.", optional=True)
    beliefs: Mapping[str, float] | None = key("regime", label="belief", optional=True)
    loss_error: float | None = key(optional=True)
    losses: Mapping[str, Figure] | None = key("regime=hidden variable", optional=True)
    value_of: Mapping[str, Figure] | None = key("regime=hidden variable", optional=True)
    solution_by_regime: Responses | None = key(optional=True)
    expectation_gap: Mapping[str, float] | None = key("regime=hidden variable", optional=True)
    expectation_gap_error: Mapping[str, float] | None = key(optional=True)
    slices: Slices | None = key(optional=True, repr=False)
    learning: LearningLosses | None = internal(default=None)
    has_loss: bool = internal(default=True)
    law: Law = internal()

    @property
    def chart(self) -> str:
        return "learning" if self.slices else "solve"

    def headline(self) -> Any:
        """What is shown first: its title, and [variable][term] by regime."""
        return importlib.import_module("msopt.output.tables.solve").headline(self)

    def response_table(self) -> Any:
        """The same as a `Table`."""
        return importlib.import_module("msopt.output.tables.solve").response_table(self)

    def attachments(self) -> Mapping[str, Table]:
        if not (self.slices and self.slices.states):
            return {}
        return {"solve_policy.csv": Table("", *self.slices.rows())}
