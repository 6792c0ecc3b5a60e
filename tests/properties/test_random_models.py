"""Random models against plain methods, and against themselves when written another way.

MSOPT_SEEDS=0:2000 runs more of them. A test is skipped where the plain method has no answer, once
it has seen that msopt either refuses or gives a true equilibrium.
"""

import os

import numpy as np
import pytest

import msopt
from tests.properties.plain import Model
from tests.properties.random_models import (
    REWRITES,
    random_model,
    with_cancelling_states,
    with_unrelated_block,
)
from tests.support import spec_of

SEEDS = range(*map(int, os.environ.get("MSOPT_SEEDS", "0:12").split(":")))
POLICIES = [{"policy": "discretion"}, {"policy": "commitment"}] * 2 + [{"rule": "simple"}]
POLICIES[2] = POLICIES[0]
PERIODS = 12
FIVE_DIGITS = 1e-5  # the least accuracy at which msopt shows a figure


def figures(keys, settings, units=None):
    """What msopt reports, in the units of the original model."""
    spec = spec_of(**keys)
    solved, moments = msopt.solve(spec, **settings), msopt.moments(spec, **settings)
    found = {("radius",): solved.stability.radius, ("mean loss",): solved.mean_loss}
    for shock, paths in msopt.irf(spec, periods=PERIODS, **settings).irf.items():
        for name, path in paths.items():
            unit = (units or {}).get(name, 1)
            found["irf", shock, name] = unit * np.array(path)
            found["mean", name], found["std", name] = (
                unit * moments.mean[name],
                unit * moments.std[name],
            )
    return found, solved


def assert_same(found, expected, what):
    scale = max((np.abs(v).max() for key, v in expected.items() if key[0] == "irf"), default=0)
    for key, value in expected.items():
        close = pytest.approx(value, rel=FIVE_DIGITS, abs=FIVE_DIGITS * scale, nan_ok=True)
        assert found[key] == close, (what, key)


def responses_by_name(keys, model, paths):
    return {
        ("irf", shock, name): paths[:, model.names.index(name), k]
        for k, shock in enumerate(keys["shocks"])
        for name in keys["variables"] + keys["instruments"]
    }


def plain_figures(keys, model, G):
    """What the plain methods make of the responses G, or None if its loss is not clearly finite."""
    radius, losses = model.radius(G), None
    if radius * model.discount < 0.9999 or radius < 1 + 1e-7:
        losses = model.losses(G)
    if losses is None:
        return None
    found = {("radius",): radius, ("mean loss",): model.shares() @ losses}
    for quantity, values in zip(("mean", "std"), model.moments(G), strict=True):
        for name in keys["variables"] + keys["instruments"]:
            if not np.isnan(value := values[model.names.index(name)]):
                found[quantity, name] = value if np.isfinite(value) else np.nan
    return found | responses_by_name(keys, model, model.responses(G, PERIODS))


def expected_figures(keys, model, settings):
    if settings.get("policy") == "commitment" and model.H.any():
        return planned_figures(keys, model) if len(model.P) == 1 else None
    G = model.backward_induction()
    if G is None or ("rule" in settings and model.H.any() and model.radius(G) > 1 + 1e-7):
        return None
    return plain_figures(keys, model, G)


def planned_figures(keys, model):
    path = model.planned_responses(1200)[:600]
    if np.abs(path[-1]).max() > 1e-8:
        return None
    undiscounted = path[:PERIODS] / np.sqrt(model.discount) ** np.arange(PERIODS)[:, None, None]
    found = responses_by_name(keys, model, undiscounted)
    if not (model.S[..., model.states - 1].any() or model.W[:, model.states - 1].any()):
        horizon = model.discount / (1 - model.discount) if model.discount < 1 else 1
        found["mean loss",] = horizon * np.einsum("twe,wv,tve->", path, model.W[0], path)
    return found


def plain_method_gets(keys, settings, wanted):
    with np.errstate(all="ignore"):
        found = (
            expected_figures(
                keys, Model.of(spec_of(**keys), keys["discount"], **settings), settings
            )
            or {}
        )
    return all(found.get(key) == pytest.approx(v, rel=FIVE_DIGITS) for key, v in wanted.items())


def assert_an_equilibrium(keys, model, solved, found):
    """One more period of backward induction changes nothing, and the figures are that rule's."""
    G = model.responses_of(solved)
    if (expected := plain_figures(keys, model, G)) is not None:
        again = model.one_period_earlier(model.value(G)[0], G)[1]
        np.testing.assert_allclose(again, G, atol=FIVE_DIGITS * np.abs(G).max())
        assert_same(found, expected, "its own rule")


def assert_other_commands_agree(keys, settings, solved):
    spec, loss = spec_of(**keys), pytest.approx(solved.mean_loss, rel=FIVE_DIGITS)
    assert msopt.sweep(spec, {"size": [0.3, 0.5]}, **settings).rows[1]["mean_loss"] == loss
    if solved.stability.determinacy != "indeterminate" and solved.stability.radius < 1 + 1e-6:
        assert msopt.minmax(spec, {"size": [0.5]}, **settings).loss == loss
    compared = msopt.compare(spec, list(settings.values())).to_dict()
    assert compared["policies"][next(iter(settings.values()))]["mean_loss"] == loss
    assert msopt.report(spec, periods=4, paths=4, **settings).to_dict()["command"] == "report"
    assert np.isfinite(msopt.simulate(spec, paths=4, periods=8, **settings).period_loss)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_model(seed):
    keys, settings = random_model(seed), POLICIES[seed % len(POLICIES)]
    model = Model.of(spec_of(**keys), keys["discount"], **settings)
    with np.errstate(all="ignore"):
        expected = expected_figures(keys, model, settings)
    try:
        found, solved = figures(keys, settings)
    except msopt.NoSolutionError:
        assert expected is None
        pytest.skip("neither solves it")
    if expected is not None:
        assert_same(found, expected, "the plain method")
        assert solved.found_by in (None, "backward induction")
    elif settings.get("policy") != "commitment":
        assert_an_equilibrium(keys, model, solved, found)
        pytest.skip("only msopt solves it")
    random = np.random.default_rng(seed)
    for k, rewrite in enumerate(REWRITES):
        changed, units = rewrite(keys, random)
        if rewrite is with_unrelated_block and "rule" in settings and found["radius",] > 1 + 1e-6:
            continue  # its leads make a rule answer for stability, and not only for a finite loss
        try:
            again, solved = figures(changed, settings, units)
        except msopt.NoSolutionError:
            again = {}
        if rewrite is with_unrelated_block:
            again["radius",] = found["radius",]  # which the block's own roots may exceed
        declined = [key for key in found if np.isnan(again.get(key, np.nan)).any()]
        if declined := [key for key in declined if np.isfinite(found[key]).all()]:
            assert rewrite is with_cancelling_states, (rewrite.__name__, declined)
            assert not plain_method_gets(changed, settings, {key: found[key] for key in declined})
            assert_same(
                again,
                {key: found[key] for key in again.keys() & found.keys() - set(declined)},
                "the rest",
            )
            pytest.skip("rounding defeats both methods once states nearly cancel")
        assert_same(again, found, rewrite.__name__)
        if k == seed // len(POLICIES) % len(REWRITES):
            assert_other_commands_agree(changed, settings, solved)
