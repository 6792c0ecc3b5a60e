"""From data to regimes: the verbs of `msopt data`, on a path or a DataFrame.

    from msopt import data
    data.breaks(data.example("nile"), "volume").equations["volume"]["sup"]

They need the extra `data`. docs/data.md describes the files, the series and the results.
"""

from msopt.empirical.reading.examples import example
from msopt.verbs.data.breaks import BreaksResult, breaks
from msopt.verbs.data.filter import FilterResult, filter, likelihood
from msopt.verbs.data.show import SeriesResult, show
from msopt.verbs.data.svar import svar
from msopt.verbs.data.svar_result import SvarResult
from msopt.verbs.data.switching import SwitchingResult, switching

__all__ = [
    "BreaksResult",
    "FilterResult",
    "SeriesResult",
    "SvarResult",
    "SwitchingResult",
    "breaks",
    "example",
    "filter",
    "likelihood",
    "show",
    "svar",
    "switching",
]
