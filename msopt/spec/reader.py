"""A YAML tree to a Spec: every key is read, every name resolved and every expression parsed."""

import hashlib
import math
import re
from collections import ChainMap
from collections.abc import Collection, Mapping
from dataclasses import replace

import orjson

from msopt import limits
from msopt.errors import InputError, Place, listed, one_of
from msopt.spec import regimes
from msopt.spec.document import (
    Entries,
    Node,
    Scalar,
    as_fields,
    as_items,
    as_pairs,
    as_scalar,
    contents,
)
from msopt.spec.expressions import evaluate, names_in, negate
from msopt.spec.parser import NAME, parse_equation, parse_expression
from msopt.spec.types import (
    CONST,
    EXPANSIONS,
    LEARNING,
    POLICIES,
    STEADY_STATES,
    TIMINGS,
    Equation,
    Formula,
    Loss,
    Parameter,
    Rule,
    Spec,
    regime_names,
)

_DISPLAY_KEYS = ("show", "labels")
KEYS = (
    *("name", "description", "variables", "instruments", "shocks", "correlations", "parameters"),
    *("regimes", "transition", "chains", "equations", "loss", "scores", "discount", "policy"),
    *("timing", "start", "rules", "hidden_shocks", "learning", "linearize", "logs"),
    *("welfare", "expansion", "steady_state", *_DISPLAY_KEYS),
)
RULE_KEYS = ("equations", "free", "bounds", "per_regime")
_INFINITY = re.compile(r"[-+−]?\.?inf(inity)?", re.IGNORECASE)


def read_spec(root: Node, file: str, warnings: tuple[str, ...] = ()) -> Spec:
    spec = _Reader(as_fields(root, "the spec", KEYS), file).spec(root, warnings)
    check_constants(spec)
    return spec


def check_constants(spec: Spec) -> None:
    """Refuse a switching parameter where the value must be the same in every regime."""
    entries = [entry for chain in spec.chains for row in chain.transition for entry in row]
    switching = spec.switching
    for formula in [*entries, *filter(None, [spec.discount])]:
        for name in names_in(formula.expr):
            if name.name in switching:
                raise formula.error(
                    f"{formula.label} cannot use '{name.name}', which switches with the regime",
                    name,
                )


def parameter_formula(source: Scalar, kinds: Mapping[str, str], label: str) -> Formula:
    """Parse an expression that may use only undated parameters. `kinds` says what each name is."""
    formula = Formula(parse_expression(source, kinds, label), source, label)
    for name in names_in(formula.expr):
        if kinds[name.name] != "parameter":
            message = f"{label} can use only parameters, and '{name.name}' is a {kinds[name.name]}"
            raise formula.error(message.replace("a instrument", "an instrument"), name)
        if name.shift:
            raise formula.error(
                f"{label} cannot date '{name.name}'; put dates in the equations, "
                "and write '*' to multiply",
                name,
            )
    return formula


def constant(source: Scalar, label: str) -> float:
    """The value of an expression with no names in it."""
    value = float(evaluate(parse_expression(source, (), label), lambda _: math.nan))
    if not math.isfinite(value):
        raise InputError(f"{label} is not a finite number", source.place)
    return value


