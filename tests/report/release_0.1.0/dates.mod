// Long leads and lags, lagged and future shocks, constants, a unit root and a reserved name.
var y pi i p const forecast_;
varexo e_y e_pi e_news;
parameters target;
target = 2;

model(linear);
  y = 0.3*y(+2) + 0.5*y(-1) - 0.1*y(-3) - 0.2*(i - pi(+1) - 1) + e_y + 0.5*e_y(-1) + e_news(-2);
  pi = 0.6*pi(+1) + 0.4*pi(-1) + 0.1*y + e_pi + e_pi(+1);
  i = 1 + steady_state(pi) + 1.5*(pi - target) + 0.5*y + const;
  p = p(-1) + pi - target;
  const = 0.5*const(-1) + 0.1*e_news;
  forecast_ = (pi(+1) + pi(+2) + pi(+3) + pi(+4))/4;
end;

initval; pi = target; i = 1 + pi; forecast_ = pi; p = 5; end;
shocks; var e_y = 1; var e_pi; stderr 0.5; var e_news; stderr 0.25; end;
stoch_simul(irf=12, nograph, noprint);
target = 3;
