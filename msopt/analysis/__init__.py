"""Solution to numbers: loss, responses, moments and simulation."""
