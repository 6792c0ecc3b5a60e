"""`solve`: the rule, the equilibrium, the loss and stability."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias, Unpack

import numpy as np

from msopt import limits
from msopt.analysis.loss import loss_and_error, regime_loss, start_loss, unconditional_loss
from msopt.arrays import Array
from msopt.errors import NoSolutionError, within
from msopt.numerics.coupled import expect
from msopt.policies.problem import Problem, Solved
from msopt.records import Provenance, named
from msopt.results import Cell, Result, Table
from msopt.settings import Settings
from msopt.solvers.solution import FOUND_BY_LABELS, VERDICTS, Solution
from msopt.studies.loader import Source, prepare
from msopt.verbs.idle import warns_of_idle_options
from msopt.verbs.remarks import loss_words, policy_words, solution_warnings, start_words

Responses: TypeAlias = dict[str, dict[str, dict[str, float]]]
SEARCH_STARTS = 200


@dataclass(frozen=True)
class Stability:
    """`determinacy` is None, and `forward_radius` NaN, under optimal policy with leads."""

    mean_square_stable: bool
    radius: float
    determinacy: str | None
    forward_radius: float


@dataclass(frozen=True, kw_only=True)
class SolveResult(Result):
    """Figures are indexed by the user's names. One that does not exist is NaN or infinite."""

    command = "solve"
    chart = "solve"

    loss: Mapping[str, float]
    mean_loss: float
    unconditional_loss: float | None
    scores: Mapping[str, Mapping[str, float]]
    start: Mapping[str, float]
    coefficients: Mapping[str, float | Mapping[str, float]]
    residual: float
    numerical_error: Mapping[str, Any] | None = None
    found_by: str | None = None
    solutions: Sequence[SolveResult] | None = None
    steady_state: Mapping[str, Mapping[str, float]] | None = None
    _solution: Solution = field(repr=False, compare=False)

    @cached_property
    def stability(self) -> Stability:
        solution = self._solution
        radius, forward = float(solution.overall_radius[0]), float(solution.forward_radius[0])
        stable = bool(solution.mean_square_stable[0])
        return Stability(stable, radius, VERDICTS[solution.verdict[0]], forward)

    @cached_property
    def rule(self) -> Responses:
        """rule[regime][instrument][term]: the instrument is the sum of coefficient * term."""
        layout = self._solution.layout
        return self._responses(layout.instruments, layout.seen)

    @cached_property
    def solution(self) -> Responses:
        """solution[regime][variable][term], in the same way."""
        layout = self._solution.layout
        return self._responses(layout.variables, range(len(layout.states)))

    @cached_property
    def multipliers(self) -> Responses:
        """Under commitment, today's multipliers, in the same way."""
        layout = self._solution.layout
        names = [name for name in layout.forward if name.startswith("multiplier[")]
        return self._responses(names, layout.seen)

    @cached_property
    def forecast(self) -> Responses:
        """forecast[regime][state][term]: the expectation of next period's state."""
        solution, states = self._solution, self._solution.layout.states
        ahead = self._where_solved(expect(solution.space.P, solution.M)[0])
        return named(ahead[:, :-1], solution.layout.regimes, states[:-1], states)

    def _where_solved(self, array: Array) -> Array:
        return np.where(self._solution.solved[0, :, None, None], array, np.nan)

    def _responses(self, names: Sequence[str], terms: Sequence[int]) -> Responses:
        layout = self._solution.layout
        rows = [layout.names.index(name) for name in names]
        G = self._where_solved(self._solution.G[0][:, rows][..., list(terms)])
        return named(G, layout.regimes, names, [layout.states[k] for k in terms])

    def payload(self) -> dict[str, Any]:
        data: dict[str, Any] = {
            "rule": self.rule,
            "loss": self.loss,
            "mean_loss": self.mean_loss,
            "stability": asdict(self.stability),
            "start": self.start,
            "solution": self.solution,
            "forecast": self.forecast,
            "residual": self.residual,
        }
        if self.numerical_error is not None:
            data["numerical_error"] = self.numerical_error
        if self.found_by is not None:
            data["found_by"] = self.found_by
        if self.unconditional_loss is not None:
            data["unconditional_loss"] = self.unconditional_loss
        if any(self.multipliers.values()):
            data["multipliers"] = self.multipliers
        if self.steady_state is not None:
            data["steady_state"] = self.steady_state
        if self.scores:
            data["scores"] = self.scores
        if self.provenance.options["policy"] == "rule":
            data["coefficients"] = self.coefficients
        if self.solutions is not None:
            data["solutions"] = [other.payload() for other in self.solutions]
        return data

    def csv(self) -> Table:
        return Table("", ("quantity", "regime", "variable", "term", "value"), self._csv_rows())

    def _csv_rows(self, prefix: str = "") -> Iterator[list[Cell]]:
        for quantity in ("rule", "solution", "multipliers"):
            for regime, rows in getattr(self, quantity).items():
                for name, row in rows.items():
                    yield from ([prefix + quantity, regime, name, *entry] for entry in row.items())
        for name, losses in [(None, self.loss), *self.scores.items()]:
            for regime, value in losses.items():
                yield [prefix + ("score" if name else "loss"), regime, name, None, value]
        for regime, levels in (self.steady_state or {}).items():
            yield from ([prefix + "steady_state", regime, n, None, v] for n, v in levels.items())
        for name, given in self.coefficients.items():
            for where, value in given.items() if isinstance(given, Mapping) else [(None, given)]:
                yield [prefix + "coefficient", where, name, None, value]
        overall = {"mean_loss": self.mean_loss, "unconditional_loss": self.unconditional_loss}
        for name, figure in (overall | asdict(self.stability)).items():
            yield [prefix + name, None, None, None, figure]
        for number, other in enumerate(self.solutions or [], 1):
            yield from other._csv_rows(f"solutions.{number}.")

    def tables(self) -> list[Table]:
        regimes = list(self.loss)
        tables = [self._coefficient_table()] if self.coefficients else []
        if self.steady_state is not None:
            from msopt.verbs.linearised import steady_state_table

            tables.append(steady_state_table(self.steady_state, self.notes["steady_state"]))
        tables.append(self.response_table())
        if self._solution.space.W is not None:
            rows: list[list[Cell]] = [["loss", *self.loss.values(), self.mean_loss]]
            for name, score in self.scores.items():
                mean = sum(w * score[regime] for regime, w in self.start.items() if w)
                rows.append([name, *score.values(), mean])
            if self.unconditional_loss is not None:
                rows.append(["unconditional loss", *[None] * len(regimes), self.unconditional_loss])
            columns, note = ["", *regimes, "average"], f"Each is {self.notes['loss']}."
            if sum(map(bool, self.start.values())) > 1:
                note += f" The average is {self.notes['mean_loss']}."
            elif self.unconditional_loss is None:  # the average would only repeat a column
                columns, rows = columns[:-1], [row[:-1] for row in rows]
            else:
                columns[-1] = "overall"
            tables.append(Table("Loss", columns, rows, note))
        tables.append(stability_table(self.stability))
        if self.solutions is not None:
            for number, other in enumerate(self.solutions, 1):
                title = f"Solution {number} of {len(self.solutions)}"
                note = self.notes["solutions"] if number == len(self.solutions) else ""
                title += f", radius {other.stability.radius:.4f}"
                tables.append(replace(other.response_table(), title=title, note=note))
        return tables

    def _coefficient_table(self) -> Table:
        rows: list[list[Cell]] = [
            [name, *(value[r] if isinstance(value, Mapping) else value for r in self.loss)]
            for name, value in self.coefficients.items()
        ]
        return Table("Coefficients of the rule", ["", *self.loss], rows)

    def headline(self) -> tuple[str, dict[str, dict[str, list[float]]]]:
        """What is shown first, with its title: [variable][term], by regime, leaving out zeros."""
        layout = self._solution.layout
        if layout.instruments:
            title = "Instruments" if layout.closed else "Rule"
            responses, names = self.rule, layout.instruments
        elif names := tuple(name for name in layout.variables if name in layout.forward):
            title, responses = "Equilibrium", self.solution
        else:
            title, responses, names = "Expected next state", self.forecast, layout.states[:-1]
        shown = {}
        for name in names:
            rows = [by_name[name] for by_name in responses.values()]
            values = {term: [row[term] for row in rows] for term in rows[0]}
            kept = {t: each for t, each in values.items() if any(abs(v) > 1e-11 for v in each)}
            shown[name] = kept or dict([values.popitem()])
        return title, shown

    def response_table(self) -> Table:
        title, shown = self.headline()
        rows: list[list[Cell]] = [
            ["" if k else f"{name} =", term, *values]
            for name, terms in shown.items()
            for k, (term, values) in enumerate(terms.items())
        ]
        title = f"{title} under {self.notes['policy']} ({self.provenance.timing} timing)"
        return Table(title, ["", "term", *self.loss], rows)


