"""Svensson and Williams (2007): the growth model, and learning in two New Keynesian models."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
import yaml

import msopt
from msopt.output.charts import style
from replication.comparison import Comparison, Pair, pairs
from replication.workspace import Workspace, spec_path

_LINDE = "us_linde_hidden"
_VARIABLES = ("pi", "y", "i")
_SWITCH_PROBABILITIES = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.001)
_TABLE_5_1 = {
    "omega": "0.0938",
    "gamma": "0.0474",
    "b_f": "0.1375",
    "b_r": "0.0304",
    "b_y": "1.3331",
    "c_pi": "0.8966",
    "c_y": "0.5572",
}
# Means, standard deviations and the loss.
_TABLE_5_2 = {
    "none": ("-0.1165 0.1303 0.0073", "5.2057 5.6003 10.0239", "88.4867"),
    "adaptive": ("-0.0300 0.0299 0.0011", "3.1696 2.7698 9.9989", "38.8710"),
}


def learning(work: Workspace) -> Iterator[Comparison]:
    _transition(work)
    yield _approximation_error(work)
    yield _section_4(work)
    yield _table_5_1(work)
    yield from _table_5_2(work)
    _responses(work)


def _spec(name: str) -> dict:
    return yaml.safe_load(spec_path(name).read_text(encoding="utf-8"))


def _transition(work: Workspace) -> None:
    # With no switches, the forecast is each regime's own law of motion.
    result = work.run("figure_3.1", "solve growth_nonlinear --set p=0")
    spec = _spec("growth_nonlinear")
    alpha, delta = (spec["parameters"][name] for name in ("alpha", "delta"))
    rests = {regime: levels["k"] for regime, levels in result["steady_state"].items()}
    k = np.linspace(min(rests.values()) - 1, max(rests.values()) + 1, 100)
    with work.chart("figure_3.1", "The change in log capital, by regime", [""]) as (panel,):
        for colour, (regime, rest) in zip(style.REGIME_COLOURS, rests.items(), strict=False):
            # Equation (3.6), with the saving rate that makes `rest` its steady state.
            kappa = spec["regimes"][regime]["kappa"]
            saving = (np.exp(kappa) - 1 + delta) * np.exp((1 - alpha) * rest)
            exact = np.log(saving * np.exp(alpha * k) + (1 - delta) * np.exp(k)) - kappa
            law = result["forecast"][regime]["k"]
            panel.plot(k, exact - k, "-", color=colour, label=f"{regime}, nonlinear")
            panel.plot(
                k, law["k"] * k + law["const"] - k, "--", color=colour, label=f"{regime}, linear"
            )
            panel.plot(rest, 0, "*", color=colour, markersize=10)
        panel.set(xlabel="log capital", ylabel="change to next period")


def _approximation_error(work: Workspace) -> Comparison:
    line = "simulate growth_nonlinear --paths 1000 --periods 1000 --burn-in 200"
    errors = [
        work.run(f"figure_3.2/p_{p}", f"{line} --set p={p}")["approximation_error"]["k"]
        for p in _SWITCH_PROBABILITIES
    ]
    staying = [1 - p for p in _SWITCH_PROBABILITIES]
    with work.chart("figure_3.2", "Mean square approximation error", [""]) as (panel,):
        panel.plot(staying, errors, marker="o")
        panel.set(xlabel="probability of staying in a regime", ylim=(0, None))
    return Comparison(
        "Figure 3.2: the mean square error by the probability of staying",
        [f"{p:g}" for p in staying],
        [[f"{error:.2g}" for error in errors]],
    )


def _section_4(work: Workspace) -> Comparison:
    result = work.run("figures_4", "solve nk_hidden --learning bayesian --plot")
    figures = {f"loss, {kind}": each for kind, each in result["losses"].items()}
    names = {
        "experimenting": "adaptive less bayesian",
        "experimenting_like_for_like": "value of experimenting, like for like",
    }
    figures |= {names.get(k, f"value of {k}"): each for k, each in result["value_of"].items()}
    rows = [[name, each["value"], each["error"], each["method"]] for name, each in figures.items()]
    return Comparison("Section 4, from equal beliefs", ["", "value", "error", "method"], rows)


def _table_5_1(work: Workspace) -> Comparison:
    shares = work.run("table_5.1", "moments us_linde")["regime_shares"]
    modes = _spec("us_linde")["regimes"]
    means = [
        Pair(printed, sum(share * modes[mode][name] for mode, share in shares.items()))
        for name, printed in _TABLE_5_1.items()
    ]
    row = [Pair("0.2869", shares["forward"]), *means]
    title = "Table 5.1: the long-run share of the first mode, and the mean coefficients"
    return Comparison(title, ["share", *_TABLE_5_1], [row])


def _table_5_2(work: Workspace) -> Iterator[Comparison]:
    rows, means = [], []
    for kind, (mean, std, loss) in _TABLE_5_2.items():
        line = f"simulate {_LINDE} --learning {kind} --paths 1000 --periods 1000 --plot"
        result = work.run(f"table_5.2/{kind}", line)
        # The same paths again, since no command scores the level of the interest rate.
        paths = msopt.simulate(
            spec_path(_LINDE), learning=kind, paths=1000, periods=1000, save_paths=True
        ).paths()
        in_levels = np.mean(paths["pi"] ** 2 + paths["y"] ** 2 + 0.2 * paths["i"] ** 2)
        stds = pairs(std, (result["std"][name] for name in _VARIABLES))
        rows.append([kind, *stds, Pair(loss, result["period_loss"]), Pair(loss, in_levels)])
        errors = result["standard_errors"]
        figures = [*(errors["std"][name] for name in _VARIABLES), errors["period_loss"]]
        rows.append(["standard error", *(f"{error:.2g}" for error in figures), ""])
        means.append([kind, *pairs(mean, (result["mean"][name] for name in _VARIABLES))])
        means.append(["standard error", *(f"{errors['mean'][name]:.2g}" for name in _VARIABLES)])
    columns = ["learning", *(f"std of {name}" for name in _VARIABLES), "loss", "loss on level of i"]
    yield Comparison("Table 5.2", columns, rows)
    yield Comparison("Table 5.2, the means", ["learning", *_VARIABLES], means)


def _responses(work: Workspace) -> None:
    line = f"irf {_LINDE} --periods 50 --paths 10000 --learning"
    found = {
        kind: work.run(f"figure_5.2/{kind}", f"{line} {kind}") for kind in ("adaptive", "none")
    }
    lines = {f"median, learning {kind}": result["median"] for kind, result in found.items()}
    lines["constant coefficients"] = found["none"]["constant_coefficients"]
    cases = list(itertools.product(_VARIABLES, ("e_pi", "e_y")))
    titles = [f"{name} to {shock}" for name, shock in cases]
    with work.chart("figure_5.2", "Responses with a hidden mode", titles, 2) as panels:
        for panel, (name, shock) in zip(panels, cases, strict=True):
            for label, responses in lines.items():
                panel.plot(responses[shock][name], label=label)
            style.zero_line(panel)
            style.period_axis(panel, 50)
