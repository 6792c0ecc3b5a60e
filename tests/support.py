"""Specs and random models that several test files share."""

from pathlib import Path

import numpy as np
import yaml

import msopt

ROOT = Path(__file__).resolve().parent.parent


def spec_path(name):
    return ROOT / "specs" / f"{name}.yaml"


def edited(name, *replacements):
    """A bundled spec's text with old, new, old, new, ... replaced."""
    text = spec_path(name).read_text(encoding="utf-8")
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new)
    return text


def spec_of(**keys):
    return msopt.loads(yaml.safe_dump(keys, sort_keys=False, allow_unicode=True))


def flat(nested, prefix=()):
    """Nested mappings and arrays as {path: number}, which pytest.approx can compare."""
    if isinstance(nested, dict):
        items = nested.items()
    elif isinstance(nested, list | np.ndarray):
        items = enumerate(nested)
    else:
        return {prefix: nested}
    return {path: v for key, item in items for path, v in flat(item, (*prefix, key)).items()}


def random_transition(random, count):
    weights = random.random((count, count)) + 2 * np.eye(count)
    return weights / weights.sum(axis=1, keepdims=True)


def random_hybrid(seed, regimes=2, *, leads=True):
    """A spec's keys, with lags, constants, a target, two instruments and switching throughout."""
    random = np.random.default_rng(seed)
    ranges = {
        "mu": (0.2, 0.6),
        "om": (0.2, 0.6),
        "sigma": (0.2, 0.9),
        "kappa": (0.1, 0.4),
        "rho": (0.1, 0.8),
        "drift": (-0.3, 0.3),
        "weight": (0.3, 1.5),
        "size": (0.5, 1.5),
    }
    forward = [
        "y = mu*y(+1) + (1 - mu)*y(-1) - sigma*(i - pi(+1)) + 0.3*g + d + drift",
        "pi = om(+1)*pi(+1) + 0.35*pi(-1) + 0.05*pi(-2) + kappa*y + e_pi",
    ]
    backward = [
        "y = (1 - mu)*y(-1) - sigma*(i(-1) - pi(-1)) + 0.3*g(-1) + d + drift",
        "pi = (0.5 + om(-1))*pi(-1) + 0.05*pi(-2) + kappa*y + e_pi",
    ]
    return {
        "variables": ["y", "pi", "d"],
        "instruments": ["i", "g"],
        "shocks": {"e_d": "size", "e_pi": 0.5},
        "regimes": {
            f"r{k}": {name: float(random.uniform(*ends)) for name, ends in ranges.items()}
            for k in range(regimes)
        },
        "transition": random_transition(random, regimes).tolist(),
        "equations": [*(forward if leads else backward), "d = rho*d(-1) + e_d"],
        "loss": "pi^2 + weight*(y - 0.5)^2 + 0.2*(i - i(-1))^2 + g^2 + 0.1*i^2 + 0.1*g*y",
        "discount": 0.97,
    }


def stacked(responses):
    """responses[regime][name][term] as an array."""
    return np.array([[list(row.values()) for row in rows.values()] for rows in responses.values()])
