"""Options that name some of a model's variables or policies."""

from collections.abc import Sequence
from typing import TypeAlias

from msopt.errors import InputError, one_of
from msopt.model.space import Layout

Names: TypeAlias = str | Sequence[str] | None


def names_of(asked: str | Sequence[str], flag: str) -> tuple[str, ...]:
    """The names in a sequence or a comma list, each once."""
    words = [word.strip() for word in asked.split(",")] if isinstance(asked, str) else asked
    if not (names := tuple(dict.fromkeys(filter(None, words)))):
        raise InputError(f"{flag} needs one or more names, with commas between them")
    return names


def chosen_variables(layout: Layout, asked: Names, flag: str = "--variables") -> tuple[str, ...]:
    """The variables that are asked for, in that order. Empty if the option is not given."""
    if asked is None:
        return ()
    return tuple(one_of(name, layout.variables, "variable") for name in names_of(asked, flag))
