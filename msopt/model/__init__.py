"""Spec to StateSpace: states, timing and linearisation."""
