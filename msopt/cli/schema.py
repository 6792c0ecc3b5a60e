"""`msopt schema`."""

from msopt.output.formats import json_bytes


def command() -> None:
    """Print the JSON Schema of a spec, for completion in an editor.

    \b
    Example:
      msopt schema > msopt.schema.json
    Then begin a spec with this line:
      # yaml-language-server: $schema=msopt.schema.json
    """
    from msopt.spec.schema import spec_schema

    print(json_bytes(spec_schema()).decode())
