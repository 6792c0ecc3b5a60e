"""The public verbs and their typed results, one module for each."""
