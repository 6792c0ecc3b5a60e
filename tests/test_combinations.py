"""Every command with every kind of policy gives the right number, or is refused with a reason.

The right numbers come from the models' equations, by the methods of tests/learning/plain.py. No two
policies share them unless theory says so, which catches a command that follows the wrong policy.
"""

import functools
import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

from tests.learning.plain import Economy, Projection, splines, square

SPEC = """
variables: [x]
instruments: [i]
shocks: {e: size}
parameters: {p: 0.1, size: 1, weight: 1}
chains: {CHAINS}
equations: [EQUATION]
loss: x^2 + weight*i^2
scores: {calm: x^2}
discount: 0.8
hidden_shocks: [e]
rules:
  simple: {equations: [RULE], free: {f: 0.5}}
"""
EFFECT = "effect: {regimes: {strong: {b: 1.5}, weak: {b: 0.5}}, transition: [[1-p, p], [p, 1-p]]}"
NOISE = "noise: {regimes: {low: {size: 1}, high: {size: 2}}, transition: [[0.9, 0.1], [0.3, 0.7]]}"
MODELS = {
    "backward": (EFFECT, "x = 0.9*x(-1) - b(-1)*i(-1) + e", "i = f*x"),
    "forward": (f"{EFFECT}, {NOISE}", "x = 0.4*x(+1) + 0.6*x(-1) - b*i + e", "i = f*x(-1)"),
    "static": (EFFECT, "x = b*(2 - i) + e", "i = f"),  # its Bayesian grid is over beliefs alone
}
EFFECTS, DISCOUNT = np.array([1.5, 0.5]), 0.8
# The size of the shock changes no rule, so the second chain only scales the figures.
SHARES, SIZES = np.array([0.75, 0.25]), np.array([1, 2])

OBSERVED = {
    "discretion": "",
    "commitment": "--policy commitment",
    "simple": "--rule simple",
    "averaged": "--timing averaged",
}
HIDDEN = {k: f"--policy commitment --learning {k}" for k in ("none", "adaptive", "bayesian")}
CONTRADICTORY = {
    "rule and commitment": "--rule simple --policy commitment",
    "rule and learning": "--rule simple --learning none",
}
FLAGS = OBSERVED | HIDDEN | CONTRADICTORY
CASES = [
    *(("backward", policy) for policy in OBSERVED),
    *(("forward", policy) for policy in FLAGS),
    *(("static", policy) for policy in [*HIDDEN, "rule and learning"]),
]


def switching_chance(model, hidden):
    """At a half there is nothing to learn, so adaptive policy is the policy without learning."""
    return 0.5 if model == "forward" and hidden else 0.1


def economy_of(model, p, weight, effects=EFFECTS):
    def regime(b):
        if model == "backward":
            x, one, i, e = np.eye(4)
            following, leads = [0.9 * x - b * i + e, one], []
        elif model == "forward":
            lag, _, one, i, z, promise, e = np.eye(7)
            x = z + 0.6 * lag - b * i + e
            following, leads = [x, promise, one], [0.4 * x]
        else:
            one, i, e = np.eye(3)
            x = b * (2 * one - i) + e
            following, leads = [one], []
        loss = square(x) + weight * square(i)
        return {"loss": loss, "outcomes": [x], "next": following, "leads": leads}

    return Economy([regime(b) for b in effects], [[1 - p, p], [p, 1 - p]], DISCOUNT)


def without_promises(economy, effects, weight, f=None):
    """The forward model's rules under discretion, or under i = f*x(-1), by backward induction."""
    slope = value = np.zeros(2)
    for _ in range(100):
        damping, cost = 1 - 0.4 * economy.P @ slope, 1 + DISCOUNT * economy.P @ value
        best = 0.6 * cost * effects / (weight * damping**2 + cost * effects**2)
        response = best if f is None else np.full(2, f)
        slope = (0.6 - effects * response) / damping
        value = cost * slope**2 + weight * response**2
    rules = np.tile(np.eye(6, 3), (2, 1, 1))
    rules[:, 3, 0], rules[:, 4, 0] = response, (1 - damping) * slope
    return rules


