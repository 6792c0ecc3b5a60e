"""The tables of `minmax`."""

import numpy as np

from msopt.analysis.terms import Terms
from msopt.output.tables import coefficient_table, sentences
from msopt.output.tables.rules import by_term, rule_table
from msopt.results import Cell, Table
from msopt.results.minmax import AIMS, KeptPolicy, MinmaxResult, RunnerUp
from msopt.studies.rules.terms import terms_at


def tables(result: MinmaxResult) -> list[Table]:
    tables = [_ranking(result), _rule_table(result, result, "Rule of the best assumption")]
    if result.direct is not None:
        gain = f"a gain of {result.direct.gain:.4g}"
        if np.isfinite(result.direct.relative_gain):
            gain += f" ({result.direct.relative_gain:.2%})"
        note = (
            f"Its {AIMS[result.criterion]} is {_value(result.direct):.6g}, {gain} over the best "
            "assumption."
        )
        tables.append(_rule_table(result, result.direct, "Rule chosen directly", note))
    return tables


def _ranking(result: MinmaxResult) -> Table:
    names, study = list(result.assumed), result._study
    worst = [] if result.criterion == "expected" else names
    entries: list[MinmaxResult | RunnerUp] = [result, *result.runners_up]
    rows: list[list[Cell]] = [
        [
            "best" if each is result else "",
            *each.assumed.values(),
            _value(each),
            100 * each.relative_gap if isinstance(each, RunnerUp) else None,
            *(each.worst_case[name] for name in worst),
        ]
        for each in entries
    ]
    columns = ["", *(f"assumed {name}" for name in names), AIMS[result.criterion], "gap, %"]
    count = len(study.criterion.true)
    note = f"{len(study.policies):,} assumptions, each against {count:,} true points."
    if result.criterion == "expected":
        note = f"Runners-up are from a coarse grid. The prior has {count:,} nodes."
    if study.runner.maker.layout.leads:
        where = f"indeterminate at {result.indeterminate:,}" if result.indeterminate else ""
        note += f" The best one's equilibrium is {where or 'determinate at all'} of them."
    title = f"Least {AIMS[result.criterion]}: {result.notes['policy']}"
    return Table(title, columns + [f"worst at {name}" for name in worst], rows, note)


def _rule_table(result: MinmaxResult, policy: KeptPolicy, title: str, note: str = "") -> Table:
    regimes = list(policy.rule)
    if policy.coefficients:
        return coefficient_table(title, policy.coefficients, regimes, result.view, note)
    found, dropped = by_term(policy.rule, list(policy.rule[regimes[0]]), _terms(result))
    return rule_table(title, found, regimes, result.view, sentences(dropped, note))


def _terms(result: MinmaxResult) -> Terms:
    """The rule is kept whatever the truth, so an identity that moves with the truth is no use."""
    study = result._study
    points = np.array([list(result.assumed.values()), *study.criterion.true[[0, -1]]])
    terms = terms_at(study.runner.maker.problem, study.runner.maker.given(points))
    assumed, *true = np.split(terms.weights, len(points))
    same = all(np.allclose(assumed, each, rtol=1e-9, atol=0) for each in true)
    return Terms(terms.states, assumed if same else np.eye(len(terms.states))[None])


def _value(entry: KeptPolicy | RunnerUp) -> float:
    return entry.loss if entry.regret is None else entry.regret
