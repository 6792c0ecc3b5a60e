"""`msopt check`."""

from msopt.cli.delivery import Delivery
from msopt.cli.flags import DEFAULT_SPEC, Solving, SpecPath


def command(solving: Solving, delivery: Delivery, spec: SpecPath = DEFAULT_SPEC) -> None:
    """Validate a spec, list its states, and export its matrices.

    \b
    Example:
      msopt check spec.yaml
    """
    from msopt.verbs.check import check

    delivery.deliver(spec, lambda: check(spec, **solving.settings()))
