import numpy as np
import pytest

import msopt
from tests.support import flat, random_hybrid, random_transition, spec_of, spec_path, stacked


def closed(*equations, variables, shocks=None, **keys):
    shocks = shocks or {"e": 1, "v": 2}
    return spec_of(variables=list(variables), shocks=shocks, equations=list(equations), **keys)


TWO = {"regimes": {"a": {"m": 1}, "b": {"m": 3}}, "transition": [[0.9, 0.1], [0.3, 0.7]]}


def test_closed_forms_of_an_autoregression_plus_a_switching_mean():
    result = msopt.moments(
        closed("x = 0.5*x(-1) + e", "y = x + m + v", variables="xy", **TWO), lags=3
    )
    own, switches = 1 / (1 - 0.25), 0.75 * 0.25 * (3 - 1) ** 2
    total = own + 4 + switches
    assert result.mean == pytest.approx({"x": 0, "y": 1.5})
    assert result.std == pytest.approx({"x": own**0.5, "y": total**0.5})
    assert result.correlation["x"]["y"] == pytest.approx((own / total) ** 0.5)
    lags = np.arange(1, 4)
    assert result.autocorrelation["y"] == pytest.approx(
        (own * 0.5**lags + switches * 0.6**lags) / total
    )
    shares = {"e": own / total, "v": 4 / total, "regime switches": switches / total}
    assert result.variance_shares["y"] == pytest.approx(shares)
    assert result.by_regime["b"].mean["y"] == pytest.approx(3)
    assert result.by_regime["b"].std["y"] == pytest.approx((own + 4) ** 0.5)
    assert result.regime_shares == pytest.approx({"a": 0.75, "b": 0.25})


@pytest.mark.parametrize(
    ("seed", "settings"),
    [(0, {}), (1, {"policy": "commitment"}), (2, {"timing": "averaged"}), (3, {"hidden": True})],
)
def test_exact_moments_match_a_long_simulation(seed, settings):
    keys = random_hybrid(seed) | {"hidden_shocks": ["e_pi"] * settings.get("hidden", 0)}
    settings = {key: value for key, value in settings.items() if key != "hidden"}
    exact = msopt.moments(spec_of(**keys), lags=2, **settings)
    run = msopt.simulate(
        spec_of(**keys), paths=2000, periods=300, burn_in=100, save_paths=True, **settings
    )
    paths = run.paths()
    assert abs(run.period_loss - exact.period_loss) < 4 * run.standard_errors["period_loss"]
    sets = [(exact, np.ones((2000, 298), bool))]
    sets += [(exact.by_regime[f"r{k}"], paths["regime[t]"][:, 2:] == k) for k in range(2)]
    for figures, chosen in sets:
        for name, std in figures.std.items():
            now, earlier = paths[name][:, 2:][chosen], paths[name][:, :-2][chosen]
            assert now.mean() == pytest.approx(figures.mean[name], abs=0.02 * std)
            assert now.std() == pytest.approx(std, rel=0.01)
            assert np.corrcoef(now, earlier)[0, 1] == pytest.approx(
                figures.autocorrelation[name][1], abs=0.01
            )
            output = paths["y"][:, 2:][chosen]
            assert np.corrcoef(now, output)[0, 1] == pytest.approx(
                figures.correlation[name]["y"], abs=0.01
            )
            assert sum(figures.variance_shares[name].values()) == pytest.approx(1)


@pytest.mark.parametrize("keys", [{"parameters": {"m": 1}}, TWO], ids=["one regime", "two"])
@pytest.mark.parametrize(
    ("equations", "defined"),
    [
        (["a = 0.5*a(-1) + e", "b = b(-1) + a + m", "c = 0.5*c(-1) + v"], "ac"),
        (["a = 0.5*a(-1) + e", "b = b(-1) + a", "c = c(-1) + b + m"], "a"),
        (["a = b - c", "b = b(-1) - 0.2*a(-1) + e + m", "c = c(-1) + 0.3*a(-1) + m"], "a"),
    ],
    ids=["level", "twice integrated", "cointegrated"],
)
def test_a_unit_root_spoils_only_what_it_touches(equations, defined, keys):
    result = msopt.moments(closed(*equations, variables="abc", **keys))
    data = result.to_dict()
    assert "".join(name for name, std in data["std"].items() if std is not None) == defined
    assert "".join(name for name, mean in data["mean"].items() if mean is not None) == defined
    assert result.std["a"] == pytest.approx((1 / 0.75) ** 0.5)
    assert "radius 1" in result.notes["null"]


