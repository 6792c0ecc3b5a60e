"""The MathML is read back into a one-line notation: x_{t+1}, a^{2}, {a}/{b}."""

from xml.etree import ElementTree

import pytest

import msopt
from msopt.output.report.mathml import Notation

SPEC = """
variables: [x]
instruments: [pi, piH]
shocks: {{eps: 1}}
parameters: {{a: 1, beta: 1, lambda_y: 1, rho1: 1, k_H: 1, k_2: 1, k2: 1, _odd: 1}}
regimes: {{one: {{omega: 1}}, two: {{omega: 2}}}}
transition: [[1, 0], [0, 1]]
equations: ["{}"]
loss: {{x: 1, x - x(-1): lambda_y}}
discount: 1
"""
FORMS = {
    "msub": "{}_{{{}}}",
    "msup": "{}^{{{}}}",
    "msubsup": "{}_{{{}}}^{{{}}}",
    "mfrac": "{{{}}}/{{{}}}",
    "msqrt": "√{{{}}}",
}


def flat(node):
    parts = [flat(child) for child in node]
    return FORMS[node.tag].format(*parts) if node.tag in FORMS else node.text or "".join(parts)


def read(markup):
    return flat(ElementTree.fromstring(f"<p>{markup}</p>"))


@pytest.mark.parametrize(
    ("typed", "typeset"),
    [
        ("x = beta*pi(+1) + x(-2) + eps", "x_{t}=βE_{t}π_{t+1}+x_{t−2}+ε_{t}"),
        ("x = lambda_y*piH + rho1*_odd", "x_{t}=λ_{y}π_{H,t}+ρ_{1}_odd"),
        ("x = k_H + k_2 + k2", "x_{t}=k_{H}+k_2+k2"),
        ("x = omega*x(+1)", "x_{t}=ω_{s_{t}}E_{t}x_{t+1}"),
        ("x = a*omega(+1)*x(+1)", "x_{t}=aE_{t}[ω_{s_{t+1}}x_{t+1}]"),
        ("x(+1) = a*x + eps(+1)", "x_{t+1}=ax_{t}+ε_{t+1}"),
        ("x = -(pi - pi(+1))/a", "x_{t}={−(π_{t}−E_{t}π_{t+1})}/{a}"),
        ("x = a/x(+1)", "x_{t}=E_{t}[{a}/{x_{t+1}}]"),
        ("x = x(+1)^2", "x_{t}=E_{t}[x_{t+1}^{2}]"),
        ("x = a - (beta - 1) - -2", "x_{t}=a−(β−1)+2"),
        ("x = -a*pi + a*-2", "x_{t}=−aπ_{t}+a(−2)"),
        ("x = a - -a*pi", "x_{t}=a−(−aπ_{t})"),
        ("x = -a^2 + (-a)^2 + (-2)^a", "x_{t}=−a^{2}+(−a)^{2}+(−2)^{a}"),
        ("x = (a*beta)^2*3*1e-7", "x_{t}=(aβ)^{2}⋅3⋅1×10^{−7}"),
        ("x = (a^2)^beta", "x_{t}=(a^{2})^{β}"),
        ("x = sqrt(a) + abs(a) + max(a, 1)", "x_{t}=√{a}+|a|+max(a,1)"),
    ],
)
def test_equations(typed, typeset):
    spec = msopt.loads(SPEC.format(typed))
    assert read(Notation.of(spec).equation(spec.equations[0])) == typeset


def test_a_loss_given_by_its_weights():
    spec = msopt.loads(SPEC.format("x = 0"))
    assert read(Notation.of(spec).loss(spec.loss)) == "x_{t}^{2}+λ_{y}(x_{t}−x_{t−1})^{2}"
