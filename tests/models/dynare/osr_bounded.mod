// The means are not zero, and a bound binds.
@#define simple_rule = true
parameters f_pi f_y;
f_pi = 1.5; f_y = 0.2;
@#include "parts/rotemberg.inc"
osr_params f_pi f_y;
osr_params_bounds;
  f_pi, 1.1, 2*1.25;
  f_y, 0, Inf;
end;
optim_weights; Pi 100; y 10; R 20; end;
osr(opt_algo=9, order=1, irf=12, nograph, noprint);
