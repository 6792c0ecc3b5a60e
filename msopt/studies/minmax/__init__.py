"""What to assume when the true parameter values are unknown."""
