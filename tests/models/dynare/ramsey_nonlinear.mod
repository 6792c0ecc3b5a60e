// The loss is at its minimum in the steady state, so the linearised problem is the exact one.
@#include "parts/rotemberg.inc"
planner_objective (Pi - 1)^2 + 0.1*(y - 1)^2 + 0.2*(R - 1/beta)^2;
ramsey_model(instruments=(R), planner_discount=beta);
stoch_simul(order=1, irf=12, nograph, noprint);
