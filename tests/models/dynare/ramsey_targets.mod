// A quadratic loss whose targets cannot all be met, so the equations' curvature matters.
@#include "parts/rotemberg.inc"
planner_objective (Pi - 1)^2 + 0.1*(y - 1.1)^2 + 0.2*(R - 1)^2;
ramsey_model(instruments=(R), planner_discount=beta);
options_.solve_tolf = 1e-12;
stoch_simul(order=1, irf=12, nograph, noprint);
