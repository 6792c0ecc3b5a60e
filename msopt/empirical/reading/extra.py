"""The optional packages that the data commands are built on."""

from importlib.util import find_spec

from msopt.errors import InputError, listed


def require_extra(*further: str) -> None:
    """Say how to install the `data` extra, unless its packages are here."""
    if missing := [name for name in ("pandas", "statsmodels", *further) if not _installed(name)]:
        raise InputError(
            f"the data commands need {listed(missing)}, from the extra 'data'; in the folder "
            "that you installed msopt from, run: pip install '.[data]'"
        )


def _installed(name: str) -> bool:
    try:
        return find_spec(name) is not None
    except ImportError:
        return False
