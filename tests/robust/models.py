"""Small models for the tests of rules, minmax and compare."""

from pathlib import Path

import msopt

SPECS = Path(__file__).resolve().parents[2] / "specs"
BUBBLE = SPECS / "exchange_bubble.yaml"

FORWARD = """
variables: [y, pi, u]
instruments: [i]
shocks: {e_y: 0.5, e_u: 0.4}
parameters: {p: 0.2, q: 0.3, kappa: 0.15, target: 0, weight: 0.2}
regimes:
  calm: {mu: 0.6, demand: 0}
  tense: {mu: 0.3, demand: 0}
transition: [[1 - p, p], [q, 1 - q]]
equations:
  - y = mu*y(+1) + (1 - mu)*y(-1) - 0.4*(i - pi(+1)) + demand + e_y
  - pi = 0.55*pi(+1) + 0.4*pi(-1) + kappa*y + u
  - u = 0.5*u(-1) + e_u
loss: pi^2 + 0.5*(y - target)^2 + weight*i^2
discount: 0.97
rules:
  taylor:
    equations: [i = a*pi + b*y]
    free: {a: 1.5, b: 0.5}
  rich:
    equations: [i = r*i(-1) + (1 - r)*(exp(a)*pi(+1) + b*y + 0.1*b(+1)*u(+1) + 0.1*a*y(+2)) + c]
    free: {r: 0.4, a: 0.7, b: 0.6, c: 0.1}
    per_regime: [b, c]
"""

# With u an AR(1) and no lags, pi and x are multiples of u that a few lines of algebra give.
TEXTBOOK = """
variables: [pi, x, u]
instruments: [i]
shocks: {e: 1}
parameters: {kappa: 0.2, rho: 0.5, weight: 0.25, cost: 0}
equations:
  - pi = 0.99*pi(+1) + kappa*x + u
  - x = x(+1) - (i - pi(+1))
  - u = rho*u(-1) + e
loss: pi^2 + weight*x^2 + cost*i^2
discount: 0.99
rules:
  inflation:
    equations: [i = a*pi]
    free: {a: 1.5}
  taylor:
    equations: [i = a*pi + b*x]
    free: {a: 1.5, b: 0.5}
"""

SCALAR = """
variables: [x]
instruments: [u]
shocks: {e: 1}
parameters: {a: 0.9, b: 1, r: 0.5}
equations:
  - x = a*x(-1) + b*u(-1) + e
loss: x^2 + r*u^2
discount: 0.95
rules:
  feedback:
    equations: [u = f*x]
    free: {f: -0.5}
"""


def edited(text, *edits):
    """The spec with each (old, new) replacement made."""
    text = text.read_text(encoding="utf-8") if isinstance(text, Path) else text
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new)
    return msopt.loads(text)


def scalar_loss(f, a=0.9, b=1.0, r=0.5):
    """The loss of SCALAR under u = f x, in closed form."""
    margin = 1 - 0.95 * (a + b * f) ** 2
    return 0.95 / 0.05 * (1 + r * f**2) / margin if margin > 0 else float("inf")
