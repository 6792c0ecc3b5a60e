// The objective is a welfare, and no instrument is named.
@#include "parts/hybrid.inc"
planner_objective(-0.5*(pi^2 + lambda*y^2 + 0.1*di^2));
ramsey_model(planner_discount=beta);
stoch_simul(order=1, irf=12, nograph, noprint);
