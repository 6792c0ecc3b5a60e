"""The few plain sentences that open a report. Each restates figures that a section shows."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from msopt.analysis.long_run import SWITCHES
from msopt.errors import listed
from msopt.output.formats import cell_text
from msopt.output.report.model import durations
from msopt.output.report.rounding import loss_text
from msopt.output.tables.solve import headline
from msopt.records import plain
from msopt.results import Result
from msopt.results.compare import CompareResult
from msopt.results.moments import MomentsResult
from msopt.results.report import ReportResult, SavedMinmax
from msopt.results.solve import SolveResult
from msopt.results.sweep import SweepResult

_MOST_NAMED = 3
_SETTINGS = ("policy", "rule", "objective", "learning", "beliefs", "start", "set")


def findings(report: ReportResult) -> tuple[str, ...]:
    found = list(_regimes(report))
    for result in [*report.results.values(), *(saved[2] for saved in report.saved.values())]:
        if isinstance(result, SolveResult):
            found += [" ".join(_rule(result)), " ".join(_outcome(report, result))]
        elif isinstance(result, MomentsResult):
            found += _sources(result)
        elif isinstance(result, CompareResult):
            found += _ranking(result)
        elif isinstance(result, SweepResult):
            found.append(_qualified(" ".join(_sweep(report, result)), report, result))
        elif isinstance(result, SavedMinmax):
            assumed, value = result.ranking[0]
            choice = (
                f"In the robust choice, assuming {result.words(assumed)} gives the least "
                f"{result.aim}, {loss_text(report, value)}."
            )
            found.append(_qualified(choice, report, result))
    return tuple(filter(None, found))


def _qualified(finding: str, report: ReportResult, study: Result) -> str:
    """A saved study may be of another policy or other values than the sentences around it."""
    ours, theirs = plain(report.problem.provenance.options), study.provenance.options
    other = [f"--{key}" for key in _SETTINGS if (ours.get(key) or "") != (theirs.get(key) or "")]
    if not (finding and other):
        return finding
    return f"{finding} That study differs from the rest of this report in {listed(other)}."


def _regimes(report: ReportResult) -> Iterator[str]:
    regimes, lasts = report.problem.layout.regimes, durations(report.problem.space().P[0])
    if len(regimes) > _MOST_NAMED:
        yield f"The economy switches among {len(regimes)} regimes."
    elif len(regimes) > 1:
        spells = [
            f"'{name}' lasts {length:,.1f} periods on average"
            if math.isfinite(length)
            else f"'{name}' never ends"
            for name, length in zip(regimes, lasts, strict=True)
        ]
        yield f"Of the {len(regimes)} regimes, {listed(spells)}."


def _rule(result: SolveResult) -> Iterator[str]:
    layout, view, regimes = result.law.layout, result.view, list(result.loss)
    if not layout.instruments or (layout.closed and not result.coefficients):
        return
    if result.coefficients:
        values = [
            f"{view.label(name)} = "
            + _by_regime(*((list(v.values()), list(v)) if isinstance(v, Mapping) else ([v], [])))
            for name, v in result.coefficients.items()
        ]
        yield f"Under {result.notes['policy']}, the coefficients are {listed(values, 5)}."
        return
    name = layout.instruments[0]
    terms = {
        t: v for t, v in headline(result)[1][name].items() if np.isfinite(v).all() and t != "const"
    }
    if not any(map(any, terms.values())):
        return
    largest = max(terms, key=lambda term: max(map(abs, terms[term])))
    yield (
        f"Under {result.notes['policy']}, the largest coefficient in the rule for "
        f"{view.label(name)} is on {view.label(largest)}: {_by_regime(terms[largest], regimes)}."
    )
    widest = max(terms, key=lambda term: np.ptp(terms[term]))
    if widest != largest and np.ptp(terms[widest]) > 5e-5:
        yield (
            f"The one that differs most between regimes is on {view.label(widest)}: "
            f"{_by_regime(terms[widest], regimes)}."
        )


def _by_regime(values: Sequence[float], regimes: Sequence[str]) -> str:
    texts = [cell_text(value) for value in values]
    if len(set(texts)) == 1:
        return texts[0] + (" in every regime" if len(texts) > 1 else "")
    if len(texts) > _MOST_NAMED:
        return f"from {cell_text(min(values))} to {cell_text(max(values))}, by regime"
    return listed(f"{text} in '{name}'" for text, name in zip(texts, regimes, strict=True))


def _outcome(report: ReportResult, result: SolveResult) -> Iterator[str]:
    if result.has_loss:
        yield f"The expected loss is {loss_text(report, result.mean_loss)}."
    stability = result.stability
    if math.isnan(stability.radius) or result.learning:
        return
    if stability.mean_square_stable:
        yield "The economy is stable: the effects of shocks die out."
    else:
        yield "The economy is not mean-square stable: the effects of some shocks do not die out."
    if stability.determinacy == "indeterminate":
        yield "The equilibrium is indeterminate, so the one shown here is one of many."
    elif stability.determinacy == "determinate" and result.law.layout.leads:
        yield "The equilibrium is determinate."


def _sources(result: MomentsResult) -> Iterator[str]:
    view, shares = result.view, result.variance_shares or {}
    parts = []
    for name in view.shown(shares)[:_MOST_NAMED]:
        cause, share = max(shares[name].items(), key=lambda item: item[1])
        if share > 0 and len(shares[name]) > 2:  # one shock, beside the switches, is no news
            source = cause if cause == SWITCHES else view.label(cause)
            parts.append(f"{source} for {view.label(name)} ({share:.0%})")
    if parts:
        yield f"The largest source of variance is {listed(parts)}."


def _ranking(result: CompareResult) -> Iterator[str]:
    solved = {n: each for n, each in result.policies.items() if each.status == "ok"}
    losses = {n: each.mean_loss for n, each in solved.items() if math.isfinite(each.mean_loss)}
    if len(losses) < 2 or result.learning:  # whose losses have errors, and a table that gives them
        return
    least = min(losses.values())
    best = [name for name, loss in losses.items() if loss - least <= 1e-6 * abs(least)]
    others = sorted((name for name in losses if name not in best), key=losses.__getitem__)
    if not others:
        yield f"The loss is the same under {listed(best)}."
        return
    words = {
        name: f"{name} (indeterminate)" if each.determinacy == "indeterminate" else name
        for name, each in solved.items()
    }
    gaps = [f"{_excess(losses[name], least)} higher under {words[name]}" for name in others]
    yield (
        f"Of the policies compared, the loss is least under {listed(map(words.get, best))}. "
        f"It is {listed(gaps, 4)}."
    )


def _excess(loss: float, least: float) -> str:
    if least <= 0 or loss > 1000 * least:
        return cell_text(loss - least)
    return "less than 0.1%" if loss < 1.001 * least else f"{loss / least - 1:,.1%}"


def _sweep(report: ReportResult, result: SweepResult) -> Iterator[str]:
    names = listed(map(result.view.label, result.axes))
    if "mean_loss" in result.columns:
        losses = result.column("mean_loss")
        if len(finite := losses[np.isfinite(losses)]):
            low, high = (loss_text(report, value) for value in (finite.min(), finite.max()))
            where = "" if len(finite) == losses.size else ", where it is finite"
            reach = f"is {low}" if low == high else f"runs from {low} to {high}"
            policy = result.notes["policy"]  # which need not be the report's
            yield f"In the sweep over {names}, under {policy}, the loss {reach}{where}."
    if "stability.determinacy" in result.columns:
        verdicts = result.column("stability.determinacy")
        if count := (verdicts == "indeterminate").sum():
            yield f"Of the sweep's {verdicts.size:,} points, {count:,} are indeterminate."
