import numpy as np
import pytest

import msopt

TWO_CHAINS = msopt.example("two_chains")
PRODUCT = """
regimes:
  hc: {phi: 2, size: 1}
  hr: {phi: 2, size: 2.5}
  dc: {phi: 0.95, size: 1}
  dr: {phi: 0.95, size: 2.5}
transition:
  - [0.9215, 0.0285, 0.0485, 0.0015]
  - [0.095, 0.855, 0.005, 0.045]
  - [0.194, 0.006, 0.776, 0.024]
  - [0.02, 0.18, 0.08, 0.72]
"""
NAMES = {"hawk/calm": "hc", "hawk/rough": "hr", "dove/calm": "dc", "dove/rough": "dr"}
CORRELATED = """
variables: [x, z]
shocks: {a: 2, b: 3}
parameters: {r: 0.6}
correlations: {b: {a: r}}
equations: [x = a, z = b]
"""


def test_two_chains_equal_their_product_multiplied_by_hand():
    text = TWO_CHAINS.read_text()
    twin = msopt.loads(text[: text.index("\nchains:")] + PRODUCT + text[text.index("equations:") :])
    ours, theirs = msopt.solve(TWO_CHAINS), msopt.solve(twin)
    moments, twin_moments = msopt.moments(TWO_CHAINS), msopt.moments(twin)
    assert list(ours.loss) == list(NAMES)
    for name, short in NAMES.items():
        assert ours.loss[name] == pytest.approx(theirs.loss[short], rel=1e-10)
        assert ours.solution[name]["pi"] == pytest.approx(theirs.solution[short]["pi"], rel=1e-10)
        expected = twin_moments.by_regime[short].std
        assert moments.by_regime[name].std == pytest.approx(expected, rel=1e-10)


def test_one_chains_regime_names_all_that_share_it():
    phi = msopt.check(TWO_CHAINS, set={"dove.phi": 1.1}).parameters["phi"]
    assert list(phi.values()) == [2, 2, 1.1, 1.1]


def test_a_sweep_reaches_each_chain():
    row = msopt.sweep(TWO_CHAINS, {"p_dove": [0.05, 0.1], "p_rough": [0.03, 0.2]}).rows[-1]
    alone = msopt.solve(TWO_CHAINS, set={"p_dove": 0.1, "p_rough": 0.2})
    assert row["loss.dove/calm"] == pytest.approx(alone.loss["dove/calm"])


def test_two_chains_cannot_set_one_parameter():
    with pytest.raises(msopt.InputError, match="two chains set 'phi'"):
        msopt.loads(TWO_CHAINS.read_text().replace("{size: 1}", "{size: 1, phi: 1}"))


def test_correlated_shocks_are_made_orthogonal_in_declared_order():
    spec = msopt.loads(CORRELATED)
    irf = msopt.irf(spec, periods=1).irf
    impact = [[irf[shock][name][0] for shock in "ab"] for name in "xz"]
    assert impact == pytest.approx(np.array([[2, 0], [3 * 0.6, 3 * 0.8]]))
    assert msopt.moments(spec).correlation["x"]["z"] == pytest.approx(0.6)


def test_a_correlation_may_be_perfect_but_no_more():
    spec = msopt.loads(CORRELATED)
    assert msopt.moments(spec, set={"r": -1}).correlation["x"]["z"] == pytest.approx(-1)
    with pytest.raises(msopt.InputError, match="impossible"):
        msopt.moments(spec, set={"r": 1.01})
