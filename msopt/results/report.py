"""The result of `report`."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from msopt.results import Cell, Result, Table
from msopt.spec.types import Spec

_TITLES = {
    "model": "The model",
    "regimes": "Regimes",
    "parameters": "Parameters",
    "solve": "Policy and equilibrium",
    "stability": "Stability",
    "irf": "Responses to shocks",
    "moments": "Moments",
    "compare": "Comparison of policies",
    "sweep": "Sweep",
    "minmax": "Robust choice",
}


@dataclass(frozen=True)
class Section:
    """`charted` is the result whose charts follow the tables. `reason` says why it is empty."""

    key: str
    text: tuple[str, ...] = ()
    tables: tuple[Table, ...] = ()
    charted: Result | None = None
    reason: str = ""

    @property
    def title(self) -> str:
        return _TITLES[self.key]


@dataclass(frozen=True, kw_only=True)
class ReportResult(Result):
    """A model and all that follows from it. `save` writes the page, report.html.

    Attributes
    ----------
    results : dict
        The solve, irf, moments and compare results that apply, by command.
    sections : tuple of Section
        The parts of the page. `notes` says why one is not included.
    """

    command = "report"
    chart = "report"

    results: dict[str, Result] = field(repr=False)
    sections: tuple[Section, ...] = field(repr=False)
    spec: Spec | None = field(repr=False)

    @property
    def title(self) -> str:
        return self.provenance.name or (PurePath(self.spec.file).name if self.spec else "Report")

    def payload(self) -> dict[str, Any]:
        included = {section.key: not section.reason for section in self.sections}
        return {"sections": included} | {k: each.to_dict() for k, each in self.results.items()}

    def csv(self) -> Table:
        rows: list[list[Cell]] = [[s.key, not s.reason, s.reason] for s in self.sections]
        return Table("Sections of the report", ["section", "included", "remark"], rows)

    def tables(self) -> list[Table]:
        return [table for section in self.sections for table in section.tables]