class Linear:
    """The figures of a model under a linear rule for each regime, from even shares of them."""

    def __init__(self, model, economy, rules):
        self.model, self.economy, self.rules = model, economy, rules
        shares, sizes = (SHARES, SIZES) if model == "forward" else (np.ones(1), np.ones(1))
        self.mean_size, n = shares @ sizes, economy.known
        # The second moments of (v, e) in each regime, at each date from the zero state.
        X, self.dates = np.tile(square(np.eye(economy.states)[-1]) / 2, (2, 1, 1)), []
        for _ in range(120):
            moments = np.tile(np.eye(n + 1) * (shares @ sizes**2) / 2, (2, 1, 1))
            moments[:, :n, :n] = rules @ X @ rules.mT
            X = np.einsum("ij,ixy->jxy", economy.P, economy.next @ moments @ economy.next.mT)
            self.dates.append(moments)
        self.loss = self.loss_in(economy)
        instrument = np.tile(np.eye(n + 1)[economy.states], (2, 1, 1))
        x = np.tile(np.eye(1, n + 1), (2, 1, 1)) if model == "backward" else economy.outcomes
        self.rows = np.concatenate([x, instrument], axis=1)

    def loss_in(self, economy):
        return sum(DISCOUNT**t * np.sum(economy.loss * X) for t, X in enumerate(self.dates))

    def std(self):
        X = self.dates[-1]
        mean = np.einsum("iwx,ix->w", self.rows, X[..., self.economy.states - 1])
        return np.sqrt(np.abs(np.einsum("iwx,ixy,iwy->w", self.rows, X, self.rows) - mean**2))

    def responses(self):
        """Of x and i, in the period of impact and the next."""
        economy, found = self.economy, []
        s, e = np.zeros((2, economy.states)), np.full((2, 1), self.mean_size / 2)
        for _ in range(3):
            w = np.hstack([np.einsum("ivs,is->iv", self.rules, s), e])
            found.append(np.einsum("iwx,ix->w", self.rows, w))
            s, e = np.einsum("ij,isx,ix->js", economy.P, economy.next, w), 0 * e
        return np.transpose(found[1:] if self.model == "backward" else found[:2])


class Learning:
    """The figures of the static model under adaptive or Bayesian policy."""

    def __init__(self, economy, policy):
        p = np.linspace(0.1, 0.9, 21)
        grid = Projection(economy, np.ones((len(p), 1)), p, np.ones_like, splines(p), (31,))
        v = grid.adaptive() if policy == "adaptive" else grid.bayesian()
        self.economy, self.loss = economy, grid.loss(v, 0.5)
        self.rule = lambda beliefs: splines(p)(beliefs) @ v

    def responses(self):
        even = np.array([0.5])
        _, [later] = self.economy.step(self.rule(even), even, np.array([[1], [0]]))
        moved = self.rule(later)[..., 1] @ [1, -1]  # by the regime of the impact period
        return np.array([[1, -np.mean(self.economy.P @ EFFECTS * moved)], [0, moved.mean()]])


@functools.cache
def expected(model, policy, weight=1, hidden=False, averaged=False):
    p, averaged = switching_chance(model, hidden), averaged or policy == "averaged"
    effects = EFFECTS
    if averaged and model == "forward":  # a law of motion is never averaged
        effects = (1 - p) * EFFECTS + p * EFFECTS[::-1]
    economy = economy_of(model, p, weight, effects)

    def under_rule(f):
        if model == "forward":
            return Linear(model, economy, without_promises(economy, effects, weight, f))
        return Linear(model, economy, np.tile([[1, 0], [0, 1], [f, 0]], (2, 1, 1)))

    if policy == "simple":
        best = minimize_scalar(lambda f: under_rule(f).loss, (0.3, 0.4))
        return under_rule(best.x)
    if model == "static" and policy in ("adaptive", "bayesian"):
        return Learning(economy, policy)
    if policy in HIDDEN:
        return Linear(model, economy, economy.without_learning([0.5, 0.5], 100)[0])
    if model == "forward" and policy in ("discretion", "averaged"):
        return Linear(model, economy, without_promises(economy, effects, weight))
    return Linear(model, economy, economy.without_learning([1, 0], 100, observed=True)[0])


def check_check(found, model, policy, right):
    P = economy_of(model, switching_chance(model, policy in HIDDEN), 1).P
    noise = [[0.9, 0.1], [0.3, 0.7]] if model == "forward" else 1
    assert np.array(found["matrices"]["P"]) == approx(np.kron(P, noise))


def check_solve(found, model, policy, right):
    assert found["mean_loss"] == approx(right(policy).loss, rel=tolerance(policy))


