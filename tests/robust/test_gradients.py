import numpy as np
import pytest

from msopt.analysis.loss import regime_loss, start_loss, unconditional_loss
from msopt.studies.loader import prepare
from msopt.studies.rules.coefficients import FreeCoefficients
from tests.robust.models import BUBBLE, FORWARD, edited

CONSTANTS = {"target": 0.7, "calm.demand": 0.3, "tense.demand": -0.5}
PRICE_LEVEL = [("[y, pi, u]", "[y, pi, u, price]"), ("loss:", "  - price = price(-1) + pi\nloss:")]
# Here the direction of the unit root itself moves with the coefficients.
DRIFTING_TARGET = [
    ("[y, pi, u]", "[y, pi, u, z]"),
    ("loss: pi^2", "  - z = z(-1) + e_z\nloss: (pi - z)^2"),
    ("e_u: 0.4", "e_u: 0.4, e_z: 0.3"),
    ("0.4*pi(-1)", "0.45*pi(-1)"),
    ("weight*i^2", "weight*(i - z)^2"),
    ("a*pi + b*y", "z + a*(pi - z) + b*y"),
]
HIDDEN = [("discount:", "hidden_shocks: [e_y]\ndiscount:")]
PER_REGIME = [("f_a: 0}", "f_a: 0}\n    per_regime: [f_a, f_y]")]
CASES = {
    "backward": (BUBBLE, [], {"rule": "taylor_fx"}),
    "by regime": (BUBBLE, PER_REGIME, {"rule": "taylor_fx"}),
    "one regime fixed": (BUBBLE, PER_REGIME, {"rule": "taylor_fx", "set": {"bubble.f_pi": 2}}),
    "tied": (BUBBLE, [], {"rule": "taylor", "set": {"f_pi": "1 + 0.8*f_y^2"}}),
    "tied to the loss": (BUBBLE, [], {"rule": "taylor", "set": {"lambda": "f_y"}}),
    "explosive but unreachable": (BUBBLE, [], {"rule": "taylor", "set": {"q": 0, "growth": 9}}),
    "forward": (FORWARD, [], {"rule": "taylor"}),
    "nonlinear, on leads": (FORWARD, [], {"rule": "rich"}),
    "constants": (FORWARD, [], {"rule": "rich", "set": CONSTANTS, "start": "tense"}),
    "averaged": (FORWARD, [], {"rule": "rich", "set": CONSTANTS, "timing": "averaged"}),
    "undiscounted": (FORWARD, [], {"rule": "rich", "set": CONSTANTS | {"discount": 1}}),
    "unconditional": (
        FORWARD,
        [],
        {"rule": "rich", "set": CONSTANTS, "objective": "unconditional"},
    ),
    "unreachable": (FORWARD, [], {"rule": "rich", "set": CONSTANTS | {"p": 0}, "start": "calm"}),
    "hidden": (FORWARD, HIDDEN, {"rule": "rich"}),
    "hidden in the rule": (FORWARD, [*HIDDEN, ("+ b*y]", "+ b*(y + e_y)]")], {"rule": "taylor"}),
    "price level": (FORWARD, PRICE_LEVEL, {"rule": "rich", "set": {"discount": 1, "c": 0}}),
    "trend": (FORWARD, DRIFTING_TARGET, {"rule": "taylor", "set": {"discount": 1}}),
}


def coefficients_of(case):
    text, edits, settings = CASES[case]
    problem = prepare(edited(text, *edits), settings)
    free = FreeCoefficients(problem)
    return free, free.vector(problem.compiled.values().table, 1)


def differences(values, vector, step=1e-5):
    moves = step * np.eye(vector.shape[1])
    return (values(vector + moves) - values(vector - moves)) / (2 * step)


@pytest.mark.parametrize("case", CASES)
def test_gradient_matches_differences_of_the_reported_loss(case):
    free, vector = coefficients_of(case)

    def reported(vectors):
        solution = free.solution({}, vectors)
        if free.problem.policy.objective == "unconditional":
            return unconditional_loss(solution)
        return start_loss(solution, regime_loss(solution))

    value, gradient = free.loss({}, vector)
    assert np.isfinite(value[0])
    assert value == pytest.approx(reported(vector), rel=1e-10)
    assert gradient[0] == pytest.approx(
        differences(reported, vector), rel=1e-6, abs=1e-8 * value[0]
    )


@pytest.mark.parametrize("case", ["backward", "constants", "averaged", "hidden", "unreachable"])
def test_gradient_of_the_barrier_matches_differences(case):
    free, vector = coefficients_of(case)

    def barrier(vectors):
        walled, plain = free.loss({}, vectors, np.ones(len(vectors))), free.loss({}, vectors)
        return walled[0] - plain[0], walled[1] - plain[1]

    expected = differences(lambda vectors: barrier(vectors)[0], vector)
    assert np.abs(expected).max() > 1e-2
    assert barrier(vector)[1][0] == pytest.approx(expected, rel=1e-5, abs=1e-6)