class _Reader:
    def __init__(self, fields: dict[str, Node], file: str) -> None:
        self.fields, self.file = fields, file
        self.kinds: dict[str, str] = {}

    def get(self, key: str) -> Node:
        return self.fields.get(key) or Scalar("", Place(self.file))

    def pairs(self, key: str) -> tuple[tuple[Scalar, Node], ...]:
        return as_pairs(self.get(key), f"'{key}'")

    def declare(self, key: Scalar, kind: str, kinds: dict[str, str] | None = None) -> str:
        name = key.text
        if not NAME.fullmatch(name) or len(name) > limits.NAME_LENGTH:
            fix = "separate names with commas" if " " in name else "use letters, digits and '_'"
            fix = "write 'name: value', with a colon" if "=" in name else fix
            raise InputError(f"'{name[:40]}' is not a valid {kind} name; {fix}", key.place)
        if name == CONST and kind != "parameter":
            raise InputError(
                f"'{CONST}' names the intercept in results, so rename this {kind}", key.place
            )
        if name in self.kinds:
            raise InputError(
                f"'{name}' is declared twice, as {self.kinds[name]} and as {kind}", key.place
            )
        (self.kinds if kinds is None else kinds)[name] = kind
        return name

    def declare_all(self, key: str, kind: str) -> tuple[str, ...]:
        items = _scalars(self.get(key), f"'{key}'")
        if len(items) > limits.VARIABLES:
            raise InputError(f"more {key} than the limit of {limits.VARIABLES:,}", items[0].place)
        return tuple(self.declare(item, kind) for item in items)

    def number(self, node: Node, label: str) -> Formula:
        return parameter_formula(as_scalar(node, label), self.kinds, label)

    def formula(self, node: Node, label: str) -> Formula:
        source = as_scalar(node, label)
        return Formula(parse_expression(source, self.kinds, label), source, label)

    def choice(self, key: str, choices: Collection[str]) -> str | None:
        if key not in self.fields:
            return None
        word = as_scalar(self.fields[key], f"'{key}'")
        if key == "start":  # a name of the user's, in which case matters
            return one_of(word.text, choices, "start regime", word.place)
        return one_of(word.text.lower(), choices, key, word.place)

    def text(self, key: str) -> str:
        return as_scalar(self.fields[key], f"'{key}'").text if key in self.fields else ""

    def spec(self, root: Node, warnings: tuple[str, ...]) -> Spec:
        variables = self.declare_all("variables", "variable")
        if not variables:
            raise InputError("the spec needs 'variables', such as [y, pi]", root.place)
        instruments = self.declare_all("instruments", "instrument")
        if len(self.pairs("shocks")) > limits.SHOCKS:
            place = self.fields["shocks"].place
            raise InputError(f"more shocks than the limit of {limits.SHOCKS:,}", place)
        shocks = [self.declare(key, "shock") for key, _ in self.pairs("shocks")]
        plain = {self.declare(key, "parameter") for key, _ in self.pairs("parameters")}
        texts = regimes.chain_texts(self.fields, self.file)
        for key in (key for text in texts for key in text.parameter_keys()):
            if key.text not in plain:
                plain.add(self.declare(key, "parameter"))

        defaults = {
            key.text: self.number(node, f"parameter '{key.text}'")
            for key, node in self.pairs("parameters")
        }
        chains = tuple(regimes.read_chain(text, self.number) for text in texts)
        equations = _equations(self.get("equations"), self.kinds, "")
        if len(equations) != len(variables):
            advice = "an instrument gets its equation under 'rules'"
            if len(equations) < len(variables):
                advice = "if policy chooses one of them, move it to 'instruments'"
            raise InputError(
                f"{len(variables)} variable(s) ({listed(variables)}) need as many equations, but "
                f"there are {len(equations)}; {advice}",
                self.get("equations").place,
            )
        self.check_companions()
        loss = self.loss(self.fields["loss"], "the loss") if "loss" in self.fields else None
        welfare = None
        if "welfare" in self.fields:
            welfare = self.formula(self.fields["welfare"], "the welfare")
            loss = Loss(replace(welfare, expr=negate(welfare.expr)))
        spec = Spec(
            file=self.file,
            hash=_hash(root),
            name=self.text("name"),
            description=self.text("description"),
            variables=variables,
            instruments=instruments,
            shocks={
                key.text: Parameter((self.number(node, f"the size of shock '{key.text}'"),))
                for key, node in self.pairs("shocks")
            },
            correlations=self.correlations(shocks),
            parameters={name: Parameter((formula,)) for name, formula in defaults.items()}
            | regimes.regime_parameters(texts, defaults, self.number),
            chains=chains,
            equations=equations,
            loss=loss,
            welfare=welfare,
            scores={
                _label(key, "score"): self.loss(node, f"score '{key.text}'")
                for key, node in self.pairs("scores")
            },
            discount=self.number(self.fields["discount"], "the discount")
            if "discount" in self.fields
            else None,
            policy=self.choice("policy", POLICIES) or POLICIES[0],
            timing=self.choice("timing", TIMINGS) or TIMINGS[0],
            start=self.choice("start", regime_names(chains)),
            rules={
                _label(key, "rule"): self.rule(key, node, instruments)
                for key, node in self.pairs("rules")
            },
            hidden_shocks=_members(self.get("hidden_shocks"), "'hidden_shocks'", shocks, "shock"),
            learning=self.choice("learning", LEARNING),
            linearize=self.guesses(variables + instruments) if "linearize" in self.fields else None,
            logs=_members(self.get("logs"), "'logs'", variables + instruments, "variable"),
            expansion=self.choice("expansion", EXPANSIONS) or EXPANSIONS[0],
            steady_state=self.choice("steady_state", STEADY_STATES) or STEADY_STATES[0],
            places={key: node.place for key, node in self.fields.items()},
            warnings=warnings,
            show=_members(self.get("show"), "'show'", variables + instruments, "variable"),
        )
        return replace(spec, labels=self.labels(spec))

    def labels(self, spec: Spec) -> dict[str, str]:
        coefficients = [name for rule in spec.rules.values() for name in rule.free]
        known = dict.fromkeys([*self.kinds, *coefficients])
        found = {}
        for key, node in self.pairs("labels"):
            name = one_of(key.text, known, "name in 'labels':", key.place)
            found[name] = " ".join(as_scalar(node, f"the label of '{name}'").text.split())
        return {name: words for name, words in found.items() if words}

    def check_companions(self) -> None:
        """Refuse a key that lacks another which it needs, or that rules another out."""
        fields = self.fields
        if "welfare" in fields and "loss" in fields:
            raise InputError(
                "give 'welfare' or 'loss', not both; a loss that is only to be reported goes "
                "under 'scores'",
                fields["welfare"].place,
            )
        for key, subject in (("loss", "a loss"), ("scores", "a loss"), ("welfare", "'welfare'")):
            if key in fields and "discount" not in fields:
                raise InputError(
                    f"{subject} needs a 'discount' in (0, 1], such as discount: 0.99",
                    fields[key].place,
                )
        for key in ("logs", "welfare", "expansion", "steady_state"):
            if key in fields and "linearize" not in fields:
                raise InputError(f"'{key}' needs 'linearize'", fields[key].place)

    def guesses(self, names: tuple[str, ...]) -> dict[str, Formula]:
        return {
            one_of(key.text, names, "variable", key.place): self.number(
                node, f"the guess of '{key.text}'"
            )
            for key, node in self.pairs("linearize")
        }

    def correlations(self, shocks: list[str]) -> dict[tuple[str, str], Formula]:
        found: dict[tuple[str, str], Formula] = {}
        for first, partners in self.pairs("correlations"):
            for second, node in as_pairs(partners, f"the correlations of '{first.text}'"):
                a, b = (one_of(key.text, shocks, "shock", key.place) for key in (first, second))
                if a == b or (b, a) in found:
                    raise InputError("give each pair of different shocks once", second.place)
                found[a, b] = self.number(node, f"the correlation of '{a}' and '{b}'")
        return found

    def loss(self, node: Node, label: str) -> Loss:
        if not isinstance(node, Entries):
            return Loss(expression=self.formula(node, label))
        if not node.pairs:
            raise InputError(f"{label} has no terms", node.place)
        return Loss(
            targets=tuple(
                (self.formula(key, label), self.number(weight, f"the weight on '{key.text}'"))
                for key, weight in node.pairs
            )
        )

    def rule(self, key: Scalar, node: Node, instruments: tuple[str, ...]) -> Rule:
        what = f"rule '{key.text}'"
        empty = Scalar("", key.place)
        fields = dict.fromkeys(RULE_KEYS, empty) | as_fields(node, what, RULE_KEYS)
        own: dict[str, str] = {}
        free = {
            self.declare(name, "free coefficient", own): self.number(
                guess, f"the first guess of '{name.text}'"
            )
            for name, guess in as_pairs(fields["free"], f"'free' in {what}")
        }
        equations = _equations(fields["equations"], ChainMap(own, self.kinds), f" of {what}")
        if not equations or len(equations) != len(instruments):
            raise InputError(
                f"{what} needs one equation for each instrument "
                f"({listed(instruments) or 'the spec declares none'}), but has {len(equations)}",
                key.place,
            )
        used = {name.name for eq in equations for name in names_in(eq.residual.expr)}
        for name, guess in free.items():
            if name not in used:
                raise guess.error(f"the free coefficient '{name}' does not appear in {what}")
        bounds = {
            one_of(name.text, free, "free coefficient", name.place): _bounds(name.text, pair)
            for name, pair in as_pairs(fields["bounds"], f"'bounds' in {what}")
        }
        per_regime = _members(fields["per_regime"], "'per_regime'", free, "free coefficient")
        return Rule(key.text, equations, free, bounds, per_regime)