def stability_table(stability: Stability) -> Table:
    cells: dict[str, Cell] = {
        "mean-square stable": stability.mean_square_stable,
        "radius": stability.radius,
    }
    if stability.determinacy is not None:
        cells |= {"forward radius": stability.forward_radius, "verdict": stability.determinacy}
    return Table("Stability", list(cells), [list(cells.values())])


@warns_of_idle_options
def solve(
    model: Source,
    *,
    all: bool = False,
    starts: int = SEARCH_STARTS,
    seed: int = 0,
    knots: int | None = None,
    **settings: Unpack[Settings],
) -> SolveResult:
    """Solve a model: a path, a loaded spec or `from_matrices(...)`.

    `all` also searches for other stable solutions, from `starts` seeded starting values.
    `knots` sets the points on each axis of the grid for adaptive or Bayesian learning.
    Raises InputError for a wrong input, and NoSolutionError if no admissible solution is found.
    """
    problem = prepare(model, settings)
    if problem.learning is not None or knots is not None:
        from msopt.verbs.hidden.solve import solve_hidden

        return solve_hidden(problem, all, knots)
    if not all:
        return describe(problem, problem.solve_one(), problem.provenance)
    return _search(
        problem, within(starts, 1, 100_000, "--starts"), within(seed, 0, limits.SEED, "--seed")
    )


