"""A sweep with a hidden regime, over parameters and beliefs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from msopt.analysis.hidden import exact_losses, never_settle
from msopt.analysis.long_run import std_columns
from msopt.analysis.outcome import Answer
from msopt.arrays import Array
from msopt.errors import InputError, NoSolutionError, listed
from msopt.numerics.trends import UNIT_ROOT
from msopt.policies.demands import chunk_size
from msopt.policies.learning.failures import UNHELD
from msopt.policies.learning.learner import (
    BAYESIAN,
    HIDDEN,
    NONE,
    STABILITY_NOTE,
    Learner,
    first_beliefs,
    ignored_start,
    with_belief,
)
from msopt.policies.problem import ParameterBatch, Problem
from msopt.settings import believed_regime
from msopt.solvers.learning.model import hidden_model
from msopt.solvers.learning.no_learning import rules_at
from msopt.solvers.solution import STATUS_LABELS, Status

_MOST_AT_ONCE = 256  # each point keeps its path of beliefs


def plan(problem: Problem, kind: str, axes: Mapping[str, Array]) -> tuple[int, Answer]:
    regimes = problem.layout.regimes
    beliefs = [key for key in axes if believed_regime(key, regimes) is not None]
    if len(beliefs) >= len(regimes):
        raise InputError("beliefs sum to 1, so leave at least one regime's out of the grid")
    for key in beliefs:
        if axes[key].min() < 0 or axes[key].max() > 1:
            raise InputError(f"the values of '{key}' must lie between 0 and 1")
    if sum(axes[key].min() for key in beliefs) > 1 + 1e-9:
        raise InputError(f"{listed(beliefs)} sum to more than 1 at every point")
    size = min(_MOST_AT_ONCE, chunk_size(problem.layout))
    if kind != NONE and len(regimes) > 1:
        # A model is solved once for all the beliefs in a chunk, so a chunk is one run of those.
        parameters = [k for k, key in enumerate(axes) if key not in beliefs]
        size = min(
            size, math.prod(map(len, list(axes.values())[max(parameters, default=-1) + 1 :]))
        )
    notes = {
        "rows": "each row is what `solve` gives at that point; a null has its reason in `status`",
        "stability": STABILITY_NOTE,
    }
    if kind == BAYESIAN:
        notes["rule"] = "only the best linear fit to a nonlinear policy"
    return size, Answer(notes=notes, warnings=ignored_start(problem))


def columns(
    problem: Problem, kind: str, given: ParameterBatch, std: Sequence[str]
) -> dict[str, Array]:
    regimes, points = problem.layout.regimes, len(next(iter(given.values())))
    where = {key: believed_regime(key, regimes) for key in given}
    chosen = {k: given[key] for key, k in where.items() if k is not None}
    parameters = {key: given[key] for key, k in where.items() if k is None}
    space = problem.space(parameters, strict=False)
    beliefs = np.broadcast_to(first_beliefs(problem, space), (points, len(regimes)))
    beliefs = with_belief(beliefs, chosen) if chosen else beliefs
    total = beliefs.sum(axis=1, keepdims=True)
    model, beliefs = hidden_model(space), beliefs / total
    if not parameters:
        Learner.of(problem)  # there is one model, so a fault in it is the input's
    rules = rules_at(model, beliefs, values=True)
    status = np.where(total[:, 0] > 1 + 1e-9, Status.INVALID_PARAMETERS, rules.status)
    losses, F = exact_losses(model, beliefs, rules), rules.F
    errors = np.zeros(points)
    if kind != NONE and len(regimes) > 1:
        values = np.column_stack([np.zeros(points), *parameters.values()])
        models = np.unique(values, axis=0, return_inverse=True)[1].ravel()
        # Bayesian learning may hold an economy that no rule does.
        tried = (status == Status.OK) | (np.isin(status, UNHELD) & (kind == BAYESIAN))
        for each in np.unique(models[tried]):
            rows = np.flatnonzero((models == each) & tried)
            shared = Learner.of_model(model.take(rows[:1] % len(space)), beliefs[rows[0]])
            for row in rows:
                learner = replace(shared, beliefs=beliefs[row])
                try:
                    found, F[row] = learner.losses(kind), learner.linear_rule(kind)[0]
                    losses[row], errors[row] = found.value[0], found.error[0, 0]
                    status[row] = Status.OK
                except NoSolutionError:
                    status[row] = Status.NOT_CONVERGED

    limit = rules.long_run.solution
    radius = np.broadcast_to(np.where(limit.ok, limit.overall_radius, np.nan), points)
    figures = {f"loss.{HIDDEN}": losses[:, 0], "mean_loss": losses[:, 0], "loss_error": errors}
    figures |= {f"scores.{name}.{HIDDEN}": losses[:, k] for k, name in enumerate(space.scores, 1)}
    if std:
        figures |= std_columns(limit, (status == Status.OK) & ~never_settle(space.P, beliefs), std)
    figures["stability.radius"] = radius
    rule = {
        f"rule.{HIDDEN}.{instrument}.{term}": F[:, row, column]
        for row, instrument in enumerate(model.layout.instruments)
        for column, term in enumerate(model.states)
    }
    ok = status == Status.OK
    return {
        "status": STATUS_LABELS[status],
        **{name: np.where(ok, column, np.nan) for name, column in figures.items()},
        "stability.mean_square_stable": ok & (radius < 1 - UNIT_ROOT),
        **{name: np.where(ok, column, np.nan) for name, column in rule.items()},
    }
