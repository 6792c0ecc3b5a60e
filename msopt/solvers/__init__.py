"""StateSpace to Solution: discretion, commitment, equilibrium and learning."""