def _hash(root: Node) -> str:
    """How results are displayed changes no figure, so saved work stays valid when that changes."""
    pairs = tuple(pair for pair in as_pairs(root, "the spec") if pair[0].text not in _DISPLAY_KEYS)
    return hashlib.sha256(orjson.dumps(contents(Entries(pairs, root.place)))).hexdigest()


def _label(key: Scalar, kind: str) -> str:
    if not re.fullmatch(r"\w[\w -]*", key.text) or len(key.text) > limits.NAME_LENGTH:
        raise InputError(
            f"'{key.text[:40]}' cannot name a {kind}; use letters, digits, '_' and '-'", key.place
        )
    return key.text


def _scalars(node: Node, what: str) -> list[Scalar]:
    """A list of single values. One value may stand without its brackets."""
    if isinstance(node, Scalar) and NAME.fullmatch(node.text):
        return [node]
    return [as_scalar(item, f"each entry of {what}") for item in as_items(node, what)]


def _members(node: Node, what: str, known: Collection[str], kind: str) -> tuple[str, ...]:
    items = _scalars(node, what)
    return tuple(dict.fromkeys(one_of(i.text, known, f"{kind} in {what}:", i.place) for i in items))


def _equations(node: Node, declared: Collection[str], owner: str) -> tuple[Equation, ...]:
    equations = []
    for number, item in enumerate(as_items(node, f"'equations'{owner}"), 1):
        label = f"equation {number}{owner}"
        source = as_scalar(item, label)
        equations.append(Equation(*parse_equation(source, declared, label), source, label))
    return tuple(equations)


def _bounds(name: str, node: Node) -> tuple[float, float]:
    label = f"the bounds of '{name}'"
    values = [
        (-math.inf if end.text[0] in "-−" else math.inf)
        if _INFINITY.fullmatch(end.text)
        else constant(end, label)
        for end in _scalars(node, label)
    ]
    if len(values) != 2 or not values[0] < values[1]:
        raise InputError(f"{label} must be [low, high], with low below high", node.place)
    return values[0], values[1]
