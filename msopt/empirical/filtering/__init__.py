"""The likelihood of a solved model, and the probabilities of its regimes."""
