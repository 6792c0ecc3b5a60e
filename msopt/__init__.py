"""Optimal policy when the economy switches between regimes.

The names in `__all__` are the public interface. Each is imported when first used, so that the
command line loads only what one command needs.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from msopt.version import __version__

if TYPE_CHECKING:
    from msopt.errors import InputError, MsoptError, NoSolutionError
    from msopt.execution.workers import Execution
    from msopt.model.matrices import from_matrices
    from msopt.output.charts import plot
    from msopt.output.save import save
    from msopt.results import Result, Table
    from msopt.spec.examples import example, examples
    from msopt.spec.load import load, loads
    from msopt.verbs.check import CheckResult, check
    from msopt.verbs.compare import CompareResult, compare
    from msopt.verbs.diff import DiffResult, diff
    from msopt.verbs.import_mod import import_mod
    from msopt.verbs.irf import IrfResult, irf
    from msopt.verbs.minmax import minmax
    from msopt.verbs.minmax_result import MinmaxResult
    from msopt.verbs.moments import MomentsResult, moments
    from msopt.verbs.report import ReportResult, report
    from msopt.verbs.simulate import SimulateResult, simulate
    from msopt.verbs.solve import SolveResult, solve
    from msopt.verbs.sweep import SweepResult, sweep

_HOMES = {
    "errors": ("InputError", "MsoptError", "NoSolutionError"),
    "model.matrices": ("from_matrices",),
    "output.charts": ("plot",),
    "output.save": ("save",),
    "results": ("Result", "Table"),
    "spec.examples": ("example", "examples"),
    "spec.load": ("load", "loads"),
    "execution.workers": ("Execution",),
    "verbs.check": ("CheckResult", "check"),
    "verbs.compare": ("CompareResult", "compare"),
    "verbs.diff": ("DiffResult", "diff"),
    "verbs.import_mod": ("import_mod",),
    "verbs.irf": ("IrfResult", "irf"),
    "verbs.minmax": ("minmax",),
    "verbs.minmax_result": ("MinmaxResult",),
    "verbs.moments": ("MomentsResult", "moments"),
    "verbs.report": ("ReportResult", "report"),
    "verbs.simulate": ("SimulateResult", "simulate"),
    "verbs.solve": ("SolveResult", "solve"),
    "verbs.sweep": ("SweepResult", "sweep"),
}

__all__ = [
    "CheckResult",
    "CompareResult",
    "DiffResult",
    "Execution",
    "InputError",
    "IrfResult",
    "MinmaxResult",
    "MomentsResult",
    "MsoptError",
    "NoSolutionError",
    "ReportResult",
    "Result",
    "SimulateResult",
    "SolveResult",
    "SweepResult",
    "Table",
    "__version__",
    "check",
    "compare",
    "diff",
    "example",
    "examples",
    "from_matrices",
    "import_mod",
    "irf",
    "load",
    "loads",
    "minmax",
    "moments",
    "plot",
    "report",
    "save",
    "simulate",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name == "data":  # not in `__all__`, since it needs an extra
        return importlib.import_module(f"{__name__}.data")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
