"""`msopt report`."""

from functools import partial
from typing import Annotated

import msopt
from msopt.cli.delivery import Delivery
from msopt.cli.flags import DEFAULT_SPEC, Seed, Solving, SpecPath, option
from msopt.output.formats import cell_text


def command(
    solving: Solving,
    delivery: Delivery,
    spec: SpecPath = DEFAULT_SPEC,
    periods: Annotated[int, option("N", "Periods of the responses.")] = 20,
    paths: Annotated[int, option("N", "Regime paths for the bands.")] = 2000,
    seed: Seed = 0,
) -> None:
    """Write report.html, one page with the model and all its results.

    It takes in a sweep or minmax result of the same spec from the results folder.

    \b
    Example:
      msopt sweep spec.yaml --p 0:1:0.05 && msopt report spec.yaml
    """
    folder = delivery.folder(spec)
    own = partial(msopt.report, folder=folder, periods=periods, paths=paths, seed=seed)
    delivery.deliver(spec, lambda: own(spec, **solving.settings()), show=_print_contents)


def _print_contents(result: "msopt.ReportResult") -> None:
    print(f"{cell_text(result.title)}\n")
    for section in result.sections:
        absent = f"not included: {cell_text(section.reason)}"
        print(f"  {section.title:24}{absent if section.reason else 'included'}")
