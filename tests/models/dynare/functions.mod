// --+ options: -DSCALE=2, savemacro -Iparts +--
// Every function and comparison of the model language, and names declared inside the model.
var x trig roots normal normal3 lognormal kinks tests change;
varexo e;
parameters rho spread;
rho = 0.6;
spread = normcdf(0.3, 0.1, 2) + (rho > 0.5) - (rho == 1) + erf(0.2);
external_function(name=logncdf, nargs=3);
model;
  x = 0.12 + rho*x(-1) + @{SCALE}*e;
  trig = sin(x) + cos(2*x) + tan(x) + asin(x) + 2*acos(x) + atan(x);
  roots = sqrt(x) + cbrt(x + 1) + LOG(x) + ln(x) + log10(x) + exp(x) + erf(x);
  normal = normcdf(x) + normpdf(x);
  normal3 = normcdf(x, x(-1)/2, spread) + normpdf(x(+1), 0.1, 1 + x);
  lognormal = logncdf(x, -0.5, spread);
  kinks = abs(-x) + sign(x)*x + max(x, 2*x) + min(x(+1), 1);
  tests = (x > 0)*x + 2*(x < 0)*x + 4*(rho >= 0.6)*x + 8*(rho <= 0.5)*x + 16*(x != 1)*x;
  change = diff(log(x)) + diff(diff(x(-1)));
  [endogenous='tagged']
  tagged = x(-1) + marked|e;
  marked = weight|p*x;
end;
weight = 3;
initval; x = 0.3; end;
steady(tolf=1e-14);
shocks; var e; stderr 0.01; end;
stoch_simul(order=1, irf=12, nograph, noprint);
