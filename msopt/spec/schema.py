"""The JSON Schema of a spec, for completion and checks in an editor.

It describes the layout only. Names, expressions and counts are for the reader to judge.
"""

from typing import Any, TypeAlias

from msopt.spec.types import EXPANSIONS, LEARNING, POLICIES, STEADY_STATES, TIMINGS

Schema: TypeAlias = dict[str, Any]

_EXPRESSION: Schema = {"type": ["number", "string"]}
# An editor's YAML reader takes a name such as `no` or `1` for a truth value or a number.
_TEXT: Schema = {"type": ["string", "number", "boolean"]}


def _list_of(item: Schema) -> Schema:
    return {"type": ["array", "null"], "items": item}


def _mapping_of(value: Schema) -> Schema:
    return {"type": ["object", "null"], "additionalProperties": value}


def _choice(words: tuple[str, ...]) -> Schema:
    return {"enum": [*words, None]}


def _optional(schema: Schema) -> Schema:
    return schema | {"type": [*schema["type"], "null"]}


def _record(required: list[str], **fields: tuple[Schema, str]) -> Schema:
    return {
        "type": "object",
        "properties": {
            key: {"description": description, **schema}
            for key, (schema, description) in fields.items()
        },
        "required": required,
        "additionalProperties": False,
    }


_NAMES: Schema = _list_of(_TEXT) | {"type": ["array", "string", "null"]}
_VALUES = _mapping_of(_EXPRESSION)
_EQUATIONS: Schema = {"type": "array", "minItems": 1, "items": {"type": "string"}}
_LOSS: Schema = _VALUES | {"type": ["string", "number", "object"]}
_CHAIN = {
    "regimes": (
        _mapping_of(_VALUES),
        "Each regime's name, with the parameters that differ there. "
        "Left out, there is one regime, called base.",
    ),
    "transition": (
        _list_of({"type": "array", "items": _EXPRESSION}),
        "The probabilities of moving between regimes. Rows are today's regime and columns "
        "tomorrow's. Entries may use parameters that do not switch.",
    ),
}
_RULE = _record(
    ["equations"],
    equations=(_EQUATIONS, "One equation for each instrument, such as i = f_pi*pi + f_y*y."),
    free=(_VALUES, "The coefficients to optimise, each with its first guess."),
    bounds=(
        _mapping_of({"type": "array", "items": _EXPRESSION, "minItems": 2, "maxItems": 2}),
        "[low, high] for a free coefficient. Either end may be inf.",
    ),
    per_regime=(_NAMES, "The free coefficients that may differ by regime."),
)


def spec_schema() -> Schema:
    body = _record(
        ["variables", "equations"],
        name=(_optional(_TEXT), "A title for results and reports."),
        description=(_optional(_TEXT), "Free text, shown in the report."),
        variables=(_NAMES, "The names of the variables. There is one equation for each."),
        instruments=(
            _NAMES,
            "The names of what policy chooses. With none, the model is closed and is solved "
            "for its equilibrium.",
        ),
        shocks=(_VALUES, "Each shock's name and standard deviation, which may switch."),
        correlations=(
            _mapping_of(_VALUES),
            "Correlations between shocks, as first: {second: 0.3}. Give each pair once.",
        ),
        parameters=(
            _VALUES,
            "Each parameter's name and its value: a number, or an expression in other "
            "parameters, in any order.",
        ),
        **_CHAIN,
        chains=(
            _mapping_of(_record(["regimes"], **_CHAIN)),
            "Independent Markov chains by name, in place of regimes and transition. "
            "The regimes are their product, named a/b.",
        ),
        equations=(
            _EQUATIONS,
            "One equation, left = right, for each variable. x(+1) is the expectation of next "
            "period's x, and x(-1) is its lag.",
        ),
        loss=(
            _optional(_LOSS),
            "The loss per period: a quadratic expression, or a mapping target: weight for the "
            "sum of weight*(target)^2.",
        ),
        welfare=(
            _optional(_EXPRESSION),
            "With linearize, in place of loss: the utility per period, which policy maximises.",
        ),
        scores=(_mapping_of(_LOSS), "Further losses by name, reported and never optimised."),
        discount=(
            _optional(_EXPRESSION) | {"exclusiveMinimum": 0, "maximum": 1},
            "The discount factor, in (0, 1]; needed with a loss. "
            "At 1 the loss is reported per period.",
        ),
        policy=(_choice(POLICIES), "The kind of optimal policy. The default is discretion."),
        timing=(
            _choice(TIMINGS),
            "current (the default): an undated parameter takes today's regime. averaged: the "
            "forward-looking equations' matrices are averaged over next period's regime.",
        ),
        start=(
            _optional(_TEXT),
            "The regime at date 0. Left out, it is drawn from the stationary distribution.",
        ),
        rules=(_mapping_of(_RULE), "Simple rules by name, for --rule and msopt compare."),
        hidden_shocks=(_NAMES, "Shocks that nobody sees when policy and expectations are set."),
        learning=(_choice(LEARNING), "Hides the regime, and says how policy learns about it."),
        linearize=(
            _VALUES,
            "Each variable's first guess of its steady state. Permits nonlinear equations.",
        ),
        logs=(_NAMES, "With linearize, the variables to linearise in logs."),
        expansion=(
            _choice(EXPANSIONS),
            "own (the default): expand around each regime's own steady state. partition: expand "
            "around one steady state, at the long-run mean of the parameters that move it.",
        ),
        steady_state=(
            _choice(STEADY_STATES),
            "What the values under linearize are. guessed (the default): first guesses. stated: "
            "the steady state, with a warning if they are not. imposed: the point to expand at, "
            "whether or not it solves the equations.",
        ),
        show=(_NAMES, "The variables that tables and charts show. The files still hold them all."),
        labels=(
            _mapping_of(_TEXT),
            "Words for a name in tables and charts, such as pi: Inflation, per cent.",
        ),
    )
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "msopt spec", **body}
