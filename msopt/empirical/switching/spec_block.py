"""An estimated switching regression as text that a spec can take."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import yaml

from msopt.empirical.reading.series import identifier
from msopt.empirical.regression import Regression
from msopt.empirical.switching.likelihood import Parameters
from msopt.errors import InputError
from msopt.records import named

_DIGITS = 8


def regime_names(given: str | Sequence[str] | None, count: int) -> tuple[str, ...]:
    if given is None:
        return tuple(f"regime{number}" for number in range(1, count + 1))
    names = tuple(name.strip() for name in (given.split(",") if isinstance(given, str) else given))
    if len(set(names)) != count or len(names) != count:
        raise InputError(f"--names needs {count} different names, with commas between them")
    for name in names:
        if not re.fullmatch(r"\w[\w-]{0,39}", name):
            raise InputError(f"'{name[:40]}' cannot name a regime; use letters, digits, _ and -")
    return names


def error_terms(order: int) -> list[str]:
    return [f"ar{lag}" for lag in range(1, order + 1)]


def parameter_names(regression: Regression, order: int) -> list[str]:
    """A name for each coefficient and then for the standard deviation: i_pi, i_lag1, i_std."""
    stem = identifier(regression.equations[0])[:40]
    lags = {feed.column: f"lag{feed.lag}" for feed in regression.feedback}
    names: list[str] = []
    for column, term in enumerate([*regression.terms, *error_terms(order), "std"]):
        spelt = re.sub(r"\(\+(\d+)\)", r"_lead\1", re.sub(r"\(-(\d+)\)", r"_lag\1", term))
        name = f"{stem}_{lags.get(column) or identifier(spelt).strip('_')[:40]}"
        names.append(f"{name}_{column + 1}" if name in names else name)
    return names


def move_name(today: int, tomorrow: int) -> str:
    return f"p_{today + 1}{tomorrow + 1}"


def beta_text(prior: tuple[float, float]) -> str:
    return f"beta({prior[0]:.6g},{prior[1]:.6g})"


@dataclass(frozen=True)
class SpecBlocks:
    """`regimes` and `transition`, ready to be appended to a spec."""

    regression: Regression
    regimes: Sequence[str]
    estimates: Parameters

    def with_numbers(self) -> str:
        rows = self._transition()
        for today, row in enumerate(rows):
            row[today] = round(1 - (sum(row) - row[today]), _DIGITS)
        return self._document([], {"transition": rows})

    def with_parameters(self, priors: Mapping[str, tuple[float, float] | None]) -> str:
        """With a parameter for each probability of a move, which minmax can then vary."""
        moves: dict[str, float] = {}
        rows = []
        for today, row in enumerate(self._transition()):
            names = [move_name(today, tomorrow) for tomorrow in range(len(row))]
            leaving = {name: row[k] for k, name in enumerate(names) if k != today}
            moves |= leaving
            names[today] = " - ".join(["1", *leaving])
            rows.append(names)
        flags = " ".join(f"--prior '{name}={beta_text(ab)}'" for name, ab in priors.items() if ab)
        comments = [f"msopt minmax SPEC {flags}"] if flags else []
        return self._document(comments, {"transition": rows, "parameters": moves})

    def _transition(self) -> list[list[float]]:
        """Rounded down, so that the moves out of a regime never add up to more than one."""
        scale = 10**_DIGITS
        return [[int(p * scale) / scale for p in row] for row in self.estimates.transition]

    def _document(self, comments: list[str], keys: Mapping[str, object]) -> str:
        at, regression = self.estimates, self.regression
        names = parameter_names(regression, len(at.ar))
        table = np.column_stack([at.coefficients, np.tile(at.ar, (len(at.std), 1)), at.std])
        rounded = [[float(f"{value:.{_DIGITS}g}") for value in row] for row in table]
        lags = [f"error(-{lag})" for lag in range(1, len(at.ar) + 1)]
        terms = [
            name if term == "const" else f"{name}*{term}"
            for name, term in zip(names, [*regression.terms, *lags, "shock"], strict=True)
        ]
        equations = [(regression.equations[0], terms)]
        if lags:
            own = len(regression.terms)
            equations = [(regression.equations[0], [*terms[:own], "error"]), ("error", terms[own:])]
        heading = [
            f"Estimated on {self.regression.sample.span}; rows of the transition matrix are today.",
            *(f"{left} = {' + '.join(right)}" for left, right in equations),
            *comments,
        ]
        body = yaml.safe_dump(
            {"regimes": named(rounded, self.regimes, names), **keys},
            sort_keys=False,
            default_flow_style=None,
            allow_unicode=True,
            width=100,
        )
        printable = ("".join(filter(str.isprintable, line)) for line in heading)
        # The empty first line keeps the block apart from a spec that lacks its final line end.
        return "\n" + "".join(f"# {line}\n" for line in printable) + body
