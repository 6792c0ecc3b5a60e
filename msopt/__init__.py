"""Optimal policy when the economy switches between regimes."""
