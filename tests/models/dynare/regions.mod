// Eight linked regions and 49 equations, all written by macros.
@#define regions = ["a", "b", "c", "d"] + \\
                   ["e", "f", "g", "h"]
@#define smoothers = [regions[k] for k in 1:length(regions) when mod(k, 2) == 0]
@#define slope(k) = 0.05 + k/70
@#ifndef trade
  @#define trade = 0.2  // the share of trade
@#endif
@#includepath "parts"

var world;
varexo eu;
parameters beta total;
beta = 0.99;
total = 0;
@#for k in 1:length(regions)
  @#define r = regions[k]
  var y_@{r} pi_@{r} i_@{r} g_@{r} u_@{r} annual_@{r};
  varexo eg_@{r};
  parameters kappa_@{r} size_@{r};
  kappa_@{r} = @{slope(k)};
  size_@{r} = @{k^2};
  total = total + size_@{r};
@#endfor

model(linear);
@#for r in regions
  @#include "region.inc"
@#endfor
  total*world = 0
@#for r in regions
    + size_@{r}*pi_@{r}
@#endfor
  ;
end;

shocks;
  var eu; stderr 0.1;
@#for (r, size) in [("a", 0.5), ("d", 0.3), ("h", 0.2)]
  var eg_@{r}; stderr @{size};
@#endfor
end;
stoch_simul(irf=12, nograph, noprint);
