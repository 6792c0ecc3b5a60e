"""The flags that several commands share."""

import itertools
import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any, cast

import typer
from typer.core import TyperCommand

import msopt
from msopt.cli.delivery import Delivery
from msopt.errors import InputError, did_you_mean
from msopt.results import Result
from msopt.settings import Settings


def option(metavar: str, description: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=description)


def switch(name: str, description: str) -> Any:
    return typer.Option(name, help=description)


SpecPath = Annotated[Path, typer.Argument(metavar="[SPEC]", help="A YAML spec or a Dynare file.")]
DEFAULT_SPEC = Path("spec.yaml")
Seed = Annotated[int, option("N", "Seed of the random numbers.")]
Hold = Annotated[
    bool, switch("--hold", "Keep the first regime, while agents still expect switches.")
]
RegimePath = Annotated[
    str | None, option("R,R,...", "Force the regimes from date 0; calm*4 repeats one.")
]
Variables = Annotated[
    str | None,
    typer.Option(metavar="X,Y,...", help="Only these variables, in this order, in the files too."),
]
GridFlags = Annotated[
    list[str] | None,
    option(
        "NAME=RANGE",
        "start:stop:step or a comma list; repeatable. --NAME RANGE is short for it.",
        "--grid",
    ),
]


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


def _beliefs(text: str | None) -> list[float] | None:
    if text is None:
        return None
    from msopt.studies.grid import number

    return [float(number(word, "--beliefs")) for word in text.split(",")]


# The settings that are not plain text: the type of the flag, and how its words are read.
_READERS: dict[str, tuple[Any, Callable[[Any], Any]]] = {
    "set": (list[str], lambda words: assignments(words, "--set")),
    "beliefs": (str, _beliefs),
}
_AS_TYPED = (str, lambda word: word)


def _flag(name: str, setting: Any) -> Parameter:
    kind = Annotated[_READERS.get(name, _AS_TYPED)[0] | None, option(*setting.__metadata__)]  # type: ignore[valid-type]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind)


class Solving:
    """A flag for each of `Settings`."""

    __signature__ = Signature([_flag(*each) for each in Settings.__annotations__.items()])

    def __init__(self, **words: Any) -> None:
        self.words = words

    def settings(self) -> Settings:
        read = {name: _READERS.get(name, _AS_TYPED)[1](word) for name, word in self.words.items()}
        return cast(Settings, read)


@dataclass(frozen=True)
class Spreading:
    workers: Annotated[
        int | None, option("N", "Local processes.  [default: one for each core]")
    ] = None
    scheduler: Annotated[str | None, option("ADDRESS", "Run on this Dask scheduler.")] = None
    resume: Annotated[bool, switch("--resume", "Complete a run that was interrupted.")] = False

    def deliver(
        self,
        delivery: Delivery,
        source: Path,
        command: str,
        compute: Callable[["msopt.Execution"], Result],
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
            delivery.deliver(source, lambda: compute(execution), checkpoint)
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
        if not any(word.lower().endswith(".mat") for word in args):
            del takes_value["--values"]  # a spec may have a parameter of that name
        words, rewritten = iter(args), []
        for word in words:
            flag, equals, value = word.partition("=")
            if flag == "--std" and flag in takes_value:
                # The flag takes names, and a spec's parameter of that name takes numbers.
                value = value if equals else next(words, "")
                is_range = re.match(r"\s*[-+−.\d]", value)
                rewritten += ["--grid", f"std={value}"] if is_range else [flag, value]
                continue
            if flag in takes_value or not flag.startswith("--") or flag == "--":
                rewritten.append(word)
                if takes_value.get(word):
                    rewritten += itertools.islice(words, 1)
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
