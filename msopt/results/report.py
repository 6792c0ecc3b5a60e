"""The result of `report`."""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, TypeAlias

from msopt.policies.problem import Problem
from msopt.results import Cell, Result, Table
from msopt.spec.types import Spec

# The text and the tables of a saved study, and the result to chart.
Contents: TypeAlias = tuple[tuple[str, ...], tuple[Table, ...], Result | None]


@dataclass(frozen=True, kw_only=True)
class SavedMinmax(Result):
    """What a minmax.json has to chart, with nothing solved again.

    `ranking` pairs the best assumptions with their values of the `aim`, from the least, and
    `responses[instrument][term]` has the best one's coefficient in each of the `regimes`.
    """

    command = "minmax"
    chart = "saved_minmax"

    aim: str
    ranking: Sequence[tuple[Mapping[str, float], float]]
    regimes: Sequence[str]
    responses: Mapping[str, Mapping[str, Sequence[float]]]

    def words(self, assumed: Mapping[str, float]) -> str:
        return ", ".join(f"{self.view.label(name)} = {at:.4g}" for name, at in assumed.items())


@dataclass(frozen=True, kw_only=True)
class ReportResult(Result):
    """A model and all that follows from it. `save` writes the page, report.html.

    Attributes
    ----------
    results : dict
        The solve, irf, moments and compare results that apply, by command.
    reasons : dict
        For each section in turn, why it is not included, or an empty string.
    sections : tuple
        The parts of the page, each with its `title`, `text`, `tables` and `reason`.
    """

    command = "report"
    chart = "report"

    results: dict[str, Result] = field(repr=False)
    reasons: dict[str, str]
    saved: dict[str, Contents] = field(repr=False)
    spec: Spec | None = field(repr=False)
    sections: tuple[Any, ...] = field(default=(), repr=False)
    problem: Problem = field(repr=False, compare=False)

    def __post_init__(self) -> None:
        if not self.sections:
            layout = importlib.import_module("msopt.output.report.sections")
            object.__setattr__(self, "sections", layout.sections(self))

    @property
    def title(self) -> str:
        return self.provenance.name or (PurePath(self.spec.file).name if self.spec else "Report")

    def payload(self) -> dict[str, Any]:
        included = {key: not reason for key, reason in self.reasons.items()}
        return {"sections": included} | {k: each.to_dict() for k, each in self.results.items()}

    def csv(self) -> Table:
        rows: list[list[Cell]] = [[key, not why, why] for key, why in self.reasons.items()]
        return Table("Sections of the report", ["section", "included", "remark"], rows)

    def tables(self) -> list[Table]:
        return [table for section in self.sections for table in section.tables]
