"""Seeded random specs, and ways to rewrite one that must change none of its figures."""

import re

import numpy as np

from tests.support import random_transition

_DATE = r"(\([-+]\d+\))?"


def random_model(seed):
    """A spec's keys. Some have levels, random walks, long lags, constants, or no leads."""
    random = np.random.default_rng(seed)
    regimes = [f"r{k}" for k in range(random.choice([1, 2, 3], p=[0.4, 0.45, 0.15]))]
    switching = {name: {} for name in regimes}
    leads, constants, level, walk, long_lag = random.random(5) < [0.7, 0.3, 0.3, 0.2, 0.3]

    def number(low, high):
        values = random.uniform(low, high, len(regimes)).round(3)
        if len(regimes) == 1 or random.random() < 0.6:
            return f"({values[0]})"
        name = f"a{len(switching['r0'])}"
        for regime, value in zip(regimes, values.tolist(), strict=True):
            switching[regime][name] = value
        return name

    slow = [f"x{k}" for k in range(random.integers(1, 3))]
    jumps = [f"f{k}" for k in range(random.integers(1, 3))] if leads else []
    instruments = [f"u{k}" for k in range(random.choice([1, 2], p=[0.8, 0.2]))]
    pick = random.choice
    equations = [f"z = {1 if walk else number(0, 0.9)}*z(-1) + ez"]
    for name in slow:
        lag = random.integers(3, 11) if long_lag and name == "x0" else 1
        equations.append(
            f"{name} = {number(0.2, 1.05)}*{name}(-1)"
            f" + {number(-0.3, 0.3)}*{pick(slow + jumps)}(-1)"
            f" + {number(-1, -0.2)}*{pick(instruments)}(-{lag}) + size*z + e{name}"
        )
    for name in jumps:
        equations.append(
            f"{name} = {number(0.3, 0.8)}*{name}(+1) + {number(0, 0.3)}*{name}(-1)"
            f" + {number(-0.5, 0.5)}*{pick(slow)} + {number(-1, -0.1)}*{pick(instruments)}"
            f" + {number(-0.1, 0.1)}*{pick(slow + jumps)}(+1) + e{name}"
        )
    if constants:
        equations[-1] += f" + {number(-1, 1)}"
    variables = ["z", *slow, *jumps]
    shocks = {f"e{name}": number(0.2, 1) for name in variables}
    if level:
        equations.append(f"p = p(-1) + {pick(slow + jumps)}")
        variables.append("p")
    loss = [f"{number(0.2, 2)}*({name} - {number(0, 1) if constants else 0})^2" for name in slow]
    loss += [f"{number(0.2, 2)}*{name}^2" for name in jumps]
    for name in instruments:
        loss.append(f"{number(0.05, 1)}*({name}{f' - {name}(-1)' * int(random.random() < 0.4)})^2")
    rule = [
        f"{u} = {number(0, 0.5)}*x0 + {number(0, 0.5)}*{pick(slow + jumps)}" for u in instruments
    ]
    keys = {
        "variables": variables,
        "instruments": instruments,
        "shocks": shocks,
        "parameters": {"size": 0.5},
        "equations": equations,
        "loss": " + ".join(loss),
        "discount": float(pick([0.9, 0.95, 0.99, 1.0])),
        "rules": {"simple": {"equations": rule}},
    }
    if len(regimes) > 1:
        keys |= {
            "regimes": switching,
            "transition": random_transition(random, len(regimes)).tolist(),
        }
    return keys


def _rewritten(keys, edit):
    return keys | {
        "equations": list(map(edit, keys["equations"])),
        "loss": edit(keys["loss"]),
        "rules": {"simple": {"equations": list(map(edit, keys["rules"]["simple"]["equations"]))}},
    }


# Each way returns new keys, and by how much an old variable's figures are divided.


def rescaled(keys, random):
    """Each variable, each shock and each equation gets new units."""
    names = keys["variables"] + keys["instruments"]
    units = {name: float(10 ** random.uniform(-6, 6)) for name in names}
    units |= {name: float(10 ** random.uniform(-6, 6)) for name in keys["shocks"]}
    shocks = {name: f"{size}/{units[name]}" for name, size in keys["shocks"].items()}
    pattern = re.compile(rf"\b({'|'.join(units)})\b{_DATE}")
    keys = _rewritten(keys, lambda text: pattern.sub(lambda m: f"({units[m[1]]}*{m[0]})", text))
    factors = 10 ** random.uniform(-6, 6, len(keys["equations"]))
    sides = [equation.split(" = ") for equation in keys["equations"]]
    equations = [f"{c}*({a}) = {c}*({b})" for c, (a, b) in zip(factors, sides, strict=True)]
    return keys | {"equations": equations, "shocks": shocks}, units


def with_twins(keys, random):
    """The last regime is split into two identical ones."""
    regimes = keys.get("regimes", {"r0": {}})
    P = np.array(keys.get("transition", [[1.0]]))
    P = np.vstack([P, P[-1]])
    share = random.uniform(0.05, 0.95, (len(P), 1))
    P = np.hstack([P[:, :-1], share * P[:, -1:], (1 - share) * P[:, -1:]])
    twin = dict([*regimes.values()][-1])
    return keys | {"regimes": regimes | {"twin": twin}, "transition": P.tolist()}, {}


def with_unrelated_block(keys, random):
    """A block that nothing else depends on, with a shock of any size and a policy of its own."""
    block = [
        "b0 = 0.3*b0(-1) + 0.2*b1(-2) + eb",
        "b1 = 0.2*b1(+1) + 0.1*b1(-1) + 0.1*b0",
        "b2 = 0.9*b2(-1) + lever(-1)",
    ]
    return keys | {
        "variables": [*keys["variables"], "b0", "b1", "b2"],
        "instruments": [*keys["instruments"], "lever"],
        "equations": [*keys["equations"], *block],
        "shocks": keys["shocks"] | {"eb": float(10 ** random.uniform(-6, 6))},
        "loss": f"{keys['loss']} + {10 ** random.uniform(-6, 6)}*(b2^2 + lever^2)",
        "rules": {
            "simple": {"equations": [*keys["rules"]["simple"]["equations"], "lever = -0.5*b2"]}
        },
    }, {}


def reordered(keys, random):
    names = ("variables", "instruments", "equations")
    shuffled = keys | {name: random.permutation(keys[name]).tolist() for name in names}
    if "regimes" in keys:
        shuffled["regimes"] = dict(reversed(keys["regimes"].items()))
        shuffled["transition"] = [row[::-1] for row in keys["transition"][::-1]]
    return shuffled, {}


def with_cancelling_states(keys, random):
    """The lag of x0 becomes the small difference between large multiples of two new states."""
    gear = float(10 ** random.uniform(2, 4))
    lag = f"({gear}*assets(-1) - {gear - 1}*debt(-1))"
    keys = _rewritten(keys, lambda text: text.replace("x0(-1)", lag))
    added = ["assets = 1.1*x0", f"debt = (1.1*{gear} - 1)/{gear - 1}*x0"]
    variables = [*keys["variables"], "assets", "debt"]
    return keys | {"variables": variables, "equations": keys["equations"] + added}, {}


REWRITES = [rescaled, with_twins, with_unrelated_block, reordered, with_cancelling_states]
