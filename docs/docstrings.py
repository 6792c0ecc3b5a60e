"""Prepare docstrings for the API reference."""

import re

import griffe

KEYS = re.compile(r"`[^`]*`|(\w*(?:\[[\w ]+\]){2,})")


class QuoteKeys(griffe.Extension):
    """Set `rule[regime][term]` as code, since Markdown would read the brackets as a link."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            obj.docstring.value = KEYS.sub(
                lambda found: f"`{found[1]}`" if found[1] else found[0], obj.docstring.value
            )
