"""Declare a group of flags once, as a class, and use it in many commands."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the arguments of each group in a signature as flags of the command itself."""
    own = inspect.signature(command, eval_str=True).parameters
    groups = {
        name: inspect.signature(each.annotation, eval_str=True).parameters
        for name, each in own.items()
        if dataclasses.is_dataclass(each.annotation) or hasattr(each.annotation, "__signature__")
    }
    parameters = [parameter for name, parameter in own.items() if name not in groups]
    parameters += [flag for group in groups.values() for flag in group.values()]

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = own[name].annotation(**{flag: given.pop(flag) for flag in group})
        command(**given)

    flags = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    wrapper.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return wrapper
