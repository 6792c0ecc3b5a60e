"""The flags that several commands share."""

import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from msopt.cli.delivery import Delivery
from msopt.errors import InputError, did_you_mean
from msopt.results import Result

if TYPE_CHECKING:
    from msopt.execution.workers import Execution
    from msopt.studies.settings import Settings

SpecPath = Annotated[Path, typer.Argument(metavar="[SPEC]", help="A YAML spec or a Dynare file.")]
DEFAULT_SPEC = Path("spec.yaml")
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the random numbers.")]
Hold = Annotated[
    bool, typer.Option("--hold", help="Keep the first regime, while agents still expect switches.")
]
RegimePath = Annotated[
    str | None,
    typer.Option(metavar="R,R,...", help="Force the regimes from date 0; calm*4 repeats one."),
]
GridFlags = Annotated[
    list[str] | None,
    typer.Option(
        "--grid",
        metavar="NAME=RANGE",
        help="start:stop:step or a comma list; repeatable. --NAME RANGE is short for it.",
    ),
]


def _text(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description)


def assignments(words: Iterable[str] | None, flag: str) -> dict[str, str]:
    """NAME=VALUE words as a mapping."""
    found: dict[str, str] = {}
    for word in words or []:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} takes NAME=VALUE, as in {flag} p=0.1, not '{word}'")
        if re.search(r",\s*[\w./]+\s*=", value):
            raise InputError(f"{flag} takes one NAME=VALUE, not '{word}'; repeat {flag} for each")
        if name in found:
            raise InputError(f"'{name}' is given twice; keep one of the two")
        found[name] = value
    return found


@dataclass(frozen=True)
class Solving:
    set: Annotated[
        list[str] | None,
        _text("NAME=VALUE", "Change a value; REGIME.NAME for one regime. Repeatable."),
    ] = None
    policy: Annotated[str | None, _text("KIND", "discretion or commitment.")] = None
    rule: Annotated[
        str | None,
        _text("NAME", "Follow this rule of the spec, and optimise its free coefficients."),
    ] = None
    objective: Annotated[
        str | None, _text("LOSS", "What --rule minimises: start (the default) or unconditional.")
    ] = None
    learning: Annotated[
        str | None,
        _text(
            "KIND",
            "Hide the regime, and learn it: none, adaptive or bayesian. With observed, it is seen.",
        ),
    ] = None
    beliefs: Annotated[str | None, _text("P,P,...", "Beliefs about a hidden regime at date 0.")] = (
        None
    )
    start: Annotated[str | None, _text("REGIME", "The regime at date 0.")] = None
    timing: Annotated[str | None, _text("KIND", "current or averaged.")] = None

    def settings(self) -> "Settings":
        beliefs = None
        if self.beliefs is not None:
            from msopt.studies.grid import number

            beliefs = [float(number(word, "--beliefs")) for word in self.beliefs.split(",")]
        return {
            "set": assignments(self.set, "--set"),
            "policy": self.policy,
            "rule": self.rule,
            "objective": self.objective,
            "learning": self.learning,
            "beliefs": beliefs,
            "start": self.start,
            "timing": self.timing,
        }


@dataclass(frozen=True)
class Spreading:
    workers: Annotated[int | None, _text("N", "Local processes.  [default: one for each core]")] = (
        None
    )
    scheduler: Annotated[str | None, _text("ADDRESS", "Run on this Dask scheduler.")] = None
    resume: Annotated[
        bool, typer.Option("--resume", help="Complete a run that was interrupted.")
    ] = False

    def deliver(
        self,
        delivery: Delivery,
        source: Path,
        command: str,
        compute: Callable[["Execution"], Result],
    ) -> None:
        """Deliver a study, keeping its finished chunks until its files are safely written."""
        from msopt.execution.checkpoints import Scratch
        from msopt.execution.workers import Execution, available_cores

        if self.workers is not None and self.scheduler is not None:
            raise InputError("give either --workers or --scheduler, not both")
        workers = available_cores() if self.workers is None else self.workers
        checkpoint = Scratch(delivery.folder(source) / f".{command}.resume")
        execution = Execution(workers, self.scheduler, checkpoint, self.resume)
        try:
            with checkpoint:
                delivery.deliver(source, lambda: compute(execution))
        except KeyboardInterrupt:
            print("interrupted; run the same command with --resume to complete it", file=sys.stderr)
            raise


class ParameterFlags(TyperCommand):
    """A command on which `--NAME RANGE` is short for `--grid NAME=RANGE`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options: list[Any] = self.get_params(ctx)
        takes_value = {
            name: not getattr(option, "is_flag", False)
            for option in options
            for name in [*option.opts, *option.secondary_opts]
        }
        words, rewritten = iter(args), []
        for word in words:
            flag, equals, value = word.partition("=")
            if flag in takes_value or not flag.startswith("--") or flag == "--":
                rewritten.append(word)
                if takes_value.get(word):
                    rewritten += [
                        following for following in [next(words, None)] if following is not None
                    ]
                continue
            value = value if equals else next(words, "")
            if not value or value.startswith("--"):
                hint = did_you_mean(flag, [name for name in takes_value if name.startswith("--")])
                raise InputError(
                    f"{flag} is no flag, and as a parameter it needs values, as in {flag} 0:1:0.1"
                    + (hint if "mean" in hint else "")
                )
            rewritten += ["--grid", f"{flag[2:]}={value}"]
        return super().parse_args(ctx, rewritten)
