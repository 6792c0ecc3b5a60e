"""`compare`: discretion, commitment and simple rules side by side."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Unpack

import numpy as np

from msopt.errors import InputError, NoSolutionError, listed, one_of
from msopt.model.space import StateSpace
from msopt.policies.problem import Problem
from msopt.results import Cell, Result, Table
from msopt.settings import OBSERVED, Settings
from msopt.solvers.solution import Status
from msopt.spec.expressions import names_in
from msopt.spec.load import load
from msopt.spec.types import POLICIES, Spec
from msopt.studies.loader import Source, prepare
from msopt.verbs.idle import warns_of_idle_options
from msopt.verbs.moments import MomentSet, Ratios, absorbing_ratios, ratios_of
from msopt.verbs.moments import describe as describe_moments
from msopt.verbs.remarks import start_words
from msopt.verbs.solve import describe as describe_solution

ABSORBING = "absorbing"
_SHOWN_VARIABLES = 6
_NAN = float("nan")


@dataclass(frozen=True)
class LongRun:
    """Standard deviations by variable, and the mean loss and scores per period."""

    std: Mapping[str, float]
    period_loss: float
    scores: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Performance:
    """How one policy does. One that fails has a `status` other than 'ok', a `reason` and no more.

    `loss` and `scores` are as in `solve`. `overall` and `by_regime` hold long-run figures, and
    `relative[regime]` divides those of a regime by the benchmark's.
    """

    status: str
    reason: str | None = None
    determinacy: str | None = None
    coefficients: Mapping[str, float | Mapping[str, float]] = field(default_factory=dict)
    loss: Mapping[str, float] = field(default_factory=dict)
    mean_loss: float = _NAN
    relative_loss: float = _NAN
    scores: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    mean_scores: Mapping[str, float] = field(default_factory=dict)
    overall: LongRun | None = None
    by_regime: Mapping[str, LongRun] = field(default_factory=dict)
    relative: Mapping[str, Ratios] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class CompareResult(Result):
    """`policies` by name. `variables` are those whose volatility the tables and charts show."""

    command = "compare"
    chart = "compare"

    policies: Mapping[str, Performance]
    benchmark: str
    variables: tuple[str, ...]

    def payload(self) -> dict[str, Any]:
        policies = {name: asdict(each) for name, each in self.policies.items()}
        return {"benchmark": self.benchmark, "policies": policies}

    def csv(self) -> Table:
        rows = ([name, *row] for name, each in self.policies.items() for row in _csv_rows(each))
        return Table("", ("policy", "quantity", "regime", "variable", "value"), rows)

    @property
    def against(self) -> str:
        return "each regime lasting for ever" if self.benchmark == ABSORBING else self.benchmark

    def tables(self) -> list[Table]:
        scores = list(next(each.scores for each in self.policies.values() if each.status == "ok"))
        compared = self.benchmark != ABSORBING
        losses: list[list[Cell]] = []
        ratios: list[list[Cell]] = []
        chosen: list[list[Cell]] = []
        for name, each in self.policies.items():
            figures = [each.mean_loss, *[each.relative_loss] * compared, *each.mean_scores.values()]
            blank = [None] * (1 + compared + len(scores))
            status = "indeterminate" if each.determinacy == "indeterminate" else each.status
            losses.append([name, status, *(figures if each.status == "ok" else blank)])
            for k, (regime, r) in enumerate(
                each.relative.items() if name != self.benchmark else ()
            ):
                stds = (r.std[variable] for variable in self.variables)
                ratios.append(["" if k else name, regime, *stds, r.period_loss, *r.scores.values()])
            for key, value in each.coefficients.items():
                by_regime = value.items() if isinstance(value, Mapping) else [("all", value)]
                chosen += [[name, key, *entry] for entry in by_regime]
        columns = ["", "status", "loss", *[f"over {self.benchmark}"] * compared, *scores]
        tables = [Table("Loss by policy", columns, losses, f"Each is {self.notes['mean_loss']}.")]
        if ratios:
            title = f"Volatility and loss by regime, relative to {self.against}"
            note = "Ratios of standard deviations, and of the mean loss per period."
            tables.append(
                Table(title, ["", "regime", *self.variables, "loss", *scores], ratios, note)
            )
        if chosen:
            tables.append(Table("Coefficients", ["", "coefficient", "regime", "value"], chosen))
        return tables


def _csv_rows(each: Performance) -> Iterator[list[Cell]]:
    for quantity in ("status", "determinacy", "mean_loss", "relative_loss"):
        yield [quantity, None, None, getattr(each, quantity)]
    yield from (["loss", regime, None, value] for regime, value in each.loss.items())
    for quantity in ("scores", "mean_scores", "coefficients"):
        for name, given in getattr(each, quantity).items():
            entries = given.items() if isinstance(given, Mapping) else [(None, given)]
            yield from ([quantity, regime, name, value] for regime, value in entries)
    sets: list[tuple[str, str | None, LongRun | Ratios | None]] = [("", None, each.overall)]
    sets += [("", *entry) for entry in each.by_regime.items()]
    sets += [("relative_", *entry) for entry in each.relative.items()]
    for prefix, where, figures in sets:
        if figures is not None:
            yield from ([f"{prefix}std", where, *entry] for entry in figures.std.items())
            yield [f"{prefix}period_loss", where, None, figures.period_loss]
            yield from ([f"{prefix}period_scores", where, *e] for e in figures.scores.items())


@warns_of_idle_options
def compare(
    model: Source,
    policies: Sequence[str] | None = None,
    *,
    benchmark: str | None = None,
    variables: Sequence[str] | None = None,
    **settings: Unpack[Settings],
) -> CompareResult:
    """Losses, scores and volatilities under each of `policies`, relative to `benchmark`.

    A policy is 'discretion', 'commitment' or a rule of the spec; by default all are compared.
    The benchmark is a policy, by default the first that has a solution, or 'absorbing' for the
    same policy when each regime lasts for ever. A policy that fails is a row with its status.
    With a hidden regime the policies are 'observed', 'none', 'adaptive' and 'bayesian'.
    """
    source = model if isinstance(model, Spec | StateSpace) else load(model)
    if (settings.get("learning") or getattr(source, "learning", None)) not in (None, OBSERVED):
        from msopt.verbs.hidden.compare import compare_hidden

        hidden = prepare(source, settings)
        return compare_hidden(hidden, policies, benchmark, _shown(source, hidden, variables))
    problems = _problems(source, policies, benchmark, settings)
    first = next(iter(problems.values()))
    shown = _shown(source, first, variables)
    absorbing = benchmark == ABSORBING and ABSORBING not in problems
    if absorbing and len(first.layout.regimes) == 1:
        raise InputError("--benchmark absorbing needs more than one regime")
    found, moments, warnings = {}, {}, list(first.warnings)
    notes: dict[str, str] = {}
    for name, problem in problems.items():
        found[name], moments[name], remarks, words = _performance(problem, absorbing)
        warnings += [f"{name}: {remark}" for remark in remarks if remark not in first.warnings]
        notes |= words
    solved = [name for name, each in found.items() if each.status == "ok"]
    if not solved:
        reasons = "".join(f"\n  {name}: {each.reason}" for name, each in found.items())
        raise NoSolutionError(f"none of the policies has a solution:{reasons}")
    benchmark = benchmark or solved[0]
    if benchmark in solved:
        base = found[benchmark].mean_loss
        for name in solved:
            found[name] = replace(
                found[name],
                relative_loss=found[name].mean_loss / base if 0 < base < np.inf else _NAN,
                relative={r: ratios_of(m, moments[benchmark][r]) for r, m in moments[name].items()},
            )
    elif not absorbing:
        warnings.append(f"the benchmark '{benchmark}' has no solution, so there are no ratios")
    notes["null"] = (
        "a null figure belongs to a policy with a `reason`, or is touched by a root of one or "
        "more, or is in a regime that the long run never visits; a ratio is null too where the "
        "benchmark's figure is zero or missing, and `determinacy` under optimal policy with leads"
    )
    provenance = first.with_options(
        policy=None,
        rule=None,
        objective=settings.get("objective"),
        set={
            k: v for p in problems.values() for k, v in p.provenance.options.get("set", {}).items()
        },
        policies=list(problems),
        benchmark=benchmark,
    )
    return CompareResult(
        provenance=provenance,
        warnings=tuple(warnings),
        notes=notes,
        policies=found,
        benchmark=benchmark,
        variables=shown,
    )


def _problems(
    source: Spec | StateSpace,
    asked: Sequence[str] | None,
    benchmark: str | None,
    settings: Settings,
) -> dict[str, Problem]:
    """Every policy is compiled before any is solved, so that bad input is refused at once."""
    rules = source.rules if isinstance(source, Spec) else {}
    policy, rule = settings.get("policy"), settings.get("rule")
    if not (source.instruments if isinstance(source, Spec) else source.layout.instruments):
        raise InputError("compare sets policies side by side, but the model has no instrument")
    if asked is not None and (policy or rule or not asked):
        raise InputError("name one or more policies with --policies, or use --policy and --rule")
    optimal: Sequence[str] = [one_of(policy, POLICIES, "policy")] if policy else POLICIES
    if isinstance(source, Spec) and source.loss is None and rules and not policy:
        optimal = ()
    names = [asked] if isinstance(asked, str) else list(asked or optimal)
    names += [] if asked else [one_of(rule, rules, "rule")] if rule else rules
    if benchmark is not None and (benchmark != ABSORBING or benchmark in rules):
        names += [one_of(benchmark, [*POLICIES, *rules, ABSORBING], "benchmark")]
    names = [one_of(name, [*POLICIES, *rules], "policy") for name in dict.fromkeys(names)]
    if clash := [name for name in names if name in POLICIES and name in rules]:
        raise InputError(f"a rule is called '{clash[0]}', as a kind of policy is; rename the rule")

    # A coefficient that `set` fixes matters only to the rules that have it.
    owned = {name: set(rules[name].free) if name in rules else set() for name in names}
    coefficients = set().union(*owned.values())
    problems = {}
    for name in names:
        own = settings.copy()
        own["policy"], own["rule"] = (None, name) if name in rules else (name, None)
        own["set"] = {
            key: value
            for key, value in (settings.get("set") or {}).items()
            if key.rpartition(".")[2] not in coefficients - owned[name]
        }
        if name not in rules and set(names) & set(rules):
            own["objective"] = None
        problems[name] = prepare(source, own)
        problems[name].space()
    return problems


def _shown(
    source: Spec | StateSpace, problem: Problem, asked: Sequence[str] | None
) -> tuple[str, ...]:
    """The variables asked for, or else a few: first those in the loss and the scores."""
    known = problem.layout.variables
    if asked:
        return tuple(dict.fromkeys(one_of(name, known, "variable") for name in asked))
    losses = [source.loss, *source.scores.values()] if isinstance(source, Spec) else []
    formulas = (formula for loss in losses if loss for formula in loss.formulas())
    targets = [each.name for f in formulas for each in names_in(f.expr) if each.name in known]
    return tuple(dict.fromkeys([*targets, *known]))[:_SHOWN_VARIABLES]


def _performance(
    problem: Problem, absorbing: bool
) -> tuple[Performance, Mapping[str, MomentSet], Sequence[str], dict[str, str]]:
    """One policy's figures, its moments by regime, its warnings and its notes."""
    solved = problem.solve(strict=False)
    if not solved.solution.ok[0]:
        from msopt.solvers.failures import failure

        reason = listed(filter(None, solved.remarks)) or str(failure(solved.space, solved.solution))
        status = Status(solved.solution.status[0]).label
        return Performance(status=status, reason=reason), {}, [reason], {}
    result = describe_solution(problem, solved, problem.provenance)
    moments = describe_moments(solved.solution, problem.provenance, 0, False)
    ratios, reasons = (
        absorbing_ratios(problem, solved, moments.by_regime) if absorbing else ({}, {})
    )

    def levels(figures: MomentSet) -> LongRun:
        return LongRun(figures.std, figures.period_loss, figures.scores)

    performance = Performance(
        status="ok",
        determinacy=result.stability.determinacy,
        coefficients=result.coefficients,
        loss=result.loss,
        mean_loss=result.mean_loss,
        scores=result.scores,
        mean_scores={
            name: sum(weight * score[regime] for regime, weight in result.start.items() if weight)
            for name, score in result.scores.items()
        },
        overall=levels(moments),
        by_regime={regime: levels(figures) for regime, figures in moments.by_regime.items()},
        relative=ratios,
    )
    loss = result.notes["loss"]
    average = f"the loss of `solve`, starting from {start_words(solved.space)}"
    words = {"loss": loss, "mean_loss": loss if solved.space.W is None else average}
    remarks = [*result.warnings, *(f"{key} is {text}" for key, text in reasons.items())]
    return performance, moments.by_regime, remarks, words
