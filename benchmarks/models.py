"""Seeded large models."""

import json

import numpy as np

import msopt


def transition(regimes, random):
    weights = random.random((regimes, regimes))
    return 0.8 * np.eye(regimes) + 0.2 * weights / weights.sum(axis=1, keepdims=True)


def regulator(states, regimes, seed=0):
    """Matrices of a backward-looking problem that is unstable without control."""
    random = np.random.default_rng(seed)
    controls = max(1, states // 8)

    def varied(rows, columns):
        common, own = (
            random.normal(size=(rows, columns)),
            random.normal(size=(regimes, rows, columns)),
        )
        return (common + 0.3 * own) / np.sqrt(rows)

    return {
        "A": varied(states, states),
        "B": varied(states, controls),
        "C": varied(states, controls),
        "Q": np.tile(np.eye(states), (regimes, 1, 1)),
        "R": np.tile(np.eye(controls), (regimes, 1, 1)),
        "P": transition(regimes, random),
        "discount": 0.95,
    }


def forward_looking(states, regimes, seed=0):
    """A dense model with a forward-looking variable for every five states, and ten shocks."""
    random = np.random.default_rng(seed)
    forward, controls = states // 5, max(1, states // 20)

    def dense(rows, columns, size):
        return size * random.normal(size=(regimes, rows, columns)) / np.sqrt(columns)

    S = np.concatenate(
        [
            dense(forward, states, 0.5),
            np.eye(forward) + dense(forward, forward, 0.1),
            dense(forward, controls, 0.5),
        ],
        axis=-1,
    )
    return msopt.from_matrices(
        A=dense(states, states + forward, 0.8)[None],  # tomorrow's regime: the costly case
        B=dense(states, controls, 0.3)[None],
        C=dense(states, 10, 1.0)[None],
        H=0.6 * np.eye(forward) + dense(forward, forward, 0.1),
        S=S,
        Q=np.eye(states + forward),
        R=np.eye(controls),
        P=transition(regimes, random),
        discount=0.99,
    )


def wide_spec(variables, regimes, shocks=1, forward_share=0.5):
    """A spec's text. It converges quickly, but its matrices differ for each pair of regimes."""
    forward = int(forward_share * variables)
    states = variables - forward - 2  # the instrument and `const` count too
    equations = [
        f"x{k} = a*x{k}(-1) + 0.1*a(-1)*x{(k + 1) % states}(-1) + e{k % shocks}"
        for k in range(states)
    ]
    equations[0] = "x0(+1) = a(+1)*x0 + a*i + 0.01*f0 + e0(+1)"
    equations[1] = "x1 = 0.25*x1(-1) + e0"  # a root well above the rest is quick to find
    equations += [
        f"f{k} = a(+1)*f{k}(+1) + 0.1*f{(k + 1) % forward} + x{k % states} + 0.01*i"
        for k in range(forward)
    ]
    names = [f"x{k}" for k in range(states)] + [f"f{k}" for k in range(forward)]
    keys = {
        "variables": names,
        "instruments": ["i"],
        "shocks": {f"e{k}": "10*a" for k in range(shocks)},
        "regimes": {f"r{k}": {"a": 0.05 + 0.05 * k / regimes} for k in range(regimes)},
        "transition": [[f"1/{regimes}"] * regimes] * regimes,
        "equations": equations,
        "loss": dict.fromkeys([*names, "i"], 1),
        "discount": 0.9,
    }
    return json.dumps(keys)
