"""Structural VARs."""
