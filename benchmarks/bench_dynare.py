"""One-regime discretion: a sweep against Dynare's own solver, called at each point under Octave."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import msopt
from benchmarks.measure import Row, best_time, speed_up

WORK = "1,000 points of one-regime discretion, against Dynare under Octave"
SLOPES = np.linspace(0.05, 0.5, 1000)
TERMS = ("y(-1)", "pi(-1)", "i(-1)", "eg", "eu")
AGREEMENT = 1e-9

# Both stop when an iteration changes the solution by less than 1e-12.
MODEL = """
var y pi eg eu i di; varexo eta_g eta_u; parameters alpha;
alpha = 0.18;
model(linear);
  y = 0.56*y(+1) + 0.44*y(-1) - 0.06*(i - pi(+1)) + eg;
  pi = 0.52*pi(+1) + 0.48*pi(-1) + alpha*y + eu;
  eg = 0.01*eg(-1) + eta_g;
  eu = 0.01*eu(-1) + eta_u;
  di = i - i(-1);
end;
shocks; var eta_g; stderr 0.65; var eta_u; stderr 0.7; end;
planner_objective pi^2 + 0.5*y^2 + 0.2*di^2;
discretionary_policy(instruments=(i), planner_discount=0.96, discretionary_tol=1e-12,
                     irf=0, nomoments, nograph, noprint);
"""
# Only the solver's calls are timed. It starts each from the solution at the point before.
LOOP = """
dynare euro.mod nolog
slopes = load('slopes.txt'); rules = zeros(numel(slopes), 5); seconds = 0;
for k = 1:numel(slopes)
  M_.params(1) = slopes(k);
  began = tic;
  [dr, info] = discretionary_policy_1(options_.instruments, M_, options_, oo_);
  seconds += toc(began);
  assert(info(1) == 0);
  row = dr.inv_order_var(5);
  states = dr.order_var(M_.nstatic + (1:M_.nspred));
  rules(k, :) = [dr.ghx(row, arrayfun(@(v) find(states == v), [1 2 5])), dr.ghu(row, :)];
end
save('-ascii', '-double', 'rules.txt', 'rules');
save('-ascii', '-double', 'seconds.txt', 'seconds');
"""


def _octave(script: str, folder: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        ["octave-cli", "--eval", script], cwd=folder, capture_output=True, text=True
    )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        if (
            not shutil.which("octave-cli")
            or not _octave("disp(which('dynare'))", folder).stdout.strip()
        ):
            yield Row(WORK, "not measured: Octave or Dynare is missing")
            return
        Path(folder, "euro.mod").write_text(MODEL)
        np.savetxt(Path(folder, "slopes.txt"), SLOPES)
        done = _octave(LOOP, folder)
        if not Path(folder, "seconds.txt").exists():
            raise RuntimeError(f"Dynare failed: {done.stdout[-1000:]}{done.stderr[-1000:]}")
        theirs, seconds = (np.loadtxt(Path(folder, f"{n}.txt")) for n in ("rules", "seconds"))

    spec = msopt.loads(MODEL, "euro.mod")
    result = msopt.sweep(spec, {"alpha": SLOPES})
    ours = np.stack([result.column(f"rule.base.i.{term}") for term in TERMS], axis=1)
    if not (gap := np.abs(ours - theirs).max()) <= AGREEMENT:
        raise RuntimeError(f"the rules differ from Dynare's by {gap:.3g}")
    sweep_seconds = best_time(lambda: msopt.sweep(spec, {"alpha": SLOPES}))
    yield speed_up(f"{WORK} (rules within {gap:.0e})", float(seconds), sweep_seconds)
