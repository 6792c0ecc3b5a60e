import json

import jsonschema
import pytest
import yaml

import msopt
from msopt.spec.reader import KEYS, RULE_KEYS
from msopt.spec.schema import spec_schema

VALIDATOR = jsonschema.Draft7Validator(spec_schema())
SMALL = {"variables": ["x"], "equations": ["x = 0.5*x(-1)"]}


def test_the_command_prints_a_valid_schema(cli):
    jsonschema.Draft7Validator.check_schema(printed := json.loads(cli("schema").out))
    assert printed == spec_schema()


def test_the_keys_are_the_readers_and_each_is_described():
    keys = spec_schema()["properties"]
    rule_keys = keys["rules"]["additionalProperties"]["properties"]
    assert (set(keys), set(rule_keys)) == (set(KEYS), set(RULE_KEYS))
    assert all(entry["description"] for entry in [*keys.values(), *rule_keys.values()])


@pytest.mark.parametrize("name", msopt.examples())
def test_every_bundled_spec_is_valid(name):
    VALIDATOR.validate(yaml.safe_load(msopt.example(name).read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    "more",
    [
        {"variables": "x"},
        {"instruments": None, "loss": None, "policy": None},
        {"name": 2024, "regimes": {"only": None}},
        {"loss": {"x": 1}, "discount": 1, "scores": {"other": "x^2"}},
    ],
)
def test_lenient_forms_pass_both_the_reader_and_the_schema(more):
    msopt.loads(yaml.safe_dump(SMALL | more))
    VALIDATOR.validate(SMALL | more)


@pytest.mark.parametrize(
    "slip",
    [
        {"paramters": {}},
        {"policy": "optimal"},
        {"equations": "x = 0"},
        {"transition": [0.5, 0.5]},
        {"loss": "x^2", "discount": 1.5},
        {"rules": {"taylor": {"equation": ["i = x"]}}},
    ],
)
def test_slips_fail_both(slip):
    assert not VALIDATOR.is_valid(SMALL | slip)
    with pytest.raises(msopt.InputError):
        msopt.check(msopt.loads(yaml.safe_dump(SMALL | slip)))
