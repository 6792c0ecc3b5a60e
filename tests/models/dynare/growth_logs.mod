// Habits and adjustment costs, in logs, with parameters set in the steady state.
var c lam k n y x q a;
varexo e_a e_q;
parameters alpha beta delta h phi psi;
alpha = 0.36; beta = 0.985; delta = 0.02; h = 0.6; phi = 2;

model;
  # rate = x/k(-1);
  lam = 1/(c - h*c(-1));
  psi*sqrt(n) = lam*(1 - alpha)*y/n;
  y = a*k(-1)^alpha*n^(1 - alpha);
  y = c + x;
  k = (1 - delta)*k(-1) + x - phi/2*(rate - delta)^2*k(-1);
  q = exp(e_q)/(1 - phi*(rate - delta));
  q = beta*lam(+1)/lam*(alpha*y(+1)/k + q(+1)*(1 - delta));
  ln(a) = 0.9*ln(a(-1)) + e_a;
end;

steady_state_model;
  a = 1; q = 1; n = 1/3;
  ratio = alpha/(1/beta - 1 + delta);
  ratio = ratio^(1/(1 - alpha));
  k = ratio*n;
  y = k^alpha*n^(1 - alpha);
  x = delta*k;
  c = y - x;
  lam = 1/(c*(1 - h));
  psi = lam*(1 - alpha)*y/n^1.5;
end;

shocks; var e_a = 0.01^2; var e_q = 0.0004; corr e_a, e_q = -0.5; end;
shocks; var e_q; stderr 0.03; end;  // the covariance stays, so the correlation changes
stoch_simul(order=1, loglinear, irf=12, nograph, noprint);
