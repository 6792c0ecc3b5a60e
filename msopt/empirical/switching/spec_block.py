"""An estimated switching regression as text that a spec can take."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import yaml

from msopt.arrays import Array
from msopt.empirical.reading.series import identifier
from msopt.empirical.regression import Regression
from msopt.empirical.switching.likelihood import Parameters
from msopt.errors import InputError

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


def parameter_names(regression: Regression) -> list[str]:
    """A name for each coefficient and then for the standard deviation: i_pi, i_lag1, i_std."""
    stem = identifier(regression.equations[0])[:40]
    lags = {feed.column: f"lag{feed.lag}" for feed in regression.feedback}
    names: list[str] = []
    for column, term in enumerate([*regression.terms, "std"]):
        spelt = re.sub(r"\(\+(\d+)\)", r"_lead\1", re.sub(r"\(-(\d+)\)", r"_lag\1", term))
        name = f"{stem}_{lags.get(column) or identifier(spelt).strip('_')[:40]}"
        names.append(f"{name}_{column + 1}" if name in names else name)
    return names


def move_name(today: int, tomorrow: int) -> str:
    return f"p_{today + 1}{tomorrow + 1}"


def regimes_block(regression: Regression, regimes: Sequence[str], estimates: Parameters) -> str:
    """`regimes` and `transition`, ready to be appended to a spec."""
    rows = []
    for today, row in enumerate(_rounded(estimates.transition)):
        row[today] = round(1 - (sum(row) - row[today]), _DIGITS)
        rows.append(row)
    return _document(regression, regimes, estimates, [], {"transition": rows})


def priors_block(
    regression: Regression,
    regimes: Sequence[str],
    estimates: Parameters,
    priors: Mapping[str, tuple[float, float] | None],
) -> str:
    """The same with a parameter for each probability of a move, which minmax can then vary."""
    moves: dict[str, float] = {}
    rows = []
    for today, row in enumerate(_rounded(estimates.transition)):
        names = [move_name(today, tomorrow) for tomorrow in range(len(row))]
        leaving = {name: row[k] for k, name in enumerate(names) if k != today}
        moves |= leaving
        names[today] = " - ".join(["1", *leaving])
        rows.append(names)
    flags = " ".join(f"--prior '{name}={beta_text(ab)}'" for name, ab in priors.items() if ab)
    comments = [f"msopt minmax SPEC {flags}"] if flags else []
    keys = {"transition": rows, "parameters": moves}
    return _document(regression, regimes, estimates, comments, keys)


def beta_text(prior: tuple[float, float]) -> str:
    return f"beta({prior[0]:.6g},{prior[1]:.6g})"


def _rounded(transition: Array) -> list[list[float]]:
    """Rounded down, so that the moves out of a regime never add up to more than one."""
    return [[int(p * 10**_DIGITS) / 10**_DIGITS for p in row] for row in transition]


def _document(
    regression: Regression,
    regimes: Sequence[str],
    estimates: Parameters,
    comments: list[str],
    keys: Mapping[str, object],
) -> str:
    names = parameter_names(regression)
    values = {
        regime: {
            name: float(f"{value:.{_DIGITS}g}")
            for name, value in zip(names, [*coefficients, std], strict=True)
        }
        for regime, coefficients, std in zip(
            regimes, estimates.coefficients, estimates.std, strict=True
        )
    }
    terms = [
        name if term == "const" else f"{name}*{term}"
        for name, term in zip(names, [*regression.terms, "shock"], strict=True)
    ]
    heading = [
        f"Estimated on {regression.sample.span}; rows of the transition matrix are today.",
        f"{regression.equations[0]} = {' + '.join(terms)}",
        *comments,
    ]
    body = yaml.safe_dump(
        {"regimes": values, **keys},
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        width=100,
    )
    printable = ("".join(filter(str.isprintable, line)) for line in heading)
    # The empty first line keeps the block apart from a spec that lacks its final line end.
    return "\n" + "".join(f"# {line}\n" for line in printable) + body
