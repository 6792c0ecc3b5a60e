// Sticky information, shocks with a mean, a deterministic shock, a known path and a slack bound.
var p y m gap;
varexo e u;
varexo_det tax;
parameters lambda;
lambda = 0.4;
model;
  #target = p + 0.3*y;
  p = lambda*(target
  @#for k in 1:3
      + (1 - lambda)^@{k}*EXPECTATION(-@{k})(target)
  @#endfor
  );
  y = m - p + EXPECTATION(-1)(EXPECTATION(0)(exp(m(+1) + e))) + tax*u;
  m = 0.7*m(-1) + e + u(-1)*u(+1);
  [name='gap', relax='low']
  gap = y - steady_state(y);
  [name='gap', bind='low']
  gap = -1;
end;
occbin_constraints; name 'low'; bind gap < -1; end;
initval; e = 0.03; u = 0.2; tax = 0.5; end;
steady(tolf=1e-14);
shocks;
  var e; stderr 0.1;
  var u = 0.04;
  var tax; periods 1:2; values 0.1;
end;
stoch_simul(order=1, irf=12, nograph, noprint);
