"""Every command with every kind of policy either works or is refused with a reason."""

from pathlib import Path

import pytest

SPEC = """
name: Two chains, a rule and a hidden shock
variables: [x]
instruments: [i]
shocks: {e: size}
parameters: {p: 0.1, size: 1}
CHAIN
equations: [EQUATION]
loss: x^2 + 0.1*i^2
scores: {calm: x^2}
discount: 0.8
hidden_shocks: [e]
rules:
  simple: {equations: [i = f*x], free: {f: 0.5}}
"""
EFFECT = "{regimes: {strong: {b: 1.5}, weak: {b: 0.5}}, transition: [[1 - p, p], [p, 1 - p]]}"
NOISE = "{regimes: {quiet: {size: 1}, loud: {size: 2}}, transition: [[0.9, 0.1], [0.3, 0.7]]}"
ONE_CHAIN = f"chains: {{effect: {EFFECT}}}"
TWO_CHAINS = f"chains: {{effect: {EFFECT}, noise: {NOISE}}}"
BACKWARD, FORWARD = "x = 0.9*x(-1) - b*i(-1) + e", "x = 0.4*x(+1) + 0.3*x(-1) - b*i + e"
MODELS = {"backward": (ONE_CHAIN, BACKWARD), "forward with chains": (TWO_CHAINS, FORWARD)}
COMMANDS = [
    "check",
    "solve",
    "solve --all --starts 5",
    "irf --periods 3 --bands --paths 20",
    "moments",
    "simulate --paths 20 --periods 5",
    "sweep --p 0.1,0.2",
    "minmax --p 0.1,0.2",
    "compare",
]
OBSERVED = ["", "--policy commitment", "--rule simple", "--timing averaged"]
HIDDEN = [f"--policy commitment --learning {kind}" for kind in ("none", "adaptive", "bayesian")]
CONTRADICTORY = ["--rule simple --policy commitment", "--rule simple --learning none"]


def refusal(model, command, policy):
    """Words of the reason, if the combination is one that msopt does not offer."""
    verb, learning = command.split()[0], policy.partition("--learning ")[2]
    if verb == "compare" and not learning:
        return None
    if policy == CONTRADICTORY[0]:
        return "nothing to choose"
    if not learning:
        return None
    if "--rule" in policy or verb == "minmax" or "--all" in command:
        return "observed"
    if verb == "moments" and learning != "none":
        return "simulate"
    too_large = learning == "bayesian" and model != "backward" and verb != "check"
    return "adaptive" if too_large else None


@pytest.mark.parametrize("policy", OBSERVED + HIDDEN + CONTRADICTORY)
@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("model", MODELS)
def test_it_works_or_says_why_not(cli, model, command, policy):
    chain, equation = MODELS[model]
    Path("spec.yaml").write_text(SPEC.replace("CHAIN", chain).replace("EQUATION", equation))
    run = cli(*command.split(), *policy.split())
    if (reason := refusal(model, command, policy)) is None:
        assert run.status == 0, run.err
        assert Path(f"outputs/spec/{command.split()[0]}.json").exists()
    else:
        assert run.status == 2
        assert reason in run.err
