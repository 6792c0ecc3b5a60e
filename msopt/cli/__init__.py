"""Flags to one call to output. Modules import the numerical code only when a command runs."""
