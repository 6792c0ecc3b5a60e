"""The result of `data show`."""

from dataclasses import dataclass

from msopt.records import key, named
from msopt.results import Table
from msopt.results.data import DataResult


@dataclass(frozen=True, kw_only=True)
class SeriesResult(DataResult):
    """Series as they were read and transformed.

    Attributes
    ----------
    dates : list of str
    series : dict
        The values of each series by name, with NaN where there is none.
    """

    command = "show"

    dates: list[str] = key(derive=lambda self: self.sample.timeline.labels)
    series: dict[str, list[float]] = key(
        derive=lambda self: named(self.sample.values.T, self.sample.names)
    )

    def csv(self) -> Table:
        return self._by_date("Series", self.sample.names, self.sample.values)
