// A nonlinear economy with costly price changes and a cost-push shock.
var y Pi R m;
varexo e_m e_d;
parameters beta eps cost;
beta = 0.99; eps = 6; cost = 50;
model;
  y^(-2) = beta*R/Pi(+1)*y(+1)^(-2)*exp(e_d);
  cost*(Pi - 1)*Pi = (eps - 1)*(m*y^3 - 1) + beta*cost*(Pi(+1) - 1)*Pi(+1)*y/y(+1);
  log(m) = 0.6*log(m(-1)) + e_m;
@#if defined(simple_rule)
  R = Pi^f_pi*y^f_y/beta;
@#endif
end;
initval; y = 1; Pi = 1; m = 1; R = 1/beta; end;
shocks; var e_m; stderr 0.05; var e_d; stderr 0.02; end;
