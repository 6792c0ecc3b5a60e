import pytest

import msopt
from msopt.errors import InputError

SPEC = """variables: [y]
instruments: [i]
shocks: {e: 1}
equations: [y = 0.5*y(-1) - i(-1) + e]
loss: y^2 + i^2
discount: 0.99
"""
MOD = "var y; varexo e;\nmodel(linear); y = 0.5*y(-1) + e; end;\nshocks; var e = 1; end;\n"


@pytest.mark.parametrize("word", ["DISCRETION", "Commitment"])
def test_a_policy_in_any_case(word):
    assert msopt.loads(f"{SPEC}policy: {word}\n").policy == word.lower()


@pytest.mark.parametrize(
    ("text", "file", "line"),
    [
        (f"```yaml\n{SPEC}```\n", "a.yaml", 1),
        (f"Here is the model:\n\n~~~\n{SPEC}~~~\n", "a.yaml", 3),
        (f"{SPEC}```", "a.yaml", 7),
        (f"\n  ```yaml\n{SPEC}", "a.yaml", 2),
    ],
)
def test_a_markdown_fence_is_named(text, file, line):
    with pytest.raises(InputError, match=f"{file}:{line}: this line is a Markdown code fence"):
        msopt.loads(text, file)


def test_a_fence_in_a_description_or_a_dynare_file_does_no_harm():
    assert "```" in msopt.loads(f"{SPEC}description: |\n  ```\n  y\n  ```\n").description
    assert msopt.loads(f"```matlab\n{MOD}```\n", "a.mod").variables == ("y",)