def _search(problem: Problem, starts: int, seed: int) -> SolveResult:
    from msopt.solvers.failures import failure
    from msopt.solvers.search import stable_solutions

    provenance = problem.with_options(all=True, starts=starts, seed=seed)
    solved = problem.solve()
    if problem.policy == "commitment":
        found = [solved.solution] if solved.solution.ok[0] else []
        note = "Commitment has only one stabilising solution, so no search was needed."
    else:
        found = stable_solutions(solved.space, solved.solution, starts, seed)
        note = (
            f"The distinct stable minimal-state solutions found from {starts} seeded starts. "
            "A search proves no completeness: others may exist."
        )
    if not found:
        raise failure(solved.space, solved.solution)
    others = [describe(problem, replace(solved, solution=each), provenance) for each in found]
    main = describe(problem, solved, provenance) if solved.solution.ok[0] else others[0]
    several = (f"{len(found)} stable solutions were found; see `solutions`",) * (len(found) > 1)
    notes = {**main.notes, "solutions": note}
    return replace(main, solutions=others, notes=notes, warnings=main.warnings + several)


def describe(problem: Problem, solved: Solved, provenance: Provenance) -> SolveResult:
    """The result for one solved point."""
    solution, space = solved.solution, solved.solution.space
    regimes = space.layout.regimes
    notes = {"policy": policy_words(problem), "loss": "null, as the model has no loss"}
    loss, overall = np.full((1, len(regimes)), np.nan), None
    errors: dict[str, Any] = {"solution": float(solution.accuracy[0])}
    if space.W is not None:
        loss, error = loss_and_error(solution)
        errors["loss"] = named(error[0], regimes)
        if np.isnan(loss[solution.solved]).any():
            raise NoSolutionError(
                "a solution was found, but rounding leaves its loss in doubt by up to "
                f"{np.fmax.reduce(error[0]):.2g} (radius {solution.overall_radius[0]:.10g}). "
                "Look for large terms that nearly cancel, such as a target far from zero"
            )
        notes["loss"] = loss_words(space, problem.policy)
        notes["mean_loss"] = f"over {start_words(space)}"
        if (
            problem.policy == "commitment"
            or problem.objective == "unconditional"
            or problem.linearised
        ):
            overall = float(unconditional_loss(solution)[0])
            notes["unconditional_loss"] = (
                "the same loss from the long-run distribution of states and promises; "
                "null if a root of one or more touches it"
            )
    scores = {name: regime_loss(solution, W)[0] for name, W in space.scores.items()}
    if not all(
        np.isfinite(each).all() for each in [loss] * (space.W is not None) + [*scores.values()]
    ):
        notes["null"] = (
            "a null loss or score is infinite, as discount * radius is not below 1 from that "
            f"regime (radius {solution.overall_radius[0]:.6g}), or that regime has no solution, "
            "or rounding leaves the figure in doubt"
        )
    if VERDICTS[solution.verdict[0]] is None:
        notes["stability.determinacy"] = (
            "null: the verdict applies to closed models and rules; `solve --all` looks for other "
            "equilibria under discretion"
            if space.layout.leads
            else "null: the path is unique, but not mean-square stable"
        )
    result = SolveResult(
        provenance=provenance,
        warnings=solution_warnings(problem, solved),
        notes=notes,
        loss=named(loss[0], regimes),
        mean_loss=float(start_loss(solution, loss)[0]),
        unconditional_loss=overall,
        scores={name: named(score, regimes) for name, score in scores.items()},
        start=named(space.start_weights()[0], regimes),
        coefficients={
            name: named(value[0], regimes) if value.shape[1] > 1 else float(value[0, 0])
            for name, value in solved.coefficients.items()
        },
        residual=float(solution.residual[0]),
        numerical_error=errors,
        found_by=str(FOUND_BY_LABELS[solution.found_by[0]])
        if problem.policy == "discretion"
        else None,
        _solution=solution,
    )
    if problem.linearised:
        from msopt.verbs.linearised import with_steady_state

        return with_steady_state(result, problem, solved)
    return result
