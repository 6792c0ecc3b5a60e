"""Text to Spec: YAML, expressions and Dynare files."""
