"""Read the regimes, their transition matrices and the parameters that they set."""

import itertools
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from msopt import limits
from msopt.errors import InputError, Place, listed
from msopt.spec.document import Node, Scalar, as_fields, as_items, as_pairs, as_scalar
from msopt.spec.expressions import ONE
from msopt.spec.types import Chain, Formula, Parameter

_REGIME_NAME = re.compile(r"[\w+-]+( [\w+-]+)*")
ReadFormula = Callable[[Node, str], Formula]


@dataclass(frozen=True)
class ChainText:
    """A chain before its expressions are parsed: regime -> the parameters that it sets."""

    name: str
    regimes: tuple[tuple[Scalar, tuple[tuple[Scalar, Node], ...]], ...]
    transition: Node | None
    place: Place

    def parameter_keys(self) -> list[Scalar]:
        """Each parameter that the chain sets, once."""
        return list({key.text: key for _, pairs in self.regimes for key, _ in pairs}.values())


def chain_texts(fields: Mapping[str, Node], file: str) -> list[ChainText]:
    if "chains" not in fields:
        return [_chain_text("", fields, Place(file))]
    for key in ("regimes", "transition"):
        if key in fields:
            raise InputError(f"give either 'chains' or '{key}', not both", fields[key].place)
    chains = [
        _chain_text(
            key.text, as_fields(node, f"chain '{key.text}'", ("regimes", "transition")), key.place
        )
        for key, node in as_pairs(fields["chains"], "'chains'")
    ]
    if not chains:
        raise InputError("'chains' names no chain", fields["chains"].place)
    _check_count(math.prod(len(chain.regimes) for chain in chains), fields["chains"].place)
    return chains


def _check_count(count: int, place: Place) -> None:
    if count > limits.REGIMES:
        raise InputError(f"more regimes than the limit of {limits.REGIMES}", place)


def _chain_text(name: str, fields: Mapping[str, Node], place: Place) -> ChainText:
    transition = fields.get("transition")
    pairs = as_pairs(fields["regimes"], "'regimes'") if "regimes" in fields else ()
    if not pairs:
        if name or transition is not None:
            where = place if transition is None else transition.place
            raise InputError("'regimes' is missing; name each regime and its parameters", where)
        return ChainText(name, ((Scalar("base", place), ()),), None, place)
    _check_count(len(pairs), fields["regimes"].place)
    for key, _ in pairs:
        if not _REGIME_NAME.fullmatch(key.text) or len(key.text) > limits.NAME_LENGTH:
            raise InputError(
                f"'{key.text[:40]}' cannot name a regime; use up to {limits.NAME_LENGTH} letters, "
                "digits, spaces, '_', '+' and '-'",
                key.place,
            )
    regimes = tuple((key, as_pairs(node, f"regime '{key.text}'")) for key, node in pairs)
    return ChainText(name, regimes, transition, (transition or fields["regimes"]).place)


def read_chain(text: ChainText, read: ReadFormula) -> Chain:
    names = tuple(key.text for key, _ in text.regimes)
    count = len(names)
    if text.transition is None:
        if count > 1:
            raise InputError(
                f"'transition' is missing; {count} regimes need a {count} by {count} matrix",
                text.place,
            )
        certain = Formula(ONE, Scalar("1", text.place), "the transition matrix")
        return Chain(text.name, names, ((certain,),), text.place)
    rows = as_items(text.transition, "'transition'")
    if len(rows) != count:
        raise InputError(
            f"'transition' has {len(rows)} row(s), but needs one for each of {listed(names)}",
            text.place,
        )
    matrix = []
    for name, row in zip(names, rows, strict=True):
        label = f"the transition row of '{name}'"
        entries = as_items(row, label)
        if len(entries) != count:
            typed = " ".join(as_scalar(entry, label).place.text for entry in entries[:1])
            comma = len(entries) > count and re.search(r"\d,\d", typed)
            raise InputError(
                f"{label} needs {count} entries, separated by commas, but has {len(entries)}"
                + ("; this looks like a decimal comma, so use a point, as in 0.5" if comma else ""),
                row.place,
            )
        matrix.append(tuple(read(entry, label) for entry in entries))
    return Chain(text.name, names, tuple(matrix), text.place)


def regime_parameters(
    texts: list[ChainText], defaults: Mapping[str, Formula], read: ReadFormula
) -> dict[str, Parameter]:
    """Every parameter that a chain sets, spread over the product of the chains."""
    products = list(itertools.product(*(range(len(text.regimes)) for text in texts)))
    parameters: dict[str, Parameter] = {}
    for position, text in enumerate(texts):
        given = [{key.text: node for key, node in pairs} for _, pairs in text.regimes]
        for key in text.parameter_keys():
            name = key.text
            if name in parameters:
                raise InputError(
                    f"two chains set '{name}'; give each chain its own parameter, "
                    "and combine them under 'parameters'",
                    key.place,
                )
            formulas = []
            for (regime, _), values in zip(text.regimes, given, strict=True):
                if name in values:
                    formulas.append(read(values[name], f"'{name}' in regime '{regime.text}'"))
                elif name in defaults:
                    formulas.append(defaults[name])
                else:
                    raise InputError(
                        f"regime '{regime.text}' gives no value for '{name}' (line "
                        f"{key.place.line}); add one, or a default under 'parameters'",
                        regime.place,
                    )
            parameters[name] = Parameter(tuple(formulas[combo[position]] for combo in products))
    return parameters
