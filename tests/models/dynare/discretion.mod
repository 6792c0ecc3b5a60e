@#include "parts/hybrid.inc"
planner_objective pi^2 + lambda*y^2 + 0.1*di^2 + 0.2*pi*y;
discretionary_policy(instruments=(i), planner_discount=beta, discretionary_tol=1e-14,
                     irf=12, nograph, noprint);
