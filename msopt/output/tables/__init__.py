from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from msopt.results import Table


def coefficient_table(
    title: str, values: Mapping[str, Any], regimes: list[str], note: str = ""
) -> Table:
    """A simple rule's coefficients, each of which is one number or one for each regime."""
    rows = [
        [name, *(value[r] if isinstance(value, Mapping) else value for r in regimes)]
        for name, value in values.items()
    ]
    return Table(title, ["", *regimes], rows, note)
