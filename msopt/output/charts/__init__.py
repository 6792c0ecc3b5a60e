"""Charts. Each result names a module here whose `figures(result)` draws it."""

import importlib
import io
import warnings

import matplotlib
from matplotlib.figure import Figure

from msopt.output.charts.style import STYLE
from msopt.results import Result


def plot(result: Result) -> dict[str, Figure]:
    """Draw the charts of a result.

    Parameters
    ----------
    result : Result

    Returns
    -------
    dict
        Matplotlib figures by name. The main one has the empty name.
    """
    if result.chart is None:
        return {}
    module = importlib.import_module(f"{__name__}.{result.chart}")
    with matplotlib.rc_context(STYLE):
        drawn: dict[str, Figure] = module.figures(result)
    return drawn


def image_bytes(figure: Figure, kind: str) -> bytes:
    """A figure as PNG, SVG or PDF, without the dates that would make two runs differ."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    buffer = io.BytesIO()
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, metadata=undated.get(kind))
    return buffer.getvalue()
