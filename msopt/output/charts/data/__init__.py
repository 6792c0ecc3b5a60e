"""The charts of `msopt data`."""
