"""Dynare's `shocks` blocks, as standard deviations and correlations."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from msopt.errors import InputError, Place, one_of
from msopt.spec.document import Scalar
from msopt.spec.dynare.statements import Statement, part
from msopt.spec.dynare.terms import Meaning, Term, composed, grouped, read_term
from msopt.spec.expressions import Call, Number

_ENTRY = re.compile(r"(var|corr) (\w+)(?: ?, ?(\w+))? ?(=|$)", re.IGNORECASE)
_STDERR = re.compile(r"stderr\b", re.IGNORECASE)


@dataclass(frozen=True)
class _Link:
    """A covariance or else a correlation, with the two sizes that it was given beside."""

    term: Term
    sizes: tuple[Term, Term] | None


@dataclass
class Shocks:
    """Later blocks add to earlier ones. A shock that no block mentions has size zero."""

    sizes: dict[str, Term] = field(default_factory=dict)
    links: dict[tuple[str, str], _Link] = field(default_factory=dict)

    def size(self, name: str, place: Place) -> Term:
        return self.sizes.get(name) or composed(place, "0")

    def read(
        self, block: Statement, kinds: Mapping[str, str], scope: Mapping[str, Meaning]
    ) -> list[Place]:
        """Take in one block, and return where it gives measurement errors, which play no part."""
        if set(block.options) - {"overwrite"}:
            raise _deterministic(block.text)
        if block.options:
            self.sizes.clear()
            self.links.clear()
        measured, correlations, entries = [], [], iter(block.body)
        for entry in entries:
            if not (found := _ENTRY.match(entry.text)):
                raise _malformed(entry)
            names = [name for name in (found[2], found[3]) if name]
            for name in names:
                if kinds.get(name, "parameter") == "parameter":
                    one_of(name, (n for n in kinds if kinds[n] == "shock"), "shock", entry.place)
            is_correlation = found[1].lower() == "corr"
            if len(set(names)) == 1 and (is_correlation or found[3]):
                raise _malformed(entry)
            value = part(entry, found.end())
            if not found[4]:
                value = _standard_error(next(entries, entry), single=not found[3])
            if any(kinds[name] == "variable" for name in names):
                measured.append(entry.place)
                continue
            term = read_term(value, scope)
            if len(names) == 1:
                self.sizes[names[0]] = _root(term) if found[4] else _magnitude(term)
                continue
            first, second = sorted(names)
            self.links[first, second] = _Link(term, None)
            correlations += [(first, second)] * is_correlation
        for first, second in correlations:
            term = self.links[first, second].term
            sizes = self.size(first, term.place), self.size(second, term.place)
            self.links[first, second] = _Link(term, sizes)
        return measured

    def correlations(self) -> dict[tuple[str, str], Term]:
        """Dynare stores covariances, so a later change of size changes the correlation."""
        found = {}
        for pair, link in self.links.items():
            term, place = link.term, link.term.place
            first, second = (self.size(name, place) for name in pair)
            if not first.value() * second.value():
                if link.sizes is None and term.value():
                    raise InputError("a shock with no variance cannot have a covariance", place)
                continue
            if link.sizes != (first, second):
                old = [each for size in link.sizes or () for each in ("*", grouped(size))]
                divisor = composed(place, grouped(first), "*", grouped(second))
                term = composed(place, grouped(term), *old, "/", grouped(divisor))
            found[pair] = term
        return found


def _standard_error(entry: Scalar, *, single: bool) -> Scalar:
    if entry.text.lower().startswith("periods"):
        raise _deterministic(entry)
    if not single or not _STDERR.match(entry.text):
        raise _malformed(entry)
    return part(entry, len("stderr"))


def _root(variance: Term) -> Term:
    if variance.value() < 0:
        raise InputError("a variance cannot be negative", variance.place)
    match variance.expr:
        case Call("^", (_, Number(2.0))) if variance.pieces[-2:] == ("^", "2"):
            return _magnitude(Term(variance.pieces[:-2], variance.place))
        case Number(0.0 | 1.0):
            return variance
    return composed(variance.place, "sqrt", "(", variance, ")")


def _magnitude(size: Term) -> Term:
    return composed(size.place, "abs", "(", size, ")") if size.value() < 0 else size


def _deterministic(source: Scalar) -> InputError:
    return InputError(
        "deterministic shocks are not supported; give a stderr, and see `msopt irf`", source.place
    )


def _malformed(source: Scalar) -> InputError:
    return InputError(
        "a shocks block takes 'var e = VARIANCE;', 'var e; stderr SIZE;', "
        "'var e, u = COVARIANCE;' and 'corr e, u = CORRELATION;'",
        source.place,
    )
