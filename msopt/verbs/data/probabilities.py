"""What the results that infer regimes from data have in common."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

from msopt.arrays import Array
from msopt.empirical.reading.sample import Sample
from msopt.records import named
from msopt.results import Result, Table

_MOST_SPELLS = 15


@dataclass(frozen=True, kw_only=True)
class RegimeProbabilities(Result):
    """`filtered` uses the data up to each date, and `smoothed` all of them: (dates, regimes)."""

    chart = "data_probabilities"

    sample: Sample
    regimes: tuple[str, ...]
    log_likelihood: float
    filtered: Array
    smoothed: Array

    def _probabilities(self) -> dict[str, Any]:
        return {
            "dates": self.sample.timeline.labels,
            "filtered": named(self.filtered.T, self.regimes),
            "smoothed": named(self.smoothed.T, self.regimes),
        }

    def csv(self) -> Table:
        columns = [f"{kind}.{name}" for kind in ("filtered", "smoothed") for name in self.regimes]
        dated = zip(
            self.sample.timeline.labels, self.filtered.tolist(), self.smoothed.tolist(), strict=True
        )
        rows = [[date, *filtered, *smoothed] for date, filtered, smoothed in dated]
        return Table("Regime probabilities", ["date", *columns], rows)

    def _spells(self) -> Table:
        """The runs of dates at which one regime is the most likely, given all the data."""
        labels, likeliest = self.sample.timeline.labels, self.smoothed.argmax(axis=1).tolist()
        rows = []
        for regime, run in itertools.groupby(range(len(labels)), likeliest.__getitem__):
            dates = list(run)
            certainty = self.smoothed[dates, regime].mean()
            rows.append([self.regimes[regime], labels[dates[0]], labels[dates[-1]], certainty])
        note = ""
        if len(rows) > _MOST_SPELLS:
            note = f"The last {_MOST_SPELLS} of {len(rows):,} spells; the CSV file has every date."
        columns = ["regime", "from", "to", "mean probability"]
        return Table("The most likely regime (smoothed)", columns, rows[-_MOST_SPELLS:], note)
