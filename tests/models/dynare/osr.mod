@#define simple_rule = true
parameters f_i f_pi f_y;
f_i = 0.5; f_pi = 1.2; f_y = 0.3;
@#include "parts/hybrid.inc"
osr_params f_i f_pi, f_y;
optim_weights;
  pi 1;
  y lambda;
  di 0.2;
  y, pi 0.1;
end;
osr(irf=12, nograph, noprint);
