"""Dynare's `shocks` blocks, as standard deviations and correlations."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from msopt.errors import InputError, Place, one_of
from msopt.spec.document import Scalar
from msopt.spec.dynare.statements import Statement, part
from msopt.spec.dynare.terms import Term, composed, grouped
from msopt.spec.expressions import Call, Number

_ENTRY = re.compile(r"(var|corr) (\w+)(?: ?, ?(\w+))? ?(=|$)", re.IGNORECASE)
_STDERR, _PERIODS, _VALUES = (
    re.compile(rf"{word}\b", re.IGNORECASE) for word in ("stderr", "periods", "values")
)


@dataclass(frozen=True)
class Size:
    term: Term
    is_variance: bool = False

    @property
    def deviation(self) -> Term:
        return _root(self.term) if self.is_variance else _magnitude(self.term)


@dataclass(frozen=True)
class Link:
    """A covariance or else a correlation, with the two sizes that it was given beside."""

    term: Term
    sizes: tuple[Size, Size] | None


@dataclass
class Shocks:
    """Later blocks add to earlier ones. A shock that no block mentions has size zero."""

    sizes: dict[str, Size] = field(default_factory=dict)
    links: dict[tuple[str, str], Link] = field(default_factory=dict)
    paths: list[Statement] = field(default_factory=list)  # known in advance, and left out

    def size(self, name: str, place: Place) -> Size:
        return self.sizes.get(name) or Size(composed(place, "0"))

    def terms(self) -> list[Term]:
        sizes = [size for link in self.links.values() for size in link.sizes or ()]
        return [each.term for each in (*self.sizes.values(), *sizes)] + [
            link.term for link in self.links.values()
        ]

    def read(
        self, block: Statement, kinds: Mapping[str, str], read: Callable[[Scalar], Term]
    ) -> None:
        """Take in one block. Measurement errors, which are given for variables, play no part."""
        if block.word == "mshocks" or {"surprise", "learnt_in"} & set(block.options):
            self.paths.append(block)
            return
        for option in block.options:
            one_of(option, ("overwrite", "surprise"), "option of shocks", block.text.place)
            self.sizes.clear()
            self.links.clear()
        correlations, entries = [], iter(block.body)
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
                value = next(entries, entry)
                if _PERIODS.match(value.text) and _VALUES.match(next(entries, entry).text):
                    self.paths.append(Statement("shocks", entry, {}))
                    continue
                if found[3] or not _STDERR.match(value.text):
                    raise _malformed(value)
                value = part(value, len("stderr"))
            if any(kinds[name] != "shock" for name in names):
                continue
            if len(names) == 1:
                self.sizes[names[0]] = Size(read(value), is_variance=bool(found[4]))
                continue
            first, second = sorted(names)
            self.links[first, second] = Link(read(value), None)
            if is_correlation:
                correlations.append((first, second))
        for pair in correlations:
            self.correlate(*pair, self.links[pair].term)

    def correlate(self, first: str, second: str, term: Term) -> None:
        first, second = sorted((first, second))
        sizes = self.size(first, term.place), self.size(second, term.place)
        self.links[first, second] = Link(term, sizes)

    def correlations(self) -> dict[tuple[str, str], Term]:
        """Dynare stores covariances, so a later change of size changes the correlation."""
        found = {}
        for pair, link in self.links.items():
            term, place = link.term, link.term.place
            sizes = tuple(self.size(name, place) for name in pair)
            first, second = (size.deviation for size in sizes)
            if not first.value() * second.value():
                if link.sizes is None and term.value():
                    raise InputError("a shock with no variance cannot have a covariance", place)
                continue
            if link.sizes != sizes:
                old = [each for s in link.sizes or () for each in ("*", grouped(s.deviation))]
                divisor = composed(place, grouped(first), "*", grouped(second))
                term = composed(place, grouped(term), *old, "/", grouped(divisor))
            found[pair] = term
        return found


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


def _malformed(source: Scalar) -> InputError:
    return InputError(
        "a shocks block takes 'var e = VARIANCE;', 'var e; stderr SIZE;', "
        "'var e, u = COVARIANCE;' and 'corr e, u = CORRELATION;'",
        source.place,
    )
