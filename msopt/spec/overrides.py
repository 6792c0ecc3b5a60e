"""Change values in a spec by name, as `--set` does."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from msopt.errors import InputError, Place, did_you_mean, one_of
from msopt.spec.document import Scalar
from msopt.spec.reader import check_constants, parameter_formula
from msopt.spec.types import Parameter, Spec

DISCOUNT = "discount"


@dataclass(frozen=True)
class Address:
    """What `NAME` or `REGIME.NAME` refers to. `regimes` is None for all of them."""

    name: str
    regimes: tuple[int, ...] | None


def settable(spec: Spec) -> list[str]:
    """The names that take a value: parameters, shocks (their size) and the discount."""
    names = [*spec.parameters, *spec.shocks]
    return names if spec.discount is None or DISCOUNT in names else [*names, DISCOUNT]


def address(spec: Spec, key: str) -> Address:
    prefix, _, name = key.rpartition(".")
    if name not in (known := settable(spec)):
        for rule in spec.rules.values():
            if name in rule.free:
                raise InputError(f"'{name}' belongs to a rule; add --rule {rule.name}")
        raise InputError(f"unknown parameter '{name}'{did_you_mean(name, known)}")
    if not prefix:
        return Address(name, None)
    if name not in spec.parameters and name not in spec.shocks:
        raise InputError("the discount is the same in every regime")
    return Address(name, _regimes_called(spec, prefix))


def _regimes_called(spec: Spec, word: str) -> tuple[int, ...]:
    """A full name picks that regime, and one chain's part of it picks all that share it."""
    if word in spec.regimes:
        return (spec.regimes.index(word),)
    owners = [k for k, chain in enumerate(spec.chains) if word in chain.regimes]
    if len(owners) > 1:
        raise InputError(f"several chains have a regime '{word}'; give the full name, as a/b")
    one_of(word, [*spec.regimes, *(r for chain in spec.chains for r in chain.regimes)], "regime")
    return tuple(k for k, name in enumerate(spec.regimes) if name.split("/")[owners[0]] == word)


def with_values(spec: Spec, values: Mapping[str, float | str]) -> Spec:
    """The spec with numbers or expressions put in. `REGIME.NAME` wins over `NAME`."""
    if not values:
        return spec
    parameters, shocks, discount = dict(spec.parameters), dict(spec.shocks), spec.discount
    kinds = dict.fromkeys(spec.parameters, "parameter")
    for key in sorted(values, key=lambda key: "." in key):
        target = address(spec, key)
        text = str(values[key]).strip()
        source = Scalar(text, Place("--set", None, f"  {key}={text}", len(key) + 3, len(text)))
        formula = parameter_formula(source, kinds, f"the value of '{key}'")
        table = parameters if target.name in parameters else shocks
        if target.name not in table:
            discount = formula
        elif target.regimes is None:
            table[target.name] = Parameter((formula,))
        else:
            old = table[target.name].formulas
            old = old if len(old) > 1 else old * len(spec.regimes)
            new = (formula if k in target.regimes else kept for k, kept in enumerate(old))
            table[target.name] = Parameter(tuple(new))
    changed = replace(spec, parameters=parameters, shocks=shocks, discount=discount)
    check_constants(changed)
    return changed


def with_coefficients(spec: Spec, rule: str) -> Spec:
    """The spec with a rule's free coefficients as parameters, at their first guesses."""
    chosen = spec.rules[one_of(rule, spec.rules, "rule")]
    coefficients = {
        name: Parameter((guess,) * (len(spec.regimes) if name in chosen.per_regime else 1))
        for name, guess in chosen.free.items()
    }
    return replace(spec, parameters={**spec.parameters, **coefficients})
