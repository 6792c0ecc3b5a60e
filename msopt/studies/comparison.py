"""The performance of several policies in one model."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from msopt.analysis.caveats import from_start, start_words
from msopt.analysis.long_run import ABSORBING, LongRun, Performance, Volatility
from msopt.analysis.outcome import Answer
from msopt.errors import InputError, UnsupportedPolicyError, listed, one_of
from msopt.model.space import StateSpace
from msopt.policies.problem import Problem
from msopt.settings import OBSERVED, Settings
from msopt.solvers.solution import Status
from msopt.spec.types import POLICIES, Spec
from msopt.studies.loader import prepare


def comparison(
    source: Spec | StateSpace,
    asked: Sequence[str] | None,
    benchmark: str | None,
    settings: Settings,
) -> tuple[Problem, Callable[[], Answer]]:
    """The first rival's problem, and what finds the `policies` of a CompareResult."""
    if _regime_is_hidden(source, settings):
        from msopt.policies.learning.comparison import kinds_of_learning

        problem = prepare(source, settings)
        return problem, partial(kinds_of_learning, problem, asked, benchmark)
    problems = _problems(source, asked, benchmark, settings)
    return next(iter(problems.values())), partial(_policies, problems, benchmark, settings)


def rival_problems(
    source: Spec | StateSpace, asked: Sequence[str], settings: Settings
) -> dict[str, Problem]:
    """The problem of each policy, by the names that a comparison knows them by."""
    if not _regime_is_hidden(source, settings):
        return _problems(source, asked, None, settings)
    from msopt.policies.learning.comparison import require_kinds

    require_kinds(asked)
    if OBSERVED in asked and settings.get("beliefs") is not None:
        raise InputError(
            f"--beliefs has no meaning for the policy '{OBSERVED}'; drop one of the two"
        )
    return {name: prepare(source, settings | {"learning": name}) for name in asked}


def _regime_is_hidden(source: Spec | StateSpace, settings: Settings) -> bool:
    return (settings.get("learning") or getattr(source, "learning", None)) not in (None, OBSERVED)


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
        raise InputError("there are no policies to compare, as the model has no instrument")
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
        with suppress(UnsupportedPolicyError):  # which becomes that policy's row
            problems[name].space()
    return problems


def _policies(problems: Mapping[str, Problem], benchmark: str | None, settings: Settings) -> Answer:
    first = next(iter(problems.values()))
    absorbing = benchmark == ABSORBING and ABSORBING not in problems
    if absorbing and len(first.layout.regimes) == 1:
        raise InputError("--benchmark absorbing needs more than one regime")
    found, warnings = {}, list(first.warnings)
    notes: dict[str, str] = {}
    for name, problem in problems.items():
        found[name], remarks, words = _performance(problem, absorbing)
        warnings += [f"{name}: {remark}" for remark in remarks if remark not in first.warnings]
        notes |= words
    if benchmark in found and found[benchmark].status != "ok":
        warnings.append(f"the benchmark '{benchmark}' has no solution, so there are no ratios")
    notes["null"] = (
        "a null figure belongs to a policy with a `reason`, or is touched by a root of one or "
        "more, or is in a regime that the long run never visits; a ratio is null too where the "
        "benchmark's figure is zero or missing, and `determinacy` under optimal policy with leads"
    )
    values = {
        k: v for p in problems.values() for k, v in p.provenance.options.get("set", {}).items()
    }
    options = {"policy": None, "rule": None, "objective": settings.get("objective"), "set": values}
    return Answer({"policies": found}, notes, warnings, options)


def _performance(
    problem: Problem, absorbing: bool
) -> tuple[Performance, list[str], dict[str, str]]:
    """One policy's figures, its warnings and its notes."""
    try:
        problem.space()
    except UnsupportedPolicyError as error:
        return Performance(status="unsupported", reason=error.message), [error.message], {}
    solved = problem.solve(strict=False)
    if not solved.solution.ok[0]:
        from msopt.solvers.failures import failure

        reason = listed(filter(None, solved.remarks)) or str(failure(solved.space, solved.solution))
        status = Status(solved.solution.status[0]).label
        return Performance(status=status, reason=reason), [reason], {}
    outcome = problem.policy.outcome(problem, solved)
    answer, exact = outcome.solution(), outcome.moments(0, False)
    ratios = outcome.against_absorbing(exact) if absorbing else Answer()
    solution, moments, start = answer.fields, exact.fields, answer.fields["start"]

    def long_run(figures: Volatility) -> LongRun:
        return LongRun(**vars(figures))

    performance = Performance(
        status="ok",
        determinacy=solution["law"].stability().determinacy,
        **{name: solution[name] for name in ("coefficients", "loss", "mean_loss", "scores")},
        mean_scores={
            name: sum(weight * score[regime] for regime, weight in start.items() if weight)
            for name, score in solution["scores"].items()
        },
        overall=LongRun(moments["std"], moments["period_loss"], moments["scores"]),
        by_regime={name: long_run(each.volatility) for name, each in moments["by_regime"].items()},
        relative={
            name: long_run(each)
            for name, each in ratios.fields.get("relative_to_absorbing", {}).items()
        },
    )
    loss = answer.notes["loss"]
    average = f"the loss of `solve`{from_start(solved.space)}"
    if solved.space.origin is not None:
        average = f"{loss}. Date 0 has {start_words(solved.space)}"
        average = average if len(solved.space.layout.regimes) > 1 else loss
    remarks = [*answer.warnings, *(f"{key} is {text}" for key, text in ratios.notes.items())]
    return (
        performance,
        remarks,
        {"loss": loss, "mean_loss": average if solution["has_loss"] else loss},
    )
