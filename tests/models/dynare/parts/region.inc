  [name='demand in @{r}']
  y_@{r} = 0.5*y_@{r}(+1) + 0.4*y_@{r}(-1) - 0.3*(i_@{r} - pi_@{r}(+1)) + g_@{r}
@#for other in regions - [r]
    + @{trade/(length(regions) - 1)}*(y_@{other} - y_@{r})
@#endfor
  ;
  pi_@{r} = beta*pi_@{r}(+1) + kappa_@{r}*y_@{r} + u_@{r};
  g_@{r} = 0.8*g_@{r}(-1) + eg_@{r};
  u_@{r} = 0.4*u_@{r}(-1) + eu;
  annual_@{r} = pi_@{r}
@#for lag in 1:3
    + pi_@{r}(-@{lag})
@#endfor
  ;
@#if r == regions[1]
  i_@{r} = 0.3*world + 0.2*y_@{r} + 1.5*pi_@{r};
@#elseif r in smoothers && !(r == "h")
  i_@{r} = 0.7*i_@{r}(-1) + 0.3*1.6*pi_@{r};
@#else
  i_@{r} = 1.5*pi_@{r} + 0.125*y_@{r};
@#endif
