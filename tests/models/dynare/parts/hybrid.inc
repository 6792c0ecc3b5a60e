// The economy that the policy examples share.
var y pi i g u di;
varexo e_g e_u;
parameters beta kappa lambda;
beta = 0.99; kappa = 0.15; lambda = 0.4;
model(linear);
  y = 0.6*y(+1) + 0.4*y(-1) - 0.3*(i - pi(+1)) + g;
  pi = 0.7*beta*pi(+1) + 0.3*pi(-1) + kappa*y + u;
  g = 0.7*g(-1) + e_g;
  u = 0.4*u(-1) + e_u;
  di = i - i(-1);
@#ifdef simple_rule
  i = f_i*i(-1) + f_pi*pi + f_y*y;
@#endif
end;
shocks; var e_g; stderr 0.5; var e_u = 0.09; corr e_g, e_u = 0.2; end;