@pytest.mark.parametrize("size", [3, 40])
def test_an_explosive_root_spoils_only_what_it_touches(size):
    A = np.tile(0.95 * np.eye(size), (2, 1, 1))
    A[:, 0, :2] = [[1.05, 0.3], [1.0, 0.1]]
    turn = np.eye(size)
    turn[1:, 1:] = np.linalg.qr(np.random.default_rng(0).normal(size=(size - 1,) * 2))[0]
    model = msopt.from_matrices(
        turn @ A @ turn.T,
        np.zeros((size, 1)),
        Q=np.eye(size),
        R=1,
        C=turn,
        P=[[0.9, 0.1], [0.2, 0.8]],
        discount=0.5,
    )
    std = list(msopt.moments(model).std.values())
    assert np.isnan(std[0])
    assert std[1:-1] == pytest.approx([(1 - 0.95**2) ** -0.5] * (size - 1))


def test_a_large_mean_costs_no_accuracy():
    spec = closed(
        "x = 1e6*m + 0.5*x(-1) + e", variables="x", shocks={"e": 1e-3}, parameters={"m": 1}
    )
    assert msopt.moments(spec).std["x"] == pytest.approx(1e-3 / 0.75**0.5, rel=1e-9)


def test_a_transient_regime_has_no_long_run_moments():
    spec = closed("x = m*e", variables="x", **TWO | {"transition": [[0.9, 0.1], [0, 1]]})
    data = msopt.moments(spec).to_dict()
    assert data["std"]["x"] == pytest.approx(3)
    assert data["by_regime"]["a"]["std"]["x"] is None


def test_ratios_are_to_the_model_solved_without_switching():
    path = spec_path("euro_persistence")
    result = msopt.moments(path)
    for regime, ratios in result.relative_to_absorbing.items():
        alone = msopt.moments(path, set={"p": 0, "q": 0}, start=regime)
        expected = {n: std / alone.std[n] for n, std in result.by_regime[regime].std.items()}
        assert ratios.std == pytest.approx(expected)


def test_no_ratio_is_given_against_an_indeterminate_benchmark():
    data = msopt.moments(spec_path("nk_switching_rule")).to_dict()
    assert set(data["relative_to_absorbing"]["passive"]["std"].values()) == {None}
    assert "indeterminate" in data["notes"]["relative_to_absorbing.passive"]
    assert None not in flat(data["relative_to_absorbing"]["active"]["std"]).values()


def test_a_large_model_whose_laws_take_tomorrows_regime():
    """Large enough for the iterative methods, and checked against the plain recursions."""
    random, size, count = np.random.default_rng(0), 25, 3
    A, B, C = (0.2 * random.normal(size=(count, size, width)) for width in (size, 2, 2))
    P = random_transition(random, count)
    weights = {"Q": np.eye(size), "R": np.eye(2), "discount": 0.9}
    model = msopt.from_matrices(0.8 * A[None], B[None], C=C[None], P=P, **weights)
    result = msopt.solve(model, policy="commitment")
    F = stacked(result.rule)[..., :-1]
    M = 0.8 * A + B @ F[:, None]

    def advance(moments):
        return np.einsum("ij,ijab->jab", P, M @ moments[:, None] @ M.mT)

    pi, moments, probe = np.array(list(result.start.values())), 0 * A, A @ A.mT
    for _ in range(1500):
        moments = advance(moments) + pi[:, None, None] * C @ C.mT
        probe = advance(probe / np.linalg.norm(probe))
    variances = np.diagonal(moments.sum(axis=0))
    assert list(msopt.moments(model).std.values())[:size] == pytest.approx(variances**0.5, rel=1e-9)
    assert result.stability.radius == pytest.approx(np.linalg.norm(probe), rel=1e-8)
    flow = variances.sum() + np.trace(F @ moments @ F.mT, axis1=1, axis2=2).sum()
    assert result.unconditional_loss == pytest.approx(flow / 0.1, rel=1e-9)
