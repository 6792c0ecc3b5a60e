// Real business cycles in levels, from rough first guesses.
var c k n y z gap;
varexo e;
predetermined_variables k;
parameters alpha beta delta psi rho;
alpha = 0.33; beta = 0.99; delta = 0.025; psi = 1.75; rho = 0.95;

model;
  1/c = beta/c(+1)*(alpha*y(+1)/k(+1) + 1 - delta);
  psi*c/(1 - n) = (1 - alpha)*y/n;
  y = exp(z)*k^alpha*n^(1 - alpha);
  k(+1) = (1 - delta)*k + y - c;
  z = rho*z(-1) + e;
  gap = 100*log(y/STEADY_STATE(y));
end;

initval;
  k = 9; n = 0.3;
  y = k^alpha*n^(1 - alpha);
  c = y - delta*k;
  e = 0;
end;
shocks; var e; stderr 0.01; end;

steady(tolf=1e-14);
stoch_simul(order=1, irf=12, nograph, noprint);
