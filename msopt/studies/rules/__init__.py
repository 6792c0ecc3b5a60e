"""The best coefficients of a simple rule."""
