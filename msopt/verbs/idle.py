"""Warn of an option that was given, but cannot change the result.

An option counts as given when it differs from the verb's default. `_IDLE` lists every case.
"""

import functools
import inspect
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, ParamSpec, TypeVar, cast

from msopt.errors import NoSolutionError
from msopt.numerics.graphs import closure
from msopt.policies.problem import Problem
from msopt.results import Result
from msopt.settings import Settings
from msopt.spec.overrides import with_coefficients, with_values
from msopt.spec.slips import slips, used_names
from msopt.spec.types import Spec
from msopt.studies.loader import prepare, read

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result", bound=Result)
# The options with which one verb calls another are not the user's.
_inside_a_verb = ContextVar("inside_a_verb", default=False)


@dataclass(frozen=True)
class _Call:
    """A finished call: the `model`, the options that were `given`, and those that were `used`."""

    model: Any
    given: Mapping[str, Any]
    used: Mapping[str, Any]

    @functools.cached_property
    def problem(self) -> Problem:
        settings = {key: self.given[key] for key in Settings.__annotations__ if key in self.given}
        return prepare(self.model, cast(Settings, settings))


def _one_regime(call: _Call) -> bool:
    return len(getattr(call.model, "layout", call.model).regimes) == 1


def _regimes_are_given(call: _Call) -> bool:
    held = call.used["hold"] and call.used.get("start")
    return bool(held or call.used["path"] or _one_regime(call))


def _one_regime_path(call: _Call) -> bool:
    return not call.used.get("learning") and _regimes_are_given(call)


def _start_is_forgotten(call: _Call) -> bool:
    problem = call.problem
    if call.used.get("learning") or problem.optimises_rule:
        return False
    return bool(closure(problem.space().P[0] > 0).all())


def _no_hp_filter(call: _Call) -> bool:
    series = [call.used.get(key) for key in ("y", "x", "observe", "define")]
    return not re.search(r"\bhp_\w+\s*[(\[{]", str(series))


class _Idle(NamedTuple):
    """`options` of `verbs` have no effect `when` this holds. The first such case is shown."""

    verbs: str
    options: str
    reason: str
    when: Callable[[_Call], bool]


_SOLVING = "solve irf moments simulate sweep minmax compare report check filter"
_ONE_REGIME = "in a model with one regime"
_IDLE = (
    _Idle(_SOLVING, "start timing beliefs hold path", _ONE_REGIME, _one_regime),
    _Idle(
        _SOLVING,
        "learning",
        _ONE_REGIME,
        lambda call: _one_regime(call) and bool(call.used.get("learning")),
    ),
    _Idle("solve", "starts seed", "without --all", lambda call: "all" not in call.given),
    _Idle(
        "solve",
        "starts seed",
        "under commitment, which has one solution",
        lambda call: call.used["policy"] == "commitment",
    ),
    _Idle("irf", "paths seed", "without --bands", lambda call: not call.used.get("bands")),
    _Idle("irf", "bands paths seed", "when only one path of regimes is possible", _one_regime_path),
    _Idle(
        "simulate",
        "paths seed",
        "with --shocks, when only one path of regimes is possible",
        lambda call: "shocks" in call.given and _regimes_are_given(call),
    ),
    _Idle(
        "simulate",
        "announced",
        "when no shock comes after period 0",
        lambda call: not any(any(path[1:]) for path in call.used["shocks"].values()),
    ),
    _Idle("report", "paths seed", _ONE_REGIME, _one_regime),
    _Idle(
        "moments",
        "start",
        "on long-run moments when every regime can be reached from every other",
        _start_is_forgotten,
    ),
    _Idle(
        "minmax",
        "determinate",
        "in a model with no leads",
        lambda call: not call.problem.layout.leads,
    ),
    _Idle("breaks", "seed", "with --draws 0", lambda call: not call.used["draws"]),
    _Idle("svar", "level", "with --draws 0", lambda call: not call.used["draws"]),
    _Idle(
        "svar",
        "seed starts",
        "with --draws 0 and no --pattern",
        lambda call: not call.used["draws"] and "pattern" not in call.given,
    ),
    _Idle(
        "svar",
        "max_lags",
        "when --lags is a number",
        lambda call: not isinstance(call.used["lags"], str),
    ),
    _Idle(
        "show switching breaks svar filter",
        "hp_lambda",
        "as no series uses hp_cycle or hp_gap",
        _no_hp_filter,
    ),
)


def warns_of_idle_options(verb: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Add to a verb's result a warning for each option that had no effect."""
    signature = inspect.signature(verb)

    @functools.wraps(verb)
    def checked(*args: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        if _inside_a_verb.get():
            return verb(*args, **keywords)
        bound = signature.bind(*args, **keywords)
        if isinstance(model := bound.arguments.get("model"), str | os.PathLike):
            # Read once, as it may be a pipe.
            settings, grid = bound.arguments.get("settings", {}), bound.arguments.get("grid")
            model = bound.arguments["model"] = read(model, settings, grid)
        token = _inside_a_verb.set(True)
        try:
            result = verb(*bound.args, **bound.kwargs)
        except NoSolutionError as error:
            # There is no result to carry the warnings, and a slip may be the cause.
            if isinstance(model, Spec):
                error.message += "".join(f"\nwarning: {each}" for each in slips(model, None))
            raise
        finally:
            _inside_a_verb.reset(token)
        call = _Call(model, _given(bound), result.provenance.options)
        found = (*_idle_options(verb.__name__, call), *_values_of_other_rules(verb.__name__, call))
        return replace(result, warnings=(*result.warnings, *found)) if found else result

    return checked


def _given(bound: inspect.BoundArguments) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name, value in bound.arguments.items():
        parameter = bound.signature.parameters[name]
        if parameter.kind is parameter.VAR_KEYWORD:
            given |= {key: each for key, each in value.items() if each is not None}
        elif value is not None and not (
            isinstance(value, int | float) and value == parameter.default
        ):
            given[name] = value
    return given


def _idle_options(verb: str, call: _Call) -> Iterator[str]:
    for option in call.given:
        for case in _IDLE:
            if verb in case.verbs.split() and option in case.options.split() and case.when(call):
                yield f"--{option.replace('_', '-')} has no effect {case.reason}"
                break


def _values_of_other_rules(verb: str, call: _Call) -> Iterator[str]:
    """A parameter that is set or varied, but appears only in rules that are not being followed."""
    spec, rule = call.model, call.given.get("rule")
    keys = [key for kind in ("set", "grid", "true", "prior") for key in call.given.get(kind, ())]
    compares = verb in ("compare", "report", "check") or "policies" in call.given
    if compares or not (keys and isinstance(spec, Spec) and spec.rules):
        return
    spec = with_values(with_coefficients(spec, rule) if rule else spec, call.given.get("set", {}))
    followed = {rule: spec.rules[rule]} if rule else {}
    idle = used_names(spec) - used_names(replace(spec, rules=followed))
    for name in dict.fromkeys(key.rpartition(".")[2] for key in keys):
        if name in idle:
            yield f"'{name}' has no effect, as it is only in a rule that --rule does not name"
