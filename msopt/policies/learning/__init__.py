"""Optimal policy when the regime is hidden, with no, adaptive or Bayesian learning."""
