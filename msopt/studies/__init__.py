"""Many solves: sweeps, rule optimisation, minmax and the workers that run them."""
