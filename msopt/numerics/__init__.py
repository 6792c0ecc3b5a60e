"""Batched linear algebra for Markov-switching systems; it knows no economics."""
