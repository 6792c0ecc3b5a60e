"""Which variables a chart draws, what it calls them, and what it says of the rest."""

import re
from collections.abc import Collection, Iterable, Sequence

from msopt.errors import listed
from msopt.output.charts.style import MOST_PANELS
from msopt.records import MOST_VARIABLES, View

_MOST_CHOSEN = 30  # panels, when the user names the variables


def chosen(
    view: View, names: Iterable[str], drawable: Collection[str], why: str
) -> tuple[list[str], str]:
    """The variables to draw, and a caption on the others. `why` says why some cannot be drawn."""
    names = list(names)
    wanted = view.shown(names, len(names))
    by_user = any(name in view.show for name in names)
    shown = [name for name in wanted if name in drawable][
        : _MOST_CHOSEN if by_user else MOST_VARIABLES
    ]
    # Of a large model's other variables, none would be missed.
    expected = wanted if by_user or len(names) <= MOST_VARIABLES else view.leading
    idle = [view.label(name) for name in wanted if name in expected and name not in drawable]
    caption = left_out(why, idle)
    if len(shown) + len(idle) < len(names):
        caption += f" {len(shown)} of {len(names)} variables are drawn; the spec's 'show' chooses."
    return shown, caption.strip()


def first_panels(names: Sequence[str], most: int = MOST_PANELS) -> tuple[list[str], str]:
    """As many panels as a figure has room for, and a caption if that is not all of them."""
    caption = f"The first {most} of {len(names)} panels are drawn." if len(names) > most else ""
    return list(names[:most]), caption


def left_out(why: str, names: Sequence[str]) -> str:
    return f"Not drawn ({why}): {listed(names, 6)}." if names else ""


def term_label(view: View, term: str) -> str:
    """A term of a rule, such as `pi(-1)`, under its variable's label."""
    lagged = re.fullmatch(r"(.+)\(-(\d+)\)", term)
    if lagged and lagged[1] in view.labels:
        return f"{view.label(lagged[1])}, lag {lagged[2]}"
    return "constant" if term == "const" else view.label(term)


def parameter_label(view: View, key: str) -> str:
    """What a study varies, which may be one regime's value, as in `calm.phi`."""
    regime, _, name = key.rpartition(".")
    return f"{view.label(name)} in {regime}" if regime else view.label(name)


def response_label(view: View, name: str, term: str) -> str:
    return f"{view.label(name)} on {term_label(view, term)}"
