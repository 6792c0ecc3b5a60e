"""Markov-switching regressions."""
