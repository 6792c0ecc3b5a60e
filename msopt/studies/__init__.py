"""Many solves: sweeps, rule optimisation and minmax."""
