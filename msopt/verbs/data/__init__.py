"""The verbs of `msopt data`, and their results."""
