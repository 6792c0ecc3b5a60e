"""Optimal policy when the economy switches between regimes.

The names in `__all__` are the public interface. Each is imported when first used, so that the
command line loads only what one command needs.
"""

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
    from msopt.results.check import CheckResult
    from msopt.results.compare import CompareResult
    from msopt.results.diff import DiffResult
    from msopt.results.irf import IrfResult
    from msopt.results.minmax import MinmaxResult
    from msopt.results.moments import MomentsResult
    from msopt.results.report import ReportResult
    from msopt.results.simulate import SimulateResult
    from msopt.results.solve import SolveResult
    from msopt.results.sweep import SweepResult
    from msopt.spec.examples import example, examples
    from msopt.spec.load import load, loads
    from msopt.verbs.check import check
    from msopt.verbs.compare import compare
    from msopt.verbs.diff import diff
    from msopt.verbs.import_mod import import_mod
    from msopt.verbs.irf import irf
    from msopt.verbs.minmax import minmax
    from msopt.verbs.moments import moments
    from msopt.verbs.report import report
    from msopt.verbs.simulate import simulate
    from msopt.verbs.solve import solve
    from msopt.verbs.sweep import sweep

_HOMES: dict[str, tuple[str, ...]] = {
    "errors": ("InputError", "MsoptError", "NoSolutionError"),
    "model.matrices": ("from_matrices",),
    "output.charts": ("plot",),
    "output.save": ("save",),
    "results": ("Result", "Table"),
    "spec.examples": ("example", "examples"),
    "spec.load": ("load", "loads"),
    "execution.workers": ("Execution",),
    "verbs.import_mod": ("import_mod",),
}
_VERBS = "check compare diff irf minmax moments report simulate solve sweep"
for _verb in _VERBS.split():
    _HOMES |= {f"verbs.{_verb}": (_verb,), f"results.{_verb}": (f"{_verb.title()}Result",)}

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