def check_all(found, model, policy, right):
    assert found["solutions"][0]["mean_loss"] == approx(right(policy).loss)


def check_irf(found, model, policy, right):
    errors = found.get("standard_errors") or {"e": {"x": 0, "i": 0}}
    for name, path in zip("xi", right(policy).responses(), strict=True):
        room = 4 * np.array(errors["e"][name]) + tolerance(policy)
        assert (np.abs(found["irf"]["e"][name] - path) <= room).all(), name


def check_moments(found, model, policy, right):
    assert [found["std"][name] for name in "xi"] == approx(right(policy).std(), abs=1e-6)


def check_simulate(found, model, policy, right):
    error = found["standard_errors"]["discounted_loss"]
    assert found["discounted_loss"] == approx(right(policy).loss, abs=4 * error)
    assert error < 0.01 * right(policy).loss


def check_sweep(found, model, policy, right):
    losses = [right(policy, weight).loss for weight in (0.5, 1)]
    assert [row["mean_loss"] for row in found["rows"]] == approx(losses, rel=tolerance(policy))


def check_minmax(found, model, policy, right):
    truth = right(policy, 1).economy  # the larger weight is the worst case of any policy
    losses = {weight: right(policy, weight).loss_in(truth) for weight in (0.5, 4)}
    assert found["loss"] == approx(min(losses.values()))
    assert found["assumed"] == {"weight": min(losses, key=losses.get)}


def check_compare(found, model, policy, right):
    solved = {name: each for name, each in found["policies"].items() if each["status"] == "ok"}
    if policy in HIDDEN:
        names = {"observed", *HIDDEN} - ({"bayesian"} if model == "forward" else set())
    else:
        names = {"commitment", "simple"} | (set() if "commitment" in policy else {"discretion"})
    assert solved.keys() == names
    for name, each in solved.items():
        loss = right(name, averaged=policy == "averaged").loss
        assert each["mean_loss"] == approx(loss, rel=tolerance(name)), name


def tolerance(policy):
    return 1e-5 if policy in ("adaptive", "bayesian") else 1e-6


COMMANDS = {
    "check": check_check,
    "solve": check_solve,
    "solve --all --starts 5": check_all,
    "irf --periods 2 --bands --paths 2000": check_irf,
    "moments": check_moments,
    "simulate --paths 8000 --periods 35": check_simulate,
    "sweep --weight 0.5,1": check_sweep,
    "minmax --assumed weight=0.5,4 --true weight=0.5,1": check_minmax,
    "compare": check_compare,
}


def refusal(model, command, policy):
    """Words of the reason, if the combination is one that msopt does not offer."""
    verb = command.split()[0]
    if policy == "rule and commitment":
        return None if verb == "compare" else "nothing to choose"
    if policy in OBSERVED:
        return None
    if policy == "rule and learning" or verb == "minmax" or "--all" in command:
        return "observed"
    if verb == "moments" and policy != "none":
        return "simulate"
    too_large = policy == "bayesian" and model == "forward" and verb != "check"
    return "adaptive" if too_large else None


@pytest.mark.parametrize(("model", "policy"), CASES)
@pytest.mark.parametrize("command", COMMANDS)
def test_it_gives_the_right_number_or_says_why_not(cli, model, policy, command):
    chains, equation, rule = MODELS[model]
    text = SPEC.replace("CHAINS", chains).replace("EQUATION", equation).replace("RULE", rule)
    Path("spec.yaml").write_text(text)
    hidden = policy in HIDDEN
    flags = [*FLAGS[policy].split(), f"--set=p={switching_chance(model, hidden)}"]
    run = cli(*command.split(), *flags)
    if reason := refusal(model, command, policy):
        assert (run.status, run.out) == (2, "")
        assert reason in run.err
    else:
        assert run.status == 0, run.err
        found = json.loads(Path(f"outputs/spec/{command.split()[0]}.json").read_text())
        COMMANDS[command](found, model, policy, functools.partial(expected, model, hidden=hidden))


def test_the_policies_can_be_told_apart():
    forward = [expected("forward", policy).loss for policy in OBSERVED]
    static = [expected("static", policy, hidden=True).loss for policy in ("observed", *HIDDEN)]
    for losses in (forward, static):
        assert np.diff(np.log(sorted(losses))).min() > 1e-4
