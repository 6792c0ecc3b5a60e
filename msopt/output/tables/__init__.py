"""The tables of each result. The module named after a command has its `tables(result)`."""
