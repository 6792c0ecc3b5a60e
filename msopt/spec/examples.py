"""The specs that come with msopt."""

from pathlib import Path

from msopt.errors import one_of

DEFAULT = "euro_persistence"


def examples() -> dict[str, Path]:
    """The bundled specs, by name."""
    package = Path(__file__).resolve().parent.parent
    # A wheel holds them inside the package, and a checkout beside it.
    folder = (
        bundled if (bundled := package / "bundled_specs").is_dir() else package.parent / "specs"
    )
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def example(name: str = DEFAULT) -> Path:
    """The path of one bundled spec."""
    known = examples()
    return known[one_of(name.removesuffix(".yaml"), known, "example")]
