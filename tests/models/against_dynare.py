"""Run Dynare itself on every file in dynare/, and compare msopt with it.

    python -m tests.models.against_dynare [--store] [NAME ...]

This needs Octave and Dynare (on Debian, the packages `octave` and `dynare`). With --store,
Dynare's numbers are written beside each file, where the default tests read them.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import msopt

FOLDER = Path(__file__).parent / "dynare"
NAMES = sorted(path.stem for path in FOLDER.glob("*.mod"))
TOLERANCE = 1e-8
_RENAMED = {"const": "const_1"}
_EXPORT = """
count = M_.orig_endo_nbr - sum(strncmp(M_.endo_names(1:M_.orig_endo_nbr), 'MULT_', 5));
out = struct('dynare', dynare_version(), 'variables', {M_.endo_names(1:count)});
out.mean = oo_.mean(1:count);
out.covariance = oo_.var(1:count, 1:count);
out.autocorrelation = diag(oo_.autocorr{1})(1:count);
for shock = M_.exo_names(diag(M_.Sigma_e) > 0)'
  for k = 1:count
    out.irf.(shock{1})(k, :) = oo_.irfs.([M_.endo_names{k} '_' shock{1}]);
  end
end
if isfield(oo_, 'osr')
  out.coefficients = oo_.osr.optim_params;
  out.loss = oo_.osr.objective_function;
end
file = fopen('out.json', 'w'); fputs(file, jsonencode(out)); fclose(file);
"""


def run_dynare(name):
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(FOLDER, scratch, dirs_exist_ok=True)
        # Under another name, since Octave would take a model called osr for the command.
        Path(scratch, f"{name}.mod").rename(Path(scratch, "compared.mod"))
        script = f"dynare compared.mod nolog\n{_EXPORT}"
        done = subprocess.run(
            ["octave-cli", "--eval", script], cwd=scratch, capture_output=True, text=True
        )
        if not Path(scratch, "out.json").exists():
            sys.exit(f"Dynare failed on {name}.mod:\n{done.stdout[-1500:]}{done.stderr[-1500:]}")
        return json.loads(Path(scratch, "out.json").read_text())


def stored(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def gaps(model, dynare):
    """The largest absolute difference in each kind of figure. A rule has Dynare's coefficients."""
    settings = {"rule": "osr", "set": dynare["coefficients"]} if "coefficients" in dynare else {}
    names = [_RENAMED.get(name, name) for name in dynare["variables"]]
    irf = msopt.irf(model, periods=12, **settings).irf
    moments = msopt.moments(model, **settings)
    std = np.array([moments.std[name] for name in names])
    correlation = np.array([[moments.correlation[a][b] for b in names] for a in names])
    sizes = np.outer(std, std)  # a variable that never moves has no correlation
    ours = {
        "irf": [[irf[shock][name] for name in names] for shock in dynare["irf"]],
        "mean": [moments.mean[name] for name in names],
        "covariance": np.where(sizes == 0, 0.0, correlation * sizes),
        "autocorrelation": [moments.autocorrelation[name][0] for name in names],
    }
    if settings:
        ours["loss"] = moments.period_loss
    theirs = dynare | {"irf": list(dynare["irf"].values())}
    return {key: _largest_gap(figures, theirs[key]) for key, figures in ours.items()}


def _largest_gap(ours, theirs):
    """Both may leave a figure undefined. If only one does, the gap is infinite."""
    ours, theirs = np.array(ours, float), np.array(theirs, float)
    gap = np.where(np.isnan(ours) & np.isnan(theirs), 0.0, np.abs(ours - theirs))
    return float(np.nan_to_num(gap, nan=np.inf).max())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--store", action="store_true")
    options = parser.parse_args()
    if shutil.which("octave-cli") is None:
        sys.exit("Octave is not installed")
    agreed = True
    for name in options.names:
        model, dynare = FOLDER / f"{name}.mod", run_dynare(name)
        if options.store:
            model.with_suffix(".json").write_text(json.dumps(dynare, separators=(",", ":")) + "\n")
        found = gaps(model, dynare)
        holds = max(found.values()) <= TOLERANCE
        report = ", ".join(f"{key} {gap:.0e}" for key, gap in found.items())
        if "loss" in dynare:
            best = msopt.solve(model, rule="osr").mean_loss
            holds &= best <= dynare["loss"] * (1 + 1e-12)
            report += f"; optimum {best:.12g} against Dynare's {dynare['loss']:.12g}"
        print(f"{'ok  ' if holds else 'FAIL'} {name}: {report}", flush=True)
        agreed &= holds
    return not agreed


if __name__ == "__main__":
    sys.exit(main())
