"""The settings that every solving verb takes, as keywords in Python and as flags."""

import os
from collections.abc import Mapping, Sequence
from typing import Annotated, TypedDict

from msopt.errors import one_of

OBSERVED = "observed"  # the `learning` under which the regime is seen
OBJECTIVES = ("start", "unconditional")


class Settings(TypedDict, total=False):
    """Each overrides the spec, unless it is None. Its annotation has the flag's form and help."""

    set: Annotated[
        Mapping[str, float | str] | None,
        "NAME=VALUE",
        "Change a value; REGIME.NAME for one regime. Repeatable.",
    ]
    values: Annotated[
        str | os.PathLike[str] | None,
        "FILE.mat",
        "For a Dynare file, take parameters and steady state from the results that it saved.",
    ]
    policy: Annotated[str | None, "KIND", "discretion or commitment."]
    rule: Annotated[
        str | None, "NAME", "Follow this rule of the spec, and optimise its free coefficients."
    ]
    objective: Annotated[
        str | None, "LOSS", "What --rule minimises: start (the default) or unconditional."
    ]
    learning: Annotated[
        str | None,
        "KIND",
        "Hide the regime, and learn it: none, adaptive or bayesian. With observed, it is seen.",
    ]
    beliefs: Annotated[
        Sequence[float] | None, "P,P,...", "Beliefs about a hidden regime at date 0."
    ]
    start: Annotated[str | None, "REGIME", "The regime at date 0."]
    timing: Annotated[str | None, "KIND", "current or averaged."]


def believed_regime(key: str, regimes: Sequence[str]) -> int | None:
    """The regime of a grid key `belief.REGIME`, or None for any other key."""
    prefix, dot, name = key.partition(".")
    if prefix != "belief" or not dot or (prefix in regimes and name not in regimes):
        return None
    return regimes.index(one_of(name, regimes, "regime"))
