"""From data to regimes: the verbs of `msopt data`, on a path or a DataFrame.

    from msopt import data
    data.breaks(data.example("nile"), "volume").equations["volume"]["sup"]

They need the extra `data`. docs/data.md describes the files, the series and the results.
"""

from msopt.empirical.reading.examples import example
from msopt.empirical.reading.sample import Reading
from msopt.results.data.breaks import BreaksResult
from msopt.results.data.regimes import FilterResult, SwitchingResult
from msopt.results.data.show import SeriesResult
from msopt.results.data.svar import SvarResult
from msopt.verbs.data.breaks import breaks
from msopt.verbs.data.filter import filter, likelihood
from msopt.verbs.data.show import show
from msopt.verbs.data.svar import svar
from msopt.verbs.data.switching import switching

__all__ = [
    "BreaksResult",
    "FilterResult",
    "Reading",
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
