// Leads and lags of two and three periods, a lagged shock, and no named instrument.
// The planner is less patient than the households.
var y Pi R m;
varexo e_m e_d;
parameters beta cost optimal_policy_discount_factor;
beta = 0.99; cost = 40; optimal_policy_discount_factor = 0.96;
model;
  y^(-2) = beta*R/Pi(+1)*y(+1)^(-2)*exp(e_d);
  cost*(Pi - 1)*Pi = 5*(1.2*m*y^2*y(-2)^0.5*exp(0.2*e_d(-1)) - 1)
      + cost*(0.5*(Pi(+1) - 1)*Pi(+1)*y/y(+1) + 0.2*(Pi(+2) - 1)*y(-1)/y(+2) + 0.1*log(Pi(+3))*Pi(+1));
  log(m) = 0.5*log(m(-1)) + 0.2*log(m(-3)) + e_m;
end;
// Dynare's own search needs guesses this close.
initval; y = 0.9302807007064; Pi = 1.0010292684363; m = 1; R = 1.0111406751882; end;
shocks; var e_m; stderr 0.05; var e_d; stderr 0.02; end;
planner_objective log(y*(1 - cost/2*(Pi - 1)^2)) - y^2/2 - (R - 1)^2;
ramsey_model;
options_.solve_tolf = 1e-10;
stoch_simul(order=1, irf=12, nograph, noprint);
