"""Moments of a large model, and simulation against a per-path loop."""

import numpy as np

import msopt
from benchmarks.measure import SPECS, best_time, memory, run_python, speed_up

EURO = SPECS / "euro_persistence.yaml"


def per_path_loop(paths, periods):
    """The same statistics from a loop over paths and periods, with draws made ahead."""
    model, solution = msopt.check(EURO), msopt.solve(EURO).solution
    P, T, C, W = (model.matrices[name] for name in "PTCW")
    controls = model.forward + model.instruments
    G = [
        np.vstack([np.eye(len(model.states)), [list(rows[name].values()) for name in controls]])
        for rows in solution.values()
    ]
    M = [T[0, 0] @ each for each in G]
    random = np.random.default_rng(0)
    means, stds, losses = [], [], []
    for _ in range(paths):
        shocks = random.standard_normal((periods, 2)) @ C[0, 0].T
        uniforms = random.random(periods)
        x, regime = np.eye(len(model.states))[-1], int(random.random() < 0.5)
        w = np.empty((periods, len(G[0])))
        for t in range(periods):
            w[t] = G[regime] @ x
            x = M[regime] @ x + shocks[t]
            regime = int(uniforms[t] > P[regime, 0])
        means.append(w.mean(axis=0))
        stds.append(w.std(axis=0))
        losses.append((w @ W[0] * w).sum(axis=1).mean())
    return np.mean(means, axis=0), np.mean(stds, axis=0), np.mean(losses)


def rows():
    _, megabytes = run_python("msopt.moments(models.forward_looking(100, 4))")
    yield memory("`moments`, 100 states and 4 regimes", megabytes)

    losses = []
    loop = best_time(lambda: losses.append(per_path_loop(1000, 1000)[2]), 2)
    ours = best_time(
        lambda: losses.append(msopt.simulate(EURO, paths=1000, periods=1000).period_loss), 5
    )
    np.testing.assert_allclose(losses[0], losses[-1], rtol=0.01)
    yield speed_up("`simulate`, 1,000 paths of 1,000 periods, against a per-path loop", loop, ours)
