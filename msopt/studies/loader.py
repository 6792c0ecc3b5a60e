"""Turn a source and the user's settings into a Problem."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias, cast

import numpy as np

from msopt.errors import OBEYED, InputError, did_you_mean, listed, one_of
from msopt.model.compiler import compile_spec
from msopt.model.space import Layout, StateSpace
from msopt.policies.demands import require_solvable
from msopt.policies.linear import LinearPolicy
from msopt.policies.observed import OPTIMAL, Closed, SimpleRule
from msopt.policies.problem import Policy, Problem
from msopt.records import Provenance, View
from msopt.settings import OBJECTIVES, OBSERVED, Settings, believed_regime
from msopt.spec.expressions import names_in
from msopt.spec.load import FilePath, as_spec
from msopt.spec.overrides import with_coefficients, with_values
from msopt.spec.slips import slips, unused_values
from msopt.spec.types import LEARNING, POLICIES, TIMINGS, Spec

Source: TypeAlias = str | os.PathLike[str] | Spec | StateSpace


def read(source: FilePath | Spec, settings: Settings, varied: Iterable[str] | None = None) -> Spec:
    """What is set or varied may be a parameter that a Dynare file gives no value."""
    given = {**dict.fromkeys(varied or (), 1.0), **(settings.get("set") or {})}
    return as_spec(source, settings.get("values"), given)


def prepare(
    source: Source,
    settings: Settings,
    varied: Mapping[str, float] | None = None,
    knots: int | None = None,
) -> Problem:
    """Read, check and compile. `varied` has a sample value of each key that a grid will vary."""
    for key in settings:
        if key not in Settings.__annotations__:
            hint = did_you_mean(key, Settings.__annotations__)
            raise TypeError(f"unexpected keyword '{key}'{hint}")
    if isinstance(source, StateSpace):
        return _from_matrices(source, settings)
    spec = read(source, settings, varied)
    values, rule = dict(settings.get("set") or {}), settings.get("rule")
    believed = [key for key in varied or {} if believed_regime(key, spec.regimes) is not None]
    varied = {key: value for key, value in (varied or {}).items() if key not in believed}
    if twice := [key for key in varied if key in values]:
        raise InputError(f"{listed(twice)} cannot be both set and varied; drop one of the two")
    warnings = spec.warnings + tuple(
        f"'{key}' differs by regime in the spec, and now takes one value in all of them; "
        f"write REGIME.{key} to change one regime"
        for key in [*values, *varied]
        if key in spec.parameters and len(spec.parameters[key].formulas) > 1
    )
    spec = with_coefficients(spec, rule) if rule is not None else spec
    warnings += slips(spec, rule)
    spec = with_values(spec, values | varied)
    warnings += unused_values(spec, [*values, *varied])
    start = settings.get("start") or spec.start
    learning = settings.get("learning") or spec.learning or OBSERVED
    one_of(learning, (*LEARNING, OBSERVED), "kind of learning")
    spec = replace(
        spec,
        start=start and one_of(start, spec.regimes, "regime"),
        policy=settings.get("policy") or spec.policy,
        timing=one_of(settings.get("timing") or spec.timing, TIMINGS, "timing"),
        learning=None if learning == OBSERVED else learning,
    )
    model = compile_spec(spec, rule, hidden_regime=spec.learning is not None)
    name = _policy_name(settings, spec.policy, model.layout)
    beliefs = settings.get("beliefs")
    if (beliefs is not None or believed) and spec.learning is None:
        raise InputError(
            f"{believed[0] if believed else '--beliefs'} needs a hidden regime; "
            "add --learning none, adaptive or bayesian"
        )
    if beliefs is not None:
        _check_beliefs(beliefs, spec.regimes)
    options = {
        "policy": name,
        "rule": rule,
        "objective": _objective(settings),
        "learning": spec.learning,
        "beliefs": None if beliefs is None else [float(belief) for belief in beliefs],
        "start": spec.start,
        "set": {key: _number_or_text(value) for key, value in values.items()},
    }
    fixed = frozenset([*values, *varied])
    policy: Policy = OPTIMAL.get(name, Closed())
    if rule is not None:
        policy = _rule(spec, rule, _objective(settings) or OBJECTIVES[0], fixed)
    if spec.learning is not None:
        from msopt.policies.learning.policy import Learning

        first = None if beliefs is None else tuple(map(float, beliefs))
        policy = Learning(spec.learning, cast(LinearPolicy, policy), first, knots)
    require_solvable(model.layout, name, len(spec.scores))
    provenance = Provenance(spec.name, spec.hash, options, spec.timing, view=_view(spec))
    return Problem(model, policy, provenance, fixed, warnings)


def _view(spec: Spec) -> View:
    formulas = spec.loss.formulas() if spec.loss else ()
    in_loss = {name.name for formula in formulas for name in names_in(formula.expr)}
    leading = (*(name for name in spec.variables if name in in_loss), *spec.instruments)
    # A control character would make a chart's SVG unreadable.
    labels = {name: re.sub(f"{OBEYED}+", " ", words) for name, words in spec.labels.items()}
    return View(spec.show, leading, labels, switches=len(spec.regimes) > 1)


def _rule(spec: Spec, name: str, objective: str, fixed: frozenset[str]) -> SimpleRule:
    if fixed.issuperset(spec.rules[name].free):
        return SimpleRule(name, objective)
    from msopt.studies.rules.optimise import OptimisedRule

    return OptimisedRule(name, objective)


def _check_beliefs(beliefs: Sequence[float], regimes: Sequence[str]) -> None:
    if len(beliefs) != len(regimes):
        raise InputError(
            f"--beliefs needs one probability for each of the {len(regimes)} regimes "
            f"({listed(regimes)}), and has {len(beliefs)}"
        )
    if outside := [belief for belief in beliefs if not 0 <= belief <= 1]:
        raise InputError(f"--beliefs must each lie between 0 and 1, unlike {outside[0]:g}")
    if abs(sum(beliefs) - 1) > 1e-9:
        raise InputError(
            f"--beliefs must sum to 1, but they sum to {sum(beliefs):.10g}; "
            "a fraction such as 1/3 is accepted"
        )


def _objective(settings: Settings) -> str | None:
    objective = settings.get("objective")
    if settings.get("rule") is not None:
        return one_of(objective or OBJECTIVES[0], OBJECTIVES, "objective")
    if objective is not None:
        raise InputError("--objective says what a rule's coefficients minimise, so it needs --rule")
    return None


def _policy_name(settings: Settings, default: str, layout: Layout) -> str:
    asked = settings.get("policy")
    policy = one_of(asked or default, POLICIES, "policy")
    if not layout.closed:
        return policy
    if asked is not None:
        cause = "--rule sets the instruments" if layout.instruments else "there is no instrument"
        raise InputError(f"--policy has nothing to choose, because {cause}; leave it out")
    return "rule" if layout.instruments else "closed"


def _number_or_text(value: float | str) -> float | str:
    try:
        return float(value)
    except ValueError:
        return value


def _from_matrices(space: StateSpace, settings: Settings) -> Problem:
    given = [key for key, value in settings.items() if value]
    if unusable := [key for key in given if key not in ("policy", "start")]:
        raise InputError(f"'{unusable[0]}' needs a spec, and this model was built from matrices")
    layout = space.layout
    if start := settings.get("start"):
        first = layout.regimes.index(one_of(start, layout.regimes, "regime"))
        layout = replace(layout, start=first)
    digest = hashlib.sha256(repr(space.layout).encode())
    for array in vars(space).values():
        if isinstance(array, np.ndarray):
            digest.update(np.ascontiguousarray(array).data)
    name = _policy_name(settings, POLICIES[0], layout)
    require_solvable(layout, name, len(space.scores))
    start = None if layout.start is None else layout.regimes[layout.start]
    options = {"policy": name, "start": start}
    view = View(leading=layout.instruments, switches=len(layout.regimes) > 1)
    provenance = Provenance("", digest.hexdigest(), options, TIMINGS[0], view=view)
    return Problem(replace(space, layout=layout), OPTIMAL.get(name, Closed()), provenance)
