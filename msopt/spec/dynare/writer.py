"""A translated file as tidy YAML, which reads back as the same tree."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping

from msopt.spec.document import Entries, Items, Node, Scalar
from msopt.spec.dynare.translate import Translation

_WIDTH = 100
_PLAIN = re.compile(r"(?:[\w(.+]|-\S)[\w .,+*/^()=-]*")
_ADDING_REGIMES = """
# To add regimes, name the parameters that differ. Those defined from them switch too.
# regimes:
#   normal: {{}}
#   crisis: {{{name}: {value}}}
# transition:  # rows are today, columns tomorrow
#   - [0.95, 0.05]
#   - [0.2, 0.8]
"""


def as_yaml(translation: Translation, source: str) -> str:
    """`source` names the Dynare file. The warnings are kept as comments at the top."""
    notes = [f"Imported from {source}.", *(f"Note: {each}." for each in translation.warnings)]
    lines = [f"# {line}" for note in notes for line in textwrap.wrap(_printable(note), _WIDTH - 2)]
    lines += _block(translation.root, "", translation.comments)
    return "\n".join(lines) + "\n" + _regimes_example(translation.root)


def _regimes_example(root: Entries) -> str:
    for key, node in root.pairs:
        if key.text == "parameters" and isinstance(node, Entries):
            name, value = node.pairs[0]
            return _ADDING_REGIMES.format(name=name.text, value=_inline(value, {}, nested=True))
    return _ADDING_REGIMES.format(name="NAME", value="VALUE")


def _block(node: Items | Entries, indent: str, comments: Mapping[Scalar, str]) -> Iterator[str]:
    def comment(about: Node) -> str:
        text = comments.get(about) if isinstance(about, Scalar) else None
        return f"  # {_printable(text)}" if text else ""

    if isinstance(node, Items):
        for item in node.items:
            yield f"{indent}- {_inline(item, {})}{comment(item)}"
        return
    for key, value in node.pairs:
        head = f"{indent}{_inline(key, {})}:"
        short = _inline(value, comments)
        if isinstance(value, Scalar) or (short and len(head) + len(short) < _WIDTH):
            yield f"{head} {short}{comment(key)}"
        else:
            yield head
            yield from _block(value, f"{indent}  ", comments)


def _inline(node: Node, comments: Mapping[Scalar, str], *, nested: bool = False) -> str | None:
    """A value, or a list of bare names or numbers, on one line."""
    if isinstance(node, Scalar):
        plain = _PLAIN.fullmatch(node.text) and not (nested and "," in node.text)
        return node.text if plain else json.dumps(node.text, ensure_ascii=False)
    if isinstance(node, Entries):
        return None
    words = [i for i in node.items if isinstance(i, Scalar) and "=" not in i.text]
    if len(words) < len(node.items) or any(word in comments for word in words):
        return None
    return f"[{', '.join(str(_inline(word, {}, nested=True)) for word in words)}]"


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)
