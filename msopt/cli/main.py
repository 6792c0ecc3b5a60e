"""The `msopt` command."""

import gc
import importlib
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from msopt.cli.groups import with_flag_groups
from msopt.cli.streams import harden
from msopt.errors import MsoptError
from msopt.signals import stoppable
from msopt.version import __version__

_SOLVING = ("check", "solve", "irf", "moments", "simulate", "sweep", "minmax", "compare")
COMMANDS = ("init", *_SOLVING, "report", "diff", "import", "schema", "data")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"msopt {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Show the version and exit.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Optimal policy when the economy switches between regimes.

    \b
    Example:
      msopt init && msopt solve
    """


def build_app(only: str | None = None) -> typer.Typer:
    """The application. Building just the command that will run saves start-up time."""
    app = typer.Typer(
        add_completion=only is None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for name in [only] if only else COMMANDS:
        _register(app, name)
    return app


def _register(app: typer.Typer, name: str) -> None:
    home = "solving" if name in _SOLVING else "import_mod" if name == "import" else name
    module = importlib.import_module(f"msopt.cli.{home}")
    if name == "data":  # a group of commands
        module.register(app)
    else:
        command = module.command(name) if name in _SOLVING else module.command
        kind = module.flags.ParameterFlags if name in ("sweep", "minmax") else None
        app.command(name, cls=kind)(with_flag_groups(command))


def main(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    only = arguments[0] if arguments and arguments[0] in COMMANDS else None
    try:
        build_app(only)(args=list(arguments), prog_name="msopt")
    except SystemExit as stop:
        return int(stop.code or 0)
    except MsoptError as error:
        print(error, file=sys.stderr)
        return error.exit_status
    except MemoryError:
        print("not enough memory for this job; try a smaller model or grid", file=sys.stderr)
        return 2
    return 0


def run() -> None:
    harden("stderr")
    output = harden("stdout")
    status = stoppable(lambda: main(sys.argv[1:]))
    if output is not None:
        sys.stdout.flush()
        if output.failure:
            print(f"cannot write to standard output: {output.failure}", file=sys.stderr)
            status = 2
    gc.freeze()  # there is no point in collecting garbage on the way out
    sys.exit(status)
