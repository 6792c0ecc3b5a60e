"""The verbs of `msopt data`."""
