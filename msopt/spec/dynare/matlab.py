"""Look over MATLAB lines, without running them, for what bears on the model."""

from __future__ import annotations

import difflib
import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from msopt.spec.document import Scalar
from msopt.spec.dynare.statements import QUOTED, part
from msopt.spec.dynare.vocabulary import READ
from msopt.spec.parser import NAME

_MARKS = re.compile(rf"(?<![\w)\]}}.'])(?:{QUOTED})|[()\[\]{{}},;]|(?<![=<>~!])=(?!=)")
_OPENING = ("if", "for", "parfor", "while", "switch", "try", "function")
_CLOSING = ("end", *(f"end{word}" for word in _OPENING), "end_try_catch")
_SETS_PARAMETERS = re.compile(r"\b(set_param_value|set_all_parameters|set_parameters)\b")
_MODEL_FIELDS = re.compile(
    r"\bM_\b(?!\.(?!params|Sigma_e|Correlation_matrix))|options_\.(loglinear|partial_information)"
)


@dataclass(frozen=True)
class Command:
    """One MATLAB statement. `target` is the text before its '=', and `value` the text after."""

    text: str
    target: str
    value: Scalar

    @property
    def word(self) -> str:
        return found[0] if (found := NAME.match(self.text)) else ""

    @property
    def nesting(self) -> int:
        """+1 if it opens a loop or a condition, and -1 if it closes one."""
        return (self.word in _OPENING) - (self.text.rpartition(" ")[2] in _CLOSING)

    @property
    def assigned(self) -> list[str]:
        """The variables that it may change."""
        return NAME.findall(self.target.partition("(")[0].partition(".")[0])

    @property
    def changes_model(self) -> bool:
        changed = self.text if self.sets_unseen_names else self.target
        return bool(_MODEL_FIELDS.search(changed) or _SETS_PARAMETERS.search(self.text))

    @property
    def sets_unseen_names(self) -> bool:
        return self.word in ("load", "run", "eval", "evalin", "evalc", "assignin")


def commands(line: Scalar) -> Iterator[Command]:
    depth, start, equals = 0, 0, None
    for found in _MARKS.finditer(f"{line.text};"):
        mark = found[0]
        depth += (mark in "([{") - (mark in ")]}")
        if mark == "=" and depth <= 0 and equals is None:
            equals = found.start()
        elif (mark in ",;" and depth <= 0) or found.start() == len(line.text):
            target = line.text[start:equals].strip() if equals else ""
            value = part(line, equals + 1 if equals else start, found.start())
            if text := line.text[start : found.start()].strip():
                yield Command(text, target, value)
            start, equals = found.end(), None


@functools.lru_cache(maxsize=1000)
def misspelt_keyword(word: str) -> str | None:
    """The keyword that a supposed MATLAB command nearly is. Skipping it would change the model."""
    near = difflib.get_close_matches(word.lower()[:40], sorted(READ), n=1, cutoff=0.87)
    return near[0] if near else None
