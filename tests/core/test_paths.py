"""Responses and simulations."""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest

import msopt
from tests.support import flat, random_hybrid, spec_of, spec_path

SWITCHING_AR = spec_of(
    variables=["x"],
    shocks={"e": "size"},
    regimes={"a": {"rho": 0.9, "size": 1}, "b": {"rho": 0.2, "size": 3}},
    transition=[[0.8, 0.2], [0.6, 0.4]],
    equations=["x = rho*x(-1) + e"],
)


@pytest.mark.parametrize("policy", ["discretion", "commitment"])
@pytest.mark.parametrize("seed", range(3))
def test_exact_responses_match_simulated_ones(seed, policy):
    # The same seed gives the same regimes and shocks, so the difference is the response alone.
    spec = spec_of(**random_hybrid(seed), policy=policy, start="r1")
    exact = msopt.irf(spec, periods=8, shock="e_pi").irf["e_pi"]
    base, hit = (
        msopt.simulate(
            spec, paths=20_000, periods=8, initial={"e_pi": size}, save_paths=True
        ).paths()
        for size in (0.0, 0.5)
    )
    for name, path in exact.items():
        gaps = hit[name] - base[name]
        assert np.all(abs(gaps.mean(axis=0) - path) <= 4.5 * gaps.std(axis=0) / 20_000**0.5 + 1e-12)


def test_the_mean_response_weights_every_regime_path():
    P, rho, size = np.array([[0.8, 0.2], [0.6, 0.4]]), (0.9, 0.2), (1, 3)
    expected = [
        sum(
            (0.75, 0.25)[path[0]]
            * size[path[0]]
            * np.prod([P[i, j] * rho[j] for i, j in itertools.pairwise(path)])
            for path in itertools.product((0, 1), repeat=t + 1)
        )
        for t in range(5)
    ]
    result = msopt.irf(SWITCHING_AR, periods=5)
    assert result.irf["e"]["x"] == pytest.approx(expected)
    assert result.no_switching["b"]["e"]["x"] == pytest.approx(3 * 0.2 ** np.arange(5))


def test_held_and_forced_regimes():
    held = msopt.irf(SWITCHING_AR, periods=3, start="b", hold=True).irf["e"]["x"]
    assert held == pytest.approx([3, 0.6, 0.12])
    forced = msopt.irf(SWITCHING_AR, periods=5, path="a*2,b,a").irf["e"]["x"]
    assert forced == pytest.approx([1, 0.9, 0.18, 0.162, 0.1458])


def test_bands_are_quantiles_over_regime_paths():
    bands = msopt.irf(SWITCHING_AR, periods=2, start="b", bands=True).bands["e"]["x"]
    # After one period the response is 0.6 with probability 0.4, and 2.7 otherwise.
    assert [band[1] for band in bands.values()] == pytest.approx([0.6, 0.6, 2.7, 2.7, 2.7])


@pytest.mark.parametrize("hidden", [[], ["e_pi"]])
def test_the_discounted_loss_matches_a_simulation(hidden):
    spec = spec_of(**random_hybrid(4) | {"discount": 0.8}, start="r1", hidden_shocks=hidden)
    run = msopt.simulate(spec, paths=40_000, periods=60)
    gap = run.discounted_loss - msopt.solve(spec).loss["r1"]
    assert abs(gap) < 4 * run.standard_errors["discounted_loss"]


def test_statistics_are_those_of_the_saved_paths(cli):
    arguments = (
        "--paths",
        2100,
        "--periods",
        5,
        "--initial",
        "x=2",
        "--save-paths",
        "--workers",
        1,
    )
    data = cli("simulate", spec_path("jump_regulator"), *arguments, "--json").json
    with Path("outputs/jump_regulator/simulate_paths.csv").open() as file:
        rows = list(csv.DictReader(file))
    x = np.array([float(row["x"]) for row in rows]).reshape(2100, 5)
    assert (x[:, 0] == 2).all()
    assert data["mean"]["x"] == pytest.approx(x.mean())
    assert data["std"]["x"] == pytest.approx(x.std(axis=1).mean())
    assert data["standard_errors"]["mean"]["x"] == pytest.approx(
        x.mean(axis=1).std(ddof=1) / 2100**0.5
    )
    assert data["regime_shares"]["one"] == pytest.approx(
        np.mean([r["regime"] == "one" for r in rows])
    )


def test_the_seed_decides_the_draws():
    first, again, other = (
        msopt.simulate(SWITCHING_AR, paths=50, seed=seed).std for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_forced_path_is_followed_by_every_simulated_path():
    run = msopt.simulate(SWITCHING_AR, paths=3, periods=4, path="b,a,b", save_paths=True)
    assert flat(run.paths()["regime[t]"]) == flat([[1, 0, 1, 1]] * 3)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"path": "a,c"}, "unknown regime 'c'"),
        ({"path": "a", "hold": True}, "not both"),
        ({"path": "a", "start": "b"}, "contradicts"),
        ({"path": "a*0"}, "count in --path"),
        ({"periods": 0}, "--periods"),
        ({"seed": -1}, "--seed"),
    ],
)
@pytest.mark.parametrize("verb", [msopt.irf, msopt.simulate])
def test_wrong_options_are_refused(verb, keywords, words):
    with pytest.raises(msopt.InputError, match=words):
        verb(SWITCHING_AR, **keywords)
