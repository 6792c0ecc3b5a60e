// Two instruments, and the default discount of 1.
var y pi b u i tax;
varexo e_u e_y;
model(linear);
  y = 0.5*y(+1) + 0.4*y(-1) - 0.4*(i - pi(+1)) - 0.2*tax + e_y;
  pi = 0.99*pi(+1) + 0.1*y + 0.05*tax + u;
  b = 0.98*b(-1) + 0.3*(i(-1) - pi) - tax;
  u = 0.5*u(-1) + e_u;
end;
shocks; var e_u = 0.04; var e_y = 0.16; end;
planner_objective pi^2 + 0.3*y^2 + 0.05*b^2 + 0.1*i^2 + 0.2*tax^2;
ramsey_policy(instruments=(i, tax), order=1, irf=12, nograph, noprint);
