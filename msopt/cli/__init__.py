"""Flags to one call to output. Modules import the numerical code only when a command runs."""

import gc

gc.set_threshold(100_000)  # before Typer loads, as imports make many objects and no garbage
