"""The tables of `diff`."""

from msopt.results import Cell, Table
from msopt.results.diff import DiffResult, in_full


def tables(result: DiffResult) -> list[Table]:
    rows: list[list[Cell]] = [
        [
            each.key,
            "(absent)" if each.kind == "added" else in_full(each.old),
            "(absent)" if each.kind == "missing" else in_full(each.new),
            *("" if gap is None else f"{gap:.2g}" for gap in (each.absolute, each.relative)),
        ]
        for each in result.differences
    ]
    columns = ["key", "old", "new", "absolute", "relative"]
    return [Table("Largest differences", columns, rows, result.verdict())] if rows else []
