"""Small models with a hidden regime, and edits of them."""

from pathlib import Path

import numpy as np

import msopt
from msopt.policies.learning.learner import Learner
from msopt.studies.loader import prepare

SPECS = Path(__file__).resolve().parents[2] / "specs"
LINDE, SECTION_4 = SPECS / "us_linde_hidden.yaml", SPECS / "nk_hidden.yaml"
PERSISTENT, FIXED = "[[0.98, 0.02], [0.02, 0.98]]", "[[1, 0], [0, 1]]"

BACKWARD = f"""
variables: [x]
instruments: [i]
shocks: {{e: 1}}
regimes: {{first: {{b: -1.5}}, second: {{b: -0.5}}}}
transition: {PERSISTENT}
equations:
  - x = x(-1) + b*i(-1) + e
loss: x^2 + 0.1*i^2
discount: 0.95
policy: commitment
learning: none
"""
FORWARD = f"""
variables: [x]
instruments: [i]
shocks: {{e: 0.5, u: 1}}
regimes: {{first: {{b: -1.5}}, second: {{b: -0.5}}}}
transition: {PERSISTENT}
equations:
  - x = 0.9*x(+1) + 0.4*b*i + e + u
loss: x^2 + 0.25*i^2
discount: 0.9
policy: commitment
hidden_shocks: [e]
learning: none
"""
# Under adaptive policy at even beliefs the regimes look the same, so learning stalls there.
STALLING = f"""
variables: [x]
instruments: [i]
shocks: {{e: 1}}
regimes: {{first: {{a: 4, b: -1}}, second: {{a: -1, b: 1}}}}
transition: {FIXED}
equations:
  - x = a + b*i + e
loss: x^2
discount: 0.95
policy: commitment
hidden_shocks: [e]
learning: none
"""
# No one rule can hold x when the sign of b is unknown.
LEARNABLE = f"""
variables: [x]
instruments: [i]
shocks: {{e: 1}}
regimes: {{first: {{b: -0.5}}, second: {{b: 0.5}}}}
transition: {FIXED}
equations:
  - x = 1.05*x(-1) + b*i(-1) + e
loss: x^2 + 0.1*i^2
discount: 0.95
policy: commitment
learning: none
"""
PHILLIPS = """
variables: [pi]
instruments: [y]
shocks: {e: 0.5}
regimes: {flat: {kappa: 0.2}, steep: {kappa: 0.8}}
transition: [[0.95, 0.05], [0.05, 0.95]]
equations:
  - pi = 0.9*pi(+1) + kappa*y + 0.5 + e
loss: pi^2 + 0.25*y^2
discount: 0.9
policy: commitment
hidden_shocks: [e]
learning: none
"""
BOTH = {"backward": BACKWARD, "forward": FORWARD}

# The second regime cut into two copies, between which the chain moves unevenly.
SPLIT = (
    ("second: {b: -0.5}", "second: {b: -0.5}, third: {b: -0.5}"),
    (PERSISTENT, "[[0.98, 0.015, 0.005], [0.02, 0.68, 0.3], [0.02, 0.1, 0.88]]"),
)


def edited(text, *edits):
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new)
    return text


def spec(text, *edits):
    return msopt.loads(edited(text, *edits))


def learner(source, knots=None, **settings):
    return Learner.of(prepare(source, settings), knots=knots)


def coefficients(rule):
    return np.array([list(terms.values()) for terms in rule.values()])
